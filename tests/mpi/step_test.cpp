#include <concepts>
#include "support/catch.hpp"

#include "condflow/transport/hermite_solve.hpp"
#include "condflow/transport/newton.hpp"
#include "ranks.hpp"

TEMPLATE_TEST_CASE("a step's coefficients are those of one process, to rounding", "", float,
                   double) {
  using namespace condflow::detail;
  using Matrix = Eigen::MatrixX<TestType>;
  const auto split = GENERATE(from_range(ranks::splits));
  const auto target = GENERATE(Target::sampled, Target::gaussian);  // one for each direction
  const double lambda = target == Target::sampled ? 10 : infinity;
  CAPTURE(split, target);

  condflow::Rng rng(1);
  const Matrix rho = normal_matrix<TestType>(2000, 3, rng).array().sin() * 2;
  const Matrix mu = normal_matrix<TestType>(1500, 3, rng);
  Step step = step_for_cost(Eigen::Vector3d(lambda, 1, 1));
  step.centres = normal_matrix(12, 3, rng);
  step.bandwidths = VectorXd::LinSpaced(12, 0.7, 1.5);

  const auto coefficients = [&](const Team& team, const Matrix& from, const Matrix& to) {
    const NewtonSystem system = newton_system<condflow::GaussianFeature>(
        step, Cloud<TestType>(step, from), Cloud<TestType>(step, to), target, team, 1);
    return newton_solve(system, {0.03, 0.001}).beta;
  };
  const VectorXd alone = coefficients(Team(), rho, mu);
  const VectorXd shared =
      coefficients(ranks::world(), ranks::own_rows(rho, split), ranks::own_rows(mu, split));
  CHECK(alone.norm() > 0.1);
  CHECK((shared - alone).norm() < (std::same_as<TestType, float> ? 1e-5 : 1e-13) * alone.norm());
}

TEST_CASE("a Hermite step's coefficients are those of one process, to rounding") {
  using namespace condflow::detail;
  const auto split = GENERATE(from_range(ranks::splits));
  condflow::Rng rng(1);
  const MatrixXf values = normal_matrix<float>(2000, 9, rng);
  const MatrixXf u = values.leftCols(2) + normal_matrix<float>(2000, 2, rng);
  const auto coefficients = [](const Team& team, const MatrixXf& features, const MatrixXf& own) {
    return HermiteSolver(features, features.rows(), team, 1)(own, 1).beta;
  };
  const MatrixXd alone = coefficients(Team(), values, u);
  CHECK(alone.norm() > 1);
  CHECK(coefficients(ranks::world(), ranks::own_rows(values, split), ranks::own_rows(u, split))
            .isApprox(alone, 1e-5));
}
