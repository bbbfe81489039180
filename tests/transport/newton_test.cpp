#include "condflow/transport/newton.hpp"

#include "support/catch.hpp"

#include "condflow/transport/bandwidth.hpp"
#include "condflow/transport/step_map.hpp"
#include "support/steps.hpp"

using namespace steps;
using namespace condflow::detail;

namespace {

template <class Feature>
NewtonSystem system_of(const Step& step, const MatrixXd& rho, const MatrixXd& mu,
                       Target target = Target::sampled, int threads = 1) {
  return newton_system<Feature>(step, Cloud<double>(step, rho), Cloud<double>(step, mu), target,
                                Team(), threads);
}

}  // namespace

TEMPLATE_TEST_CASE("g and G match a plain loop", "", GaussianFeature, ErfFeature,
                   InverseMultiquadricFeature, Quartic, Wave) {
  Rng rng(1);
  const VectorXd weights = Eigen::Vector4d(infinity, 7, 1, 0.5);
  const Step step = random_step<TestType>(weights, 7, rng);
  const MatrixXd rho = normal_matrix(301, 4, rng);
  const MatrixXd mu = 0.7 * normal_matrix(283, 4, rng);
  const auto values = [&](const VectorXd& z) { return plain_values<TestType>(step, z); };

  VectorXd g = VectorXd::Zero(7);
  MatrixXd gram = MatrixXd::Zero(7, 7);
  for (Index i = 0; i < rho.rows(); ++i) g += values(rho.row(i)) / 301;
  for (Index i = 0; i < mu.rows(); ++i) {
    g -= values(mu.row(i)) / 283;
    const MatrixXd slopes = differences(values, mu.row(i));
    for (Index k = 0; k < 4; ++k)
      gram += slopes.col(k) * slopes.col(k).transpose() / (283 * weights(k));
  }
  const NewtonSystem system = system_of<TestType>(step, rho, mu);
  CHECK(system.g.isApprox(g, 1e-10));
  CHECK(system.gram.isApprox(gram, 1e-7));
  CHECK(system_of<TestType>(step, rho, mu, Target::sampled, 3).gram == system.gram);
}

TEST_CASE("g and -G are the derivatives of the dual objective") {
  Rng rng(2);
  const VectorXd weights = Eigen::Vector2d(3, 1);
  Step step = random_step<ErfFeature>(weights, 5, rng);
  const MatrixXd rho = normal_matrix(40, 2, rng);
  const MatrixXd mu = 0.5 * normal_matrix(50, 2, rng);

  // mean φ over ρ, plus mean over μ of min_z cost(z, z′) − φ(z), found by descent.
  const auto objective = [&](const VectorXd& beta) {
    const auto phi = [&](const VectorXd& z) -> VectorXd {
      return VectorXd::Constant(1, beta.dot(plain_values<ErfFeature>(step, z)));
    };
    double sum = 0;
    for (Index i = 0; i < rho.rows(); ++i) sum += phi(rho.row(i))(0) / 40;
    for (Index i = 0; i < mu.rows(); ++i) {
      const VectorXd end = mu.row(i);
      VectorXd move = VectorXd::Zero(2);
      for (int k = 0; k < 5; ++k)
        move = differences(phi, end + move).row(0).transpose().cwiseQuotient(weights);
      sum += (0.5 * move.cwiseAbs2().dot(weights) - phi(end + move)(0)) / 50;
    }
    return sum;
  };
  const NewtonSystem system = system_of<ErfFeature>(step, rho, mu);
  const VectorXd beta = 1e-3 * normal_matrix(5, 1, rng);
  CHECK((objective(beta) - objective(-beta)) / 2 ==
        Approx(system.g.col(0).dot(beta)).epsilon(1e-3));
  CHECK(objective(beta) + objective(-beta) == Approx(-beta.dot(system.gram * beta)).epsilon(1e-3));
}

TEST_CASE("the Gaussian feature's closed-form mean agrees with draws") {
  Rng rng(3);
  const Step step = random_step<GaussianFeature>(Eigen::Vector3d(infinity, 1, 1), 6, rng);
  const MatrixXd z = normal_matrix(40'000, 3, rng);
  const VectorXd gap = system_of<GaussianFeature>(step, z, z, Target::gaussian).g;
  CHECK(gap.cwiseAbs().maxCoeff() < 0.005);
  CHECK(gap.cwiseAbs().minCoeff() > 0);
}

TEST_CASE("steps on quadratics find the optimal map between Gaussians") {
  // From N(0, I) to N(m, S²) with S symmetric, that map is z ↦ m + S z.
  using Quadratic = condflow::PolynomialFeature<2>;
  Rng rng(4);
  const MatrixXd root = (MatrixXd(2, 2) << 1.3, 0.4, 0.4, 0.7).finished();
  MatrixXd rho(4, 2);  // has exactly the mean and covariance of N(0, I)
  rho << 1, 1, 1, -1, -1, 1, -1, -1;
  const MatrixXd turn = (MatrixXd(2, 2) << 0.6, 0.8, -0.8, 0.6).finished();
  const Eigen::RowVector2d mean(0.5, -1);
  const MatrixXd mu = (rho * turn * root).rowwise() + mean;
  const MatrixXd expected = (rho * root).rowwise() + mean;
  for (int t = 0; t < 40; ++t) {
    Step step = random_step<Quadratic>(VectorXd::Ones(2), 12, rng);
    step.beta = newton_solve(system_of<Quadratic>(step, rho, mu), {0, 1e-9}).beta;
    step.beta *= std::min(0.5, largest_safe_rate<Quadratic, double>(step, 0, 1));
    apply_step<Quadratic, double>(step, rho);
  }
  CHECK((rho - expected).cwiseAbs().maxCoeff() < 0.02);
}

TEST_CASE("flat features give no step") {
  const NewtonSolution solution =
      newton_solve({VectorXd::Ones(3), MatrixXd::Zero(3, 3)}, {0.1, 0.1});
  CHECK(solution.beta.isZero(0));
}

TEST_CASE("the bandwidth follows the paper's rule") {
  Rng rng(5);
  const KernelDensity normal(normal_matrix(20'000, 2, rng));
  const VectorXd origin = VectorXd::Zero(2);
  const double two_pi = 2 * std::numbers::pi;
  CHECK(std::exp(normal.log_density(origin)) == Approx(1 / two_pi).epsilon(0.1));
  CHECK(density_bandwidth(origin, normal, normal, 0.01) ==
        Approx(std::sqrt(0.02 * two_pi)).epsilon(0.05));
  CHECK(bandwidth_schedule(0, 10, 1) == Approx(11).epsilon(1e-4));
  CHECK(bandwidth_schedule(1, 10, 1) == Approx(6));
}
