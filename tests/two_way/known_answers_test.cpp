// Two-way models with their default settings, on problems whose posteriors are known.

#include <numbers>
#include <random>
#include "condflow/two_way/products.hpp"
#include "support/catch.hpp"

#include "support/posteriors.hpp"

namespace known_answers_test {

using namespace posteriors;
using condflow::detail::not_a_number;
using condflow::detail::square;
using problems::one;

TEST_CASE("the banana, from 500 rows", "[slow]") {
  const VectorXd grid = VectorXd::LinSpaced(201, -5, 5);
  VectorXd exact =
      grid.unaryExpr([](double x) { return std::exp(-0.5 * (x * x + square(3 - x * x / 2))); });
  exact /= exact.sum();
  std::vector<double> errors;
  for (std::uint64_t seed = 1; seed <= 13; ++seed) {
    const auto [x, y] = table_of(
        Prior::parse("x ~ normal(0, 1)"),
        [](const VectorXd& p, Rng& rng) { return one(rng.normal(square(p(0)) / 2 - 1)); }, 500,
        seed);
    const VectorXd found = 0.05 * TwoWay::fit(x, y).log_density(grid, one(2)).array().exp();
    errors.push_back((found - exact).cwiseAbs().sum());
  }
  std::sort(errors.begin(), errors.end());
  CHECK(errors[6] < 0.27);  // one table gives 0.1 to 0.4; a plain fit's median is 0.75
}

TEST_CASE("a hundred trials, from a fit to single ones", "[slow]") {
  const auto simulator = [](const VectorXd& x, Rng& rng) { return one(rng.normal(x(0), x(1))); };
  const TwoWay model = fitted("mean ~ uniform(-2, 2); sd ~ uniform(0.5, 2)", simulator, 10'000);
  Rng rng(2);
  const VectorXd trials = 0.4 + 1.2 * condflow::detail::normal_matrix(100, 1, rng).array();
  const double scatter = (trials.array() - trials.mean()).square().sum();
  const Moments exact = by_quadrature(
      0.5, 2, [&](double sd) { return -99 * std::log(sd) - scatter / (2 * sd * sd); });
  CHECK(error_in_sd(model.draw(trials, 2000, 1).points.col(1), exact) < 0.3);
}

TEST_CASE("another prior, without a refit", "[slow]") {
  const auto [x, y] = table_of(Prior::parse("x ~ uniform(-5, 5)"), plus_noise(1), 5000);
  const TwoWay model =
      TwoWay::fit(x, y, {.bounds = {{-5, 5}}}).with_prior(Prior::parse("x1 ~ normal(0, 1)"));
  const auto draws = model.draw(one(2), 10'000, 1);
  CHECK(error_in_sd(draws.points, {1, std::sqrt(0.5)}) < 0.1);
  CHECK(draws.warnings.empty());
}

TEST_CASE("failures are evidence", "[slow]") {
  const auto chance = [](double x) { return 1 / (1 + std::exp(3 * x)); };
  const auto simulator = [&](const VectorXd& x, Rng& rng) {
    return one(rng.uniform() < chance(x(0)) ? rng.normal(x(0)) : not_a_number);
  };
  const Moments exact = by_quadrature(
      -6, 6, [&](double x) { return std::log(chance(x)) - 0.5 * (x * x + square(1 - x)); });
  CHECK(error_in_sd(fitted("x ~ normal(0, 1)", simulator, 10'000).sample(one(1), 10'000, 1),
                    exact) < 0.1);
}

TEST_CASE("an angle across zero", "[slow]") {
  const auto simulator = [](const VectorXd& x, Rng& rng) {
    return VectorXd{{rng.normal(std::cos(x(0)), 0.15), rng.normal(std::sin(x(0)), 0.15)}};
  };
  const VectorXd draws = fitted("phase ~ circular(0, 6.283185307179586)", simulator, 4000)
                             .sample(VectorXd{{1.0, 0.0}}, 10'000, 1);
  CHECK(share_where(draws, [](double x) { return std::cos(x) < std::cos(0.6); }) < 0.005);
  CHECK(share_where(draws, [](double x) { return x < std::numbers::pi; }) ==
        Approx(0.5).margin(0.1));
}

TEST_CASE("counts, a switch, and columns that are constant, collinear or noise", "[slow]") {
  const auto simulator = [](const VectorXd& x, Rng& rng) {
    VectorXd y = condflow::detail::normal_matrix(30, 1, rng);
    y(0) = std::poisson_distribution<int>(x(0))(rng);
    y(1) = rng.uniform() < x(0) / 5 ? 1 : 0;
    y(2) = 7;
    y(3) = y(0) - 2 * y(1);
    return y;
  };
  const TwoWay model = fitted("rate ~ uniform(0, 5)", simulator, 4000);
  VectorXd observed = VectorXd::Zero(30);
  observed.head(4) << 2, 1, 7, 0;
  CHECK(error_in_sd(model.sample(observed, 4000, 1),
                    by_quadrature(1e-6, 5, [](double x) { return 3 * std::log(x) - x; })) < 0.15);
  CHECK(model.blend().columns <= 3);
}

TEST_CASE("a choice of models, in a prior that is learnt", "[slow]") {
  const VectorXd means{{0, 3, 0.8}};
  auto [x, y] = table_of(
      Prior::parse("model ~ discrete_range(0, 2)"),
      [&](const VectorXd& k, Rng& rng) { return one(rng.normal(means(std::lround(k(0))))); }, 4000);
  x = 1 + x.array().cube();  // 1, 2 and 9
  const VectorXd draws = TwoWay::fit(x, y).sample(one(-1), 10'000, 1);
  const VectorXd exact = (-0.5 * (1 + means.array()).square()).exp();
  for (const Index k : {0, 1, 2}) {
    const auto value = static_cast<double>(1 + k * k * k);
    CHECK(share_where(draws, [&](double drawn) { return drawn == value; }) ==
          Approx(exact(k) / exact.sum()).margin(0.03));
  }
}

TEST_CASE("the frequency of a short, noisy sine", "[slow]") {
  const Eigen::ArrayXd times = Eigen::ArrayXd::LinSpaced(30, 0, 30);
  const auto simulator = [&](const VectorXd& x, Rng& rng) {
    return VectorXd(times.unaryExpr([&](double t) { return rng.normal(std::sin(x(0) * t), 0.2); }));
  };
  Rng rng(2);
  const VectorXd observed = simulator(one(1.7), rng);
  const Moments exact = by_quadrature(1.6, 1.8, [&](double frequency) {
    return -0.5 * ((observed.array() - (frequency * times).sin()) / 0.2).square().sum();
  });
  const TwoWay model = fitted("frequency ~ uniform(0.5, 3)", simulator, 4000);
  CHECK(error_in_sd(model.sample(observed, 2000, 1), exact) < 0.5);
}

TEST_CASE("a likelihood gets the products of parameters that its data follow") {
  Rng rng(1);
  const MatrixXd x = condflow::detail::normal_matrix(1000, 5, rng);
  MatrixXd y = x.leftCols(2) + condflow::detail::normal_matrix(1000, 2, rng);
  CHECK(condflow::detail::telling_products(x, y).empty());
  y.col(1) += x.col(1).cwiseProduct(x.col(3));
  const auto found = condflow::detail::telling_products(x, y);
  REQUIRE(found.size() == 1);
  CHECK((found[0].first == 1 && found[0].second == 3));
}

}  // namespace known_answers_test
