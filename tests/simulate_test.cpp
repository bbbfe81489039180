#include "condflow/simulate.hpp"

#include <array>
#include <cmath>
#include <limits>
#include <random>
#include <stdexcept>
#include <vector>
#include "support/catch.hpp"

namespace simulate_test {

std::array<double, 2> prior(condflow::Rng& rng) { return {rng.uniform(), rng.normal()}; }

Eigen::VectorXd add_noise(const Eigen::VectorXd& x, condflow::Rng& rng) {
  return Eigen::Vector3d(x[0], x[1] + rng.normal(), rng.normal());
}

TEST_CASE("a seed gives the same simulations on any number of threads, and more extend them") {
  const auto one = condflow::simulate(prior, add_noise, 500, 3, 1);
  const auto three = condflow::simulate(prior, add_noise, 700, 3, 3);
  REQUIRE(one.x.rows() == 500);
  REQUIRE(one.y.cols() == 3);
  CHECK(one.x == three.x.topRows(500));
  CHECK(one.y == three.y.topRows(500));
  CHECK(one.x.col(0) == one.y.col(0));
  CHECK(one.x != condflow::simulate(prior, add_noise, 500, 4).x);
  CHECK(one.failed == 0);
  CHECK(one.first_failure.empty());
}

TEST_CASE("runs are independent draws, also through the distributions of <random>", "[slow]") {
  constexpr Eigen::Index runs = 70'000;  // more than one batch
  const auto counts = [](const Eigen::VectorXd&, condflow::Rng& rng) {
    return std::vector{std::poisson_distribution(4.0)(rng)};
  };
  const auto table = condflow::simulate(prior, counts, runs, 1);
  REQUIRE(table.y.rows() == runs);
  const Eigen::ArrayXd count = (table.y.col(0).array() - 4) / 2;
  const Eigen::ArrayXd normal = table.x.col(1);
  const double tolerance = 4 / std::sqrt(double{runs});
  CHECK(std::abs(count.mean()) < tolerance);
  CHECK(std::abs(count.square().mean() - 1) < 1.5 * tolerance);
  CHECK(std::abs((count * normal).mean()) < tolerance);
  CHECK(std::abs((normal.head(runs - 1) * normal.tail(runs - 1)).mean()) < tolerance);
  CHECK((normal == normal(0)).count() == 1);
}

TEST_CASE("failed runs are counted and left out, and the others keep their rows") {
  const auto fragile = [](const Eigen::VectorXd& x, condflow::Rng& rng) {
    if (x[0] < 0.1) throw std::runtime_error("the solver diverged");
    if (x[0] < 0.2) throw 7;  // NOLINT(misc-throw-by-value-catch-by-reference)
    Eigen::VectorXd y = add_noise(x, rng);
    if (x[0] < 0.4) y[1] = x[0] < 0.3 ? std::nan("") : std::numeric_limits<double>::infinity();
    return y;
  };
  const auto all = condflow::simulate(prior, add_noise, 300, 5);
  std::vector<Eigen::Index> kept;
  for (Eigen::Index i = 0; i < 300; ++i) {
    if (all.x(i, 0) >= 0.4) kept.push_back(i);
  }
  const auto some = condflow::simulate(prior, fragile, 300, 5);
  REQUIRE(some.x.rows() == std::ssize(kept));
  CHECK(some.failed == 300 - std::ssize(kept));
  CHECK(some.x == all.x(kept, Eigen::indexing::all));
  CHECK(some.y == all.y(kept, Eigen::indexing::all));
}

TEST_CASE("the first failure is named, even when every run fails") {
  const auto broken = [](const Eigen::VectorXd&, condflow::Rng&) -> Eigen::VectorXd {
    throw std::runtime_error("no licence");
  };
  const auto table = condflow::simulate(prior, broken, 20, 1);
  CHECK(table.x.rows() == 0);
  CHECK(table.failed == 20);
  CHECK(table.first_failure == "run 1: no licence");

  const auto bad_prior = [](condflow::Rng&) { return std::array{std::nan(""), 0.0}; };
  CHECK(condflow::simulate(bad_prior, add_noise, 2, 1).first_failure ==
        "run 1: the prior gave NaN or infinity");
}

TEST_CASE("simulate refuses ragged results and negative counts") {
  const auto ragged = [](const Eigen::VectorXd& x, condflow::Rng&) {
    return std::vector<double>(x[0] < 0.5 ? 2 : 3);
  };
  CHECK_THROWS_WITH(condflow::simulate(prior, ragged, 50, 1), Catch::Contains("earlier runs gave"));
  CHECK_THROWS_AS(condflow::simulate(prior, add_noise, -1, 1), condflow::Error);
  CHECK_THROWS_AS(condflow::simulate(prior, add_noise, 1, 1, -1), condflow::Error);
  CHECK(condflow::simulate(prior, add_noise, 0, 1).x.size() == 0);
  STATIC_REQUIRE_FALSE(condflow::PriorType<decltype(&add_noise)>);
  STATIC_REQUIRE_FALSE(condflow::SimulatorType<decltype(&prior)>);
}

}  // namespace simulate_test
