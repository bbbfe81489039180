#include "condflow/transport/step_map.hpp"

#include <Eigen/LU>
#include "support/catch.hpp"

#include "support/steps.hpp"

using namespace steps;
using namespace condflow::detail;

TEMPLATE_TEST_CASE("a step moves down its potential, with the right log-determinant", "",
                   GaussianFeature, ErfFeature, InverseMultiquadricFeature, Quartic, Wave) {
  Rng rng(6);
  const VectorXd weights = Eigen::Vector4d(infinity, 5, 1, 0.5);
  const Step step = random_step<TestType>(weights, 9, rng);
  const auto phi = [&](const VectorXd& z) -> VectorXd {
    return VectorXd::Constant(1, step.beta.dot(plain_values<TestType>(step, z)));
  };
  const auto map = [&](const VectorXd& z) -> VectorXd {
    MatrixXd row = z.transpose();
    apply_step<TestType, double>(step, row);
    return row.row(0);
  };
  MatrixXd start = normal_matrix(19, 4, rng);
  for (Index k = 0; k < 4; ++k)
    start(0, at(step.columns, k)) = step.centres(0, k) / step.scales(k);  // r = 0
  MatrixXd z = start;
  VectorXd log_determinant = VectorXd::Zero(19);
  apply_step<TestType, double>(step, z, log_determinant.data());

  CHECK(z.col(0) == start.col(0));
  for (Index i = 0; i < z.rows(); ++i) {
    const VectorXd move = differences(phi, start.row(i)).row(0).transpose().cwiseQuotient(weights);
    CHECK((start.row(i) - z.row(i) - move.transpose()).norm() < 1e-8);
    const Eigen::Matrix4d jacobian = differences(map, start.row(i));
    CHECK(log_determinant(i) == Approx(std::log(jacobian.determinant())).margin(1e-6));
  }
}

TEMPLATE_TEST_CASE("steps at their limit do not fold, and invert from anywhere", "",
                   GaussianFeature, ErfFeature, InverseMultiquadricFeature, Quartic, Wave) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    Rng rng(seed);
    const Index moved = 1 + random_index(3, rng);
    VectorXd weights = VectorXd::Constant(moved + random_index(4, rng), infinity);
    weights.tail(moved).setOnes();
    const Step step = random_step<TestType>(weights, 2 + random_index(20, rng), rng);
    MatrixXd start =
        normal_matrix(condflow::RadialFeature<TestType> ? 1500 : 100, weights.size(), rng);
    for (Index i = 0; i < start.rows(); i += 5) start.row(i) *= log_uniform(1, 1e4, rng);

    MatrixXd z = start;
    VectorXd log_determinant = VectorXd::Zero(z.rows());
    apply_step<TestType, double>(step, z, log_determinant.data());
    CHECK(log_determinant.minCoeff() > real(moved) * std::log(0.1));
    invert_step<TestType, double>(step, z, 1e-10, log_determinant.data());
    CHECK(((z - start).array() / (1 + start.array().abs())).abs().maxCoeff() < 1e-8);
    CHECK(log_determinant.cwiseAbs().maxCoeff() < 1e-4);
  }
}

TEMPLATE_TEST_CASE("in float a step agrees with double, and inverts huge points", "",
                   GaussianFeature, ErfFeature) {
  Rng rng(7);
  const Step step = random_step<TestType>(Eigen::Vector3d(infinity, 1, 1), 20, rng);
  MatrixXd exact = normal_matrix(100, 3, rng);
  exact.row(0) *= 1e14;
  const MatrixXf start = exact.cast<float>();
  MatrixXf z = start;
  apply_step<TestType, double>(step, exact);
  apply_step<TestType, float>(step, z);
  CHECK((z.cast<double>() - exact).bottomRows(99).cwiseAbs().maxCoeff() < 1e-5);
  invert_step<TestType, float>(step, z, 1e-5F);
  CHECK(((z - start).array() / (1 + start.array().abs())).abs().maxCoeff<Eigen::PropagateNaN>() <
        1e-5F);
}

TEST_CASE("holding y still keeps the step's move of x") {
  Rng rng(8);
  const Step step = random_step<ErfFeature>(Eigen::Vector3d(10, 10, 1), 5, rng);
  const MatrixXd start = normal_matrix(20, 3, rng);
  MatrixXd joint = start;
  MatrixXd held = start;
  apply_step<ErfFeature, double>(step, joint);
  apply_step<ErfFeature, double>(holding_y(step, 2), held);
  CHECK(joint.leftCols(2) != start.leftCols(2));
  CHECK(held.leftCols(2) == start.leftCols(2));
  CHECK(held.col(2).isApprox(joint.col(2), 1e-12));
}
