// The draws and densities of the laws that a prior file can name.

#include <numbers>

#include "condflow/prior/whole_laws.hpp"
#include "prior/priors.hpp"

namespace condflow::prior_test {

TEST_CASE("each law has its known moments and density") {
  struct Known {
    std::string law;
    double mean, sd, x, density;
  };
  constexpr double pi = std::numbers::pi;
  const double root_two_pi = std::sqrt(2 * pi);
  const std::vector<Known> cases{
      {"uniform(1, 4)", 2.5, 0.866025, 2, 1.0 / 3},
      {"uniform(0, 10) T[7, ]", 8.5, 0.866025, 8, 1.0 / 3},
      {"circular(-1, 2)", 0.5, 0.866025, 2, 1.0 / 3},
      {"loguniform(1, 10)", 3.908650, 2.493999, 2, 0.5 / std::log(10)},
      {"normal(1, 2)", 1, 2, 3, std::exp(-0.5) / (2 * root_two_pi)},
      {"normal(0, 1) T[0, ]", 0.797885, 0.602810, 0, 2 / root_two_pi},
      {"normal(0, 1) T[8, ]", 8.121368, 0.119687, 8, 8.121368},
      {"normal(0, 1) T[, -50]", -50.019984, 0.019976, -50, 50.019984},
      {"lognormal(0, 0.5)", 1.133148, 0.603901, 1, 2 / root_two_pi},
      {"exponential(4)", 0.25, 0.25, 0.5, 4 * std::exp(-2)},
      {"exponential(2) T[1000, ]", 1000.5, 0.5, 1000, 2},
      {"gamma(3, 2)", 1.5, 0.866025, 1, 4 * std::exp(-2)},
      {"gamma(1, 2) T[30, ]", 30.5, 0.5, 30, 2},
      {"beta(2, 3)", 0.4, 0.2, 0.5, 1.5},
      {"beta(0.5, 2)", 0.2, 0.213809, 0.25, 1.125},
      {"beta(1, 2) T[0.5, ]", 2.0 / 3, 0.117851, 0.5, 4},
      {"cauchy(1, 2) T[-1, 3]", 1, 1.045446, 1, 1 / pi},
      {"student_t(1, 1, 2) T[1, 3]", 1.882542, 0.560451, 1, 2 / pi},
      {"student_t(10, 1, 2)", 1, 2.236068, 1, 0.389108 / 2},
      {"discrete_range(-1, 2)", 0.5, 1.118034, 2, 0.25},
      {"discrete_range(1, 10) T[6.5, ]", 8.5, 1.118034, 7, 0.25},
      {"categorical(0.5, 0, 0.25, 0.25)", 2.25, 1.299038, 3, 0.25},
      {"categorical(0.5, 0, 0.25, 0.25) T[2, ]", 3.5, 0.5, 3, 0.5},
      {"bernoulli(0.2)", 0.2, 0.4, 0, 0.8},
      // With Stan's arguments.
      {"std_normal()", 0, 1, 0, 1 / root_two_pi},
      {"inv_gamma(11, 30)", 3, 1, 3, 0.417033},
      {"weibull(2, 3)", 2.658681, 1.389754, 3, 2 * std::exp(-1) / 3},
      {"weibull(1, 2) T[30, ]", 32, 2, 30, 0.5},
      {"double_exponential(1, 2)", 1, 2.828427, 3, std::exp(-1) / 4},
      {"double_exponential(0, 2) T[, -9]", -11, 2, -9, 0.5},
      {"logistic(1, 2)", 1, 3.627599, 1, 0.125},
      {"beta_proportion(0.4, 5)", 0.4, 0.2, 0.5, 1.5},
      {"von_mises(1, 4)", 0.996394, 0.550450, 1, 0.7688573},
      {"von_mises(3, 1) T[0, ]", 2.120486, 0.770421, 1, 0.1530779},
      {"binomial(10, 0.3)", 3, 1.449138, 2, 0.233474},
      {"neg_binomial_2(4, 2)", 4, 3.464102, 1, 4.0 / 27},
      {"poisson(4)", 4, 2, 2, 8 * std::exp(-4)},
      {"poisson(1) T[1, ]", 1.581977, 0.813205, 1, 0.581977},
  };
  for (const Known& known : cases) {
    INFO(known.law);
    const Prior prior = Prior::parse("x ~ " + known.law);
    const MatrixXd draws = prior.sample(10'000, 1);
    check_moments(draws, known.mean, known.sd);
    CHECK(prior.log_density(draws).allFinite());
    CHECK(log_density_at(prior, {known.x}) == Approx(std::log(known.density)).margin(1e-5));
  }
}

TEST_CASE("each correlation of lkj_corr has the same law, and their density is det(R)^(eta - 1)") {
  const Prior prior = Prior::parse("R[1:3,1:3] ~ lkj_corr(2)");
  REQUIRE(prior.names() == std::vector<std::string>{"R[1,2]", "R[1,3]", "R[2,3]"});
  const MatrixXd draws = prior.sample(10'000, 1);
  for (Eigen::Index k = 0; k < 3; ++k) check_moments(draws.col(k), 0, 1 / std::sqrt(6.0));
  const double determinant = 1 + 2 * 0.5 * -0.2 * 0.3 - 0.25 - 0.04 - 0.09;
  CHECK(log_density_at(prior, {0.5, -0.2, 0.3}) - log_density_at(prior, {0, 0, 0}) ==
        Approx(std::log(determinant)));
  CHECK(std::isinf(log_density_at(prior, {0.9, 0.9, -0.9})));
  CHECK(Prior::parse(prior.text(), prior.names()).sample(5, 1) == draws.topRows(5));
}

TEST_CASE("quad_form_diag gives a covariance, and mean, inv and log1p_exp their values") {
  const Prior prior = Prior::parse(
      "R[1:2,1:2] ~ lkj_corr(1); s[1:2] ~ uniform(1, 2)\n"
      "b[1:2] ~ multi_normal([0, 0], quad_form_diag(R[1:2,1:2], s[1:2]))\n"
      "m = mean(s[1:2]); i = inv(m); l = log1p_exp(1000 * m); agreement = R[2,1] * b[1] * b[2] / "
      "s[1] / s[2]");
  const MatrixXd x = prior.sample(10'000, 1);
  CHECK(x.col(8).mean() == Approx(1.0 / 3).margin(0.03));
  CHECK(x(0, 5) == Approx((x(0, 1) + x(0, 2)) / 2));
  CHECK(x(0, 6) == Approx(1 / x(0, 5)));
  CHECK(x(0, 7) == Approx(1000 * x(0, 5)));
}

TEST_CASE("extreme laws give usable draws") {
  for (const char* text :
       {"x ~ gamma(0.01, 1)", "x ~ gamma(0.001, 0.001)", "x ~ gamma(1e7, 1)", "x ~ beta(0.1, 0.1)",
        "x ~ beta(1e-4, 1e-4)", "x ~ beta(1e7, 1e-4)", "x ~ beta(1e7, 1e7)", "x ~ poisson(1e7)",
        "x ~ student_t(0.01, 0, 1e-5)", "x ~ student_t(1e7, 0, 1)", "x ~ lognormal(0, 500)",
        "x ~ cauchy(0, 1) T[1e100, ]", "x ~ loguniform(1e-300, 1e300)",
        "a, b, c ~ dirichlet(0.05, 0.05, 0.001)"}) {
    INFO(text);
    const Prior prior = Prior::parse(text);
    const MatrixXd draws = prior.sample(500, 2);
    CHECK(prior.log_density(draws).allFinite());
    CHECK(draws.minCoeff() > prior.support().bounds[0].lower);
    CHECK((draws.maxCoeff() < prior.support().bounds[0].upper));
  }
}

TEST_CASE("a prior's density holds in the tails, at the bounds and outside") {
  const auto at = [](const std::string& law, double x) {
    return log_density_at(Prior::parse("x ~ " + law), {x});
  };
  CHECK(at("normal(0, 1)", 1000) == Approx(-500'000.918939).epsilon(1e-10));
  CHECK(at("gamma(2, 1)", 1e4) == Approx(std::log(1e4) - 1e4));
  CHECK(at("cauchy(0, 1)", 1e200) == Approx(-400 * std::log(10) - std::log(std::numbers::pi)));
  CHECK(at("gamma(1, 2)", 0) == Approx(std::log(2)));
  CHECK(std::isfinite(at("beta(0.5, 0.5)", 1)));
  CHECK(at("gamma(2, 1)", 0) == -inf);
  CHECK(at("lognormal(0, 1)", 0) == -inf);
  CHECK(at("uniform(0, 1)", 1.01) == -inf);
  CHECK(at("normal(0, 1)", std::nan("")) == -inf);
  CHECK(at("normal(0, 1)", inf) == -inf);
  CHECK(at("poisson(3)", 1.5) == -inf);
  CHECK(at("categorical(0.5, 0, 0.5)", 2) == -inf);
}

TEST_CASE("shares follow a Dirichlet law") {
  const Prior prior = Prior::parse("c, a, b ~ dirichlet(3, 1, 2)", {"a", "b", "c"});
  const MatrixXd draws = prior.sample(10'000, 3);
  check_moments(draws.col(0), 1.0 / 6, std::sqrt(5.0 / 252));
  check_moments(draws.col(2), 0.5, std::sqrt(9.0 / 252));
  CHECK((draws.rowwise().sum().array() - 1).abs().maxCoeff() < 1e-14);
  CHECK(log_density_at(prior, {0.2, 0.3, 0.5}) == Approx(std::log(60 * 0.3 * 0.25)));
  CHECK(std::isfinite(log_density_at(prior, {0.200005, 0.3, 0.5})));
  CHECK(log_density_at(prior, {0.2, 0.3, 0.4}) == -inf);
  CHECK(prior.support().shares == std::vector<std::vector<Eigen::Index>>{{2, 0, 1}});
}

TEST_CASE("a chain of one law gives its order statistics") {
  const Prior prior = Prior::parse("a,b,c,d,e,f,g,h,i,j ~ uniform(0, 1); a<b<c<d<e; j>i>h>g>f>e");
  const MatrixXd draws = prior.sample(5000, 4);
  for (int k = 1; k <= 10; ++k) {
    check_moments(draws.col(k - 1), k / 11.0, std::sqrt(k * (11 - k) / (121.0 * 12)));
  }
  CHECK((prior.log_density(draws).array() - std::log(3'628'800)).abs().maxCoeff() < 1e-9);
  CHECK(prior.log_density(draws.rowwise().reverse()).maxCoeff() == -inf);
}

TEST_CASE("constraints tighten the bounds, and the density stays normalised") {
  const Prior mixed = Prior::parse("a ~ uniform(0, 3); b ~ uniform(-5, 1); a < b");
  CHECK(has_bounds(mixed, 0, 0, 1));
  CHECK(has_bounds(mixed, 1, 0, 1));
  check_moments(mixed.sample(5000, 5).col(0), 1.0 / 3, std::sqrt(1.0 / 18));
  CHECK(log_density_at(mixed, {0.2, 0.7}) == Approx(std::log(2)).margin(0.04));

  const Prior fork = Prior::parse("a, b, c ~ uniform(0, 1); a < b; a < c");
  check_moments(fork.sample(5000, 6).col(1), 0.625, std::sqrt(0.45 - 0.625 * 0.625));
  CHECK(log_density_at(fork, {0.1, 0.7, 0.4}) == Approx(std::log(3)).margin(0.04));

  const Prior whole = Prior::parse("a, b, c ~ discrete_range(1, 5); a < b < c");
  CHECK(has_bounds(whole, 1, 2, 4));
  check_moments(whole.sample(5000, 7).col(0), 1.5, std::sqrt(0.45));
  CHECK(log_density_at(whole, {1, 3, 4}) == Approx(std::log(0.1)).margin(0.04));
  CHECK(log_density_at(whole, {2, 2, 4}) == -inf);
}

TEST_CASE("a Poisson quantile is the one that bisection finds") {
  for (const double rate : {1e-4, 0.7, 12.0, 2000.0, 1e6}) {
    const std::array a{rate};
    for (const double p : {1e-8, 0.01, 0.4, 0.999}) {
      const auto reached = [&](double x) {
        return detail::laws::poisson.log_tail(detail::Tail::upper, x, a) <= std::log(p);
      };
      const double x = detail::first_whole({0, inf}, reached);
      CHECK(detail::laws::poisson.quantile(detail::Tail::upper, std::log(p), a) == x);
      CHECK(detail::laws::poisson.quantile(detail::Tail::lower, std::log1p(-p), a) == x);
    }
  }
}

}  // namespace condflow::prior_test
