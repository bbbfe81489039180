// Priors made in C++.

#include <boost/math/distributions/binomial.hpp>
#include <boost/math/distributions/gamma.hpp>
#include <boost/math/distributions/normal.hpp>

#include "condflow/simulate.hpp"
#include "prior/priors.hpp"

namespace condflow::prior_test {

static_assert(PriorType<Prior>);
static_assert(!DistributionType<double>);

/// The density 2x on [0, 1], with no complements.
struct Ramp {
  using value_type = double;
  friend double pdf(const Ramp&, double x) { return 2 * x; }
  friend double cdf(const Ramp&, double x) { return x * x; }
  friend double quantile(const Ramp&, double p) { return std::sqrt(p); }
  friend std::pair<double, double> support(const Ramp&) { return {0, 1}; }
};

TEST_CASE("a prior can be made of Boost.Math's distributions") {
  const Prior prior = Prior::independent({{"rate", boost::math::gamma_distribution<>(2, 3)},
                                          {"sigma", boost::math::normal(0, 1), {.lower = 8}},
                                          {"count", boost::math::binomial(10, 0.2)},
                                          {"own", Ramp(), {.lower = 0.5}}});
  CHECK(has_bounds(prior, 0, 0, inf));
  CHECK(has_bounds(prior, 1, 8, inf));
  CHECK(prior.support().kinds[2] == Support::Kind::whole);
  CHECK(prior.text().empty());
  const MatrixXd draws = prior.sample(5000, 1);
  check_moments(draws.col(0), 6, std::sqrt(18));
  check_moments(draws.col(1), 8.121368, 0.119687);
  check_moments(draws.col(2), 2, std::sqrt(1.6));
  check_moments(draws.col(3), 7.0 / 9, 0.141639);
  CHECK(log_density_at(prior, {3, 8, 0, 0.75}) ==
        Approx(-1 - std::log(3) + std::log(8.121368) + 10 * std::log(0.8) + std::log(2)));
  CHECK_THROWS_WITH(Prior::independent({{"x", Ramp(), {.lower = 2}}}),
                    Catch::Contains("'x'") && Catch::Contains("empty"));
}

TEST_CASE("a row of a prior's draws depends on the seed and its index alone") {
  const Prior prior = Prior::parse("a ~ normal(0, 1); b ~ gamma(2, 1); a < b");
  CHECK((prior.sample(50, 1).topRows(5) == prior.sample(5, 1)));
  CHECK((prior.sample(5, 1) != prior.sample(5, 2)));
  CHECK(prior.sample(0, 1).cols() == 2);
  CHECK(prior.log_density(MatrixXd(0, 2)).size() == 0);
  CHECK_THROWS_AS(prior.sample(-1, 1), Error);
  CHECK_THROWS_AS(prior.log_density(MatrixXd::Zero(2, 3)), Error);
  const auto echo = [](const VectorXd& x, Rng&) { return x; };
  CHECK(prior.log_density(simulate(prior, echo, 20, 1).x).allFinite());
}

TEST_CASE("a user's own prior is held to its support") {
  const auto draw = [](Rng& rng) -> VectorXd { return VectorXd::Constant(1, rng.uniform()); };
  const auto density = [](const VectorXd& x) {
    CHECK((x(0) >= 0 && x(0) <= 1));
    return std::log(x(0) - 0.1);
  };
  const Prior prior({"x"}, draw, density, {.bounds = {{0, 1}}});
  CHECK(prior.support().kinds == std::vector{Support::Kind::continuous});
  const VectorXd values = prior.log_density(Eigen::Vector4d(-1, 0.6, 0, 2));
  CHECK((values == Eigen::Vector4d(-inf, std::log(0.6 - 0.1), -inf, -inf)));
  CHECK(has_bounds(Prior({"x"}, draw, density), 0, -inf, inf));

  CHECK_THROWS_WITH(Prior({"x"}, draw, density, {.bounds = {{2, 3}}}).sample(1, 1),
                    Catch::Contains("outside its support"));
  CHECK_THROWS_WITH(Prior({"x", "y"}, draw, density).sample(1, 1), Catch::Contains("drew 1"));
  CHECK_THROWS_AS(Prior({"x", "x"}, draw, density), Error);
  CHECK_THROWS_AS(Prior({"x"}, nullptr, density), Error);
  CHECK_THROWS_AS(Prior({"x"}, draw, density, {.bounds = {{1, 0}}}), Error);
  CHECK_THROWS_AS(Prior({"x"}, draw, density, {.kinds = {Support::Kind::circular}}), Error);
  CHECK_THROWS_AS(Prior({"x"}, draw, density, {.shares = {{0, 1}}}), Error);
}

}  // namespace condflow::prior_test
