// Priors whose statements name other parameters: their laws, their bounds and their mistakes.

#include <numbers>

#include "condflow/coordinates/chart.hpp"
#include "condflow/prior/learnt.hpp"
#include "prior/priors.hpp"

namespace condflow::prior_test {

TEST_CASE("expressions follow the rules of arithmetic, in any order of statements") {
  const Prior prior = Prior::parse(
      "y = -x^2 + 2^-1 * (x - (1 - x)) / c -\n max(x, 1e−1) ** 2\n"
      "c = 2 * half; half = cos(pi) + 3; x ~ uniform(-c, sqrt(\n16\n))");
  CHECK(prior.names() == Names{"y", "x"});
  CHECK(prior.text() ==
        "y = -x ^ 2 + 0.5 * (x - (1 - x)) / 4 - max(x, 0.1) ^ 2\nx ~ uniform(-4, 4)\n");
  const MatrixXd draws = prior.sample(20, 1);
  for (const auto& row : draws.rowwise()) {
    const double x = row(1);
    CHECK(row(0) == Approx(-x * x + (2 * x - 1) / 8 - std::pow(std::max(x, 0.1), 2)));
  }
  CHECK(log_density_at(prior, {std::nan(""), 1}) == Approx(-std::log(8)));
}

TEST_CASE("a law's arguments and truncation may be other parameters") {
  const Prior triangle = Prior::parse("b ~ uniform(0, 1 - a); a ~ beta(1, 2)");
  CHECK(log_density_at(triangle, {0.2, 0.7}) == Approx(std::log(2)));
  CHECK(log_density_at(triangle, {0.4, 0.7}) == -inf);
  check_moments(triangle.sample(4000, 1).col(0), 1.0 / 3, std::sqrt(1.0 / 18));

  const Prior above = Prior::parse("a ~ uniform(0, 1); b ~ exponential(2) T[a, ]");
  CHECK(log_density_at(above, {0.5, 2}) == Approx(std::log(2) - 3));
  check_moments(above.sample(4000, 1).col(1), 1, std::sqrt(1.0 / 12 + 0.25));

  const Prior ordered = Prior::parse("m ~ normal(0, 1); a, b ~ normal(m, 1); a < b");
  CHECK(log_density_at(ordered, {0, 1, 0}) == -inf);
  CHECK(log_density_at(ordered, {0, 0, 1}) ==
        Approx(std::log(2) - 0.5 - 1.5 * std::log(2 * std::numbers::pi)).margin(0.03));
}

TEST_CASE("a large dense multi_normal may depend on a parameter", "[slow]") {
  constexpr int size = 240;  // C = I + s 11ᵀ, whose inverse and determinant are known
  std::string means;
  std::string rows;
  for (int i = 0; i < size; ++i) {
    means += i > 0 ? ",0" : "0";
    rows += i > 0 ? ",[" : "[";
    for (int j = 0; j < size; ++j) rows += std::string(j > 0 ? "," : "") + (i == j ? "1+s" : "s");
    rows += "]";
  }
  const Prior prior =
      Prior::parse("s ~ uniform(0, 1)\nx[1:240] ~ multi_normal([" + means + "], [" + rows + "])");
  const Eigen::MatrixXd x = prior.sample(1, 3);
  const double s = x(0);
  const double squares =
      x.rightCols(size).squaredNorm() - s / (1 + size * s) * std::pow(x.rightCols(size).sum(), 2);
  CHECK(prior.log_density(x)(0) ==
        Approx(-0.5 * (squares + std::log1p(size * s) + size * std::log(2 * std::numbers::pi))));
}

TEST_CASE("multi_normal has its covariance") {
  for (const char* text : {"a, b ~ multi_normal([1, 0], [[1, 0.5], [0.5, 2]])",
                           "a, b ~ multi_normal([1, 0], [[1, r],\n[r, 2]])\n"
                           "r ~ uniform(0.4999999, 0.5000001)"}) {
    const Prior prior = Prior::parse(text);
    const MatrixXd x = prior.sample(4000, 1);
    check_moments(x.col(0) + x.col(1), 1, 2);
    std::vector<double> point{2, 1, 0.5};
    point.resize(prior.names().size());
    CHECK(log_density_at(prior, point) + (prior.size() == 3 ? std::log(2e-7) : 0) ==
          Approx(-1 / 1.75 - std::log(2 * std::numbers::pi * std::sqrt(1.75))));
  }
}

TEST_CASE("a range stands for its names, unless it is quoted or a column") {
  CHECK(Prior::parse("S[1:2,0:1] ~ normal(0, 1)").names() ==
        Names{"S[1,0]", "S[1,1]", "S[2,0]", "S[2,1]"});
  CHECK(Prior::parse("\"w[1:3]\" ~ normal(0, 1)").names() == Names{"w[1:3]"});
  CHECK(Prior::parse("w[1:3] ~ normal(0, 1)", {"w[1:3]"}).text() == "\"w[1:3]\" ~ normal(0, 1)\n");
  CHECK(Prior::parse("m[1:2] ~ gamma(2, 1); x[1:2] ~ normal(m[1:2], sum(m[1:2]))\n"
                     "p[1:2] ~ dirichlet(m[1:2]); k ~ categorical(p[1:2])")
            .text() ==
        "m[1], m[2] ~ gamma(2, 1)\nx[1] ~ normal(m[1], m[1] + m[2])\n"
        "x[2] ~ normal(m[2], m[1] + m[2])\np[1], p[2] ~ dirichlet(m[1], m[2])\n"
        "k ~ categorical(p[1], p[2])\n");
}

TEST_CASE("bounds follow the relations between parameters, and the text gives the prior again") {
  const std::vector<std::pair<std::string, Bounds>> cases{
      {"x = a + b; a ~ beta(1, 2); b ~ uniform(0, 1 - a)", {0, 1}},
      {"x ~ uniform(0, 1 - a - b); a ~ beta(1, 2); b ~ uniform(0, 1 - a)", {0, 1}},
      {"x ~ uniform(m - w, m + w); m ~ uniform(0, 5); w ~ uniform(0, 1)", {-1, 6}},
      {"x = sqrt(b - a); a, b ~ uniform(0, 4); a < b", {0, 2}},
      {"x = log(b - a); a ~ normal(0, 1); b ~ normal(a, 1); a < b", {-inf, inf}},
      {"x = a / (a + b); a, b ~ gamma(2, 1)", {0, 1}},
      {"x ~ normal(0, 1) T[a, ]; a ~ normal(0, 1)", {-inf, inf}},
      {"x = 1 / a; a ~ uniform(-2, 0)", {-inf, -0.5}},
      {"x = \"a-1\" * \"a-1\"; a-1 ~ uniform(-2, 1)", {0, 4}},
      {"x = sin(a); a ~ uniform(0, 3)", {0, 1}},
      {"x = 1 - a - c; a, b, c ~ dirichlet(1, 1, 1)", {0, 1}},
      {"x ~ discrete_range(0, 2 * k); k ~ categorical(0.5, 0.5)", {0, 4}},
      {"x ~ bernoulli(inv_logit(a)); a ~ normal(0, 100)", {0, 1}},
      {"x ~ normal(0, 1 / sqrt(t)); t ~ gamma(0.001, 0.001)", {-inf, inf}},
  };
  for (const auto& each : cases) {
    INFO(each.first);
    const Prior prior = Prior::parse(each.first);
    CHECK(has_bounds(prior, 0, each.second.lower, each.second.upper));
    const MatrixXd draws = prior.sample(50, 1);
    CHECK(prior.log_density(draws).allFinite());
    const Prior again = Prior::parse(prior.text(), prior.names());
    CHECK(again.text() == prior.text());
    CHECK((again.sample(50, 1) == draws));
  }
}

TEST_CASE("a chart leaves derived quantities out, and fills them in") {
  const Prior prior =
      Prior::parse("d = 2 * b + k; a, b ~ dirichlet(2, 2); k ~ poisson(d0); d0 = 3");
  const detail::Chart chart = detail::chart_of(prior);
  CHECK(chart.parameters() == std::vector<Eigen::Index>{1, 3});
  const MatrixXd x = prior.sample(10, 1);
  CHECK(chart.parameters_at(chart.centres(x)).isApprox(x));
  CHECK(chart.as_inputs(x).cols() == 3);
}

TEST_CASE("a mistake in an expression is named, with its line") {
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {"x ~ normal(y, 1); y = 2 * x", "circle: 'x' needs 'y' needs 'x'"},
      {"x, y ~ normal(y, 1)", "circle"},
      {"x ~ normal(aa, 1)", "'aa' is not a number, nor the name of a parameter; did you mean 'a'?"},
      {"x ~ normal(0, n)", "argument 2 of normal, 'n', must be positive, but it can range from"},
      {"x ~ normal(0, k)", "must be positive"},
      {"x ~ normal(0, a * k)", "for some values of the other parameters, the sigma"},
      {"x ~ uniform(a, 0.5)", "upper end of uniform"},
      {"x ~ beta(1, 1) T[2 * a, ]", "truncation"},
      {"x ~ bernoulli(2 * a)", "between 0 and 1"},
      {"x ~ discrete_range(0, 1 + a)", "whole number"},
      {"x ~ categorical(a, a)", "must sum to 1"},
      {"x ~ circular(0, 1 + a)", "must be numbers"},
      {"x = log(n)", "the argument of log"},
      {"x = log(k)", "the argument of log"},
      {"x = n ^ 0.5", "base of a power"},
      {"x = a / k", "divisor"},
      {"x = a + log(0)", "no finite value"},
      {"x = a - a", "only one value"},
      {"x = 3", "constant that no statement uses"},
      {"x = epx(a)", "did you mean 'exp'?"},
      {"x = min(a)", "takes 2 arguments"},
      {"x = 2a", "'2a' is not a number"},
      {"x = (a", "expected ')'"},
      {"x = " + std::string(100'000, '(') + "a", "nested more than 50 deep"},
      {"x = " + std::string(100'000, '-') + "a", "nested more than 50 deep"},
      {"x, y ~ dirichlet(" + std::string(100'000, '['), "nested more than 50 deep"},
      {"x[3:1] ~ normal(0, 1)", "backwards"},
      {"x[1:99999999] ~ normal(0, 1)", "more than 1000"},
      {"x[1:2] ~ normal(m[1:3], 1)", "stands for 3 values"},
      {"x, y ~ multi_normal([0, 0], [[1, 2], [2, 1]])", "positive definite"},
      {"x, y ~ multi_normal([0, 0], [[1, n], [n, 1]])", "positive definite"},
      {"x, y ~ multi_normal([0, 0], [[1, 0], [0.5, 1]])", "symmetric"},
      {"x, y ~ multi_normal([0, 0], [[1, 0], [1]])", "row 2"},
      {"x ~ multi_normal([0, 0], [[1, 0], [0, 1]])", "one mean for each"},
  };
  for (const auto& mistake : mistakes) {
    INFO(mistake.first.substr(0, 80));
    CHECK_THROWS_WITH(
        Prior::parse("a ~ uniform(0, 1); n ~ normal(0, 1)\nk ~ poisson(1)\n" + mistake.first),
        Catch::StartsWith("the prior, line 3: ") && Catch::Contains(mistake.second));
  }
}

}  // namespace condflow::prior_test
