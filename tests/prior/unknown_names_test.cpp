// What a prior file's reader says of a law or a function that it does not know.

#include <numbers>

#include "condflow/prior/spellings.hpp"
#include "prior/priors.hpp"

namespace condflow::prior_test {

TEST_CASE("another library's name gets its spelling, and a slip its correction") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"~ half_normal", "write 'normal(0, sigma) T[0, ]'"},
      {"~ pm.HalfCauchy", "write 'cauchy(0, scale) T[0, ]'"},
      {"~ InverseGamma", "write 'inv_gamma(shape, scale)'"},
      {"~ scipy.stats.lognorm", "write 'lognormal(log(scale), s)'"},
      {"~ expon", "1 / scale"},
      {"~ dnorm", "1 / sqrt(tau)"},
      {"~ stats::runif", "write 'uniform(lower, upper)'"},
      {"~ Circular", "write 'circular'"},
      {"~ sqrt", "it is a function"},
      {"~ gama", "did you mean 'gamma'?"},
      {"~ bernouli", "did you mean 'bernoulli'?"},
      {"~ exponental", "did you mean 'exponential'?"},
      {"= expit", "write 'inv_logit(x)'"},
      {"= norm.cdf", "write 'Phi(x)'"},
      {"= np.exp", "write 'exp'"},
      {"= rnorm", "expected '~' before the law 'rnorm'"},
      {"= smu", "did you mean 'sum'?"},
  };
  for (const auto& each : cases) {
    CHECK_THROWS_WITH(Prior::parse("x " + each.first + "(sigma=1)"), Catch::Contains(each.second));
  }
}

TEST_CASE("a law or a function that only looks like a known one is not taken for it") {
  for (const std::string name :
       {"~ zeta", "~ loggamma", "~ ggamma", "~ multinomial", "~ skew_normal", "~ betaprime",
        "~ beta_binomial", "~ zipoisson", "~ exponnorm", "= asinh", "= atan2", "= cot", "= sign",
        "= sinc", "= cbrt", "= log100", "= expm", "= digamma", "= cumsum"}) {
    CHECK_THROWS_WITH(Prior::parse("x " + name + "(1)"),
                      Catch::Contains("no equivalent is known, and the choices are"));
  }
}

TEST_CASE("a law that is spelt otherwise has the moments of its namesake") {
  const auto check = [](const std::string& name, const std::string& values, double mean,
                        double sd) {
    INFO(name);
    const auto& all = detail::law_spellings;
    const auto spelling = std::find_if(all.begin(), all.end(), [&](const detail::Spelling& each) {
      return each.names.starts_with(name);
    });
    REQUIRE(spelling != all.end());
    const Prior prior = Prior::parse(values + "\n" + std::string(spelling->written));
    check_moments(prior.sample(4000, 1).rightCols(1), mean, sd);
  };
  constexpr double pi = std::numbers::pi;
  check("rayleigh", "sigma = 2", std::sqrt(2 * pi), std::sqrt(8 - 2 * pi));
  check("pareto", "alpha = 20; minimum = 19", 20, std::sqrt(20.0 / 18));
  check("gumbel", "mu = 1; scale = 2", 1 + 2 * std::numbers::egamma, 2 * pi / std::sqrt(6));
}

}  // namespace condflow::prior_test
