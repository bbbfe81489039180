// Hierarchies: their columns, their mistakes, and posteriors that are known.

#include "support/catch.hpp"

#include "condflow/posterior/groups/draw_groups.hpp"

namespace condflow::detail::group_test {

using Names = std::vector<std::string>;

/// With one row in each group.
Hierarchy hierarchy_of(const Prior& prior, const std::string& group, const Names& levels) {
  const Index rows = std::ssize(levels);
  const MatrixXd table = VectorXd::LinSpaced(rows, 1, real(rows)).replicate(1, 2);
  return {prior, design_for(prior, {table, {group, "y"}, {levels, {}}}, {.groups = {group}})};
}

Hierarchy hierarchy_of(const std::string& text, Index groups) {
  Names levels;
  for (Index g = 0; g < groups; ++g) levels.push_back(std::to_string(g));
  return hierarchy_of(Prior::parse(text), "g", levels);
}

/// Each group has one normal measurement of its last input.
GroupLikelihood measured(const VectorXd& y, const VectorXd& errors) {
  return [=](const MatrixXd& inputs, MatrixXd& gradient) -> VectorXd {
    const VectorXd z = (y - inputs.rightCols(1)).cwiseQuotient(errors);
    gradient.rightCols(1) = z.cwiseQuotient(errors);
    return -0.5 * z.cwiseAbs2();
  };
}

GroupSampling sampling_of(Index draws) {
  GroupSampling sampling;
  sampling.draws = draws;
  sampling.chains = 2;
  sampling.seed = 1;
  return sampling;
}

double share_below(const VectorXd& x, double limit) {
  return (x.array() <= limit).cast<double>().mean();
}

TEST_CASE("a hierarchy names its draws and the simulator's inputs") {
  const Prior prior = Prior::parse(
      "v[rat] ~ normal(mu, sd); mu ~ normal(top, 1); top ~ normal(0, 1); sd, k ~ gamma(9, 9)\n"
      "w[1,rat] = exp(v[rat]) * k; noise = 2 * k");
  const Hierarchy h = hierarchy_of(prior, "rat", {"a, \"b\"]", "1:3"});
  CHECK(h.names() == Names{"mu", "top", "sd", "k", "noise", "v[a, \"b\"]]", "v[1:3]",
                           "w[1,a, \"b\"]]", "w[1,1:3]"});
  CHECK(h.group_of() == std::vector<Index>{-1, -1, -1, -1, -1, 0, 1, 0, 1});
  CHECK(h.input_names() == Names{"v", "k", "w[1]", "noise"});
  CHECK(h.redundant() == std::vector{false, false, true, true});
  CHECK(h.input_support().bounds[2].lower == 0);
  const VectorXd x = h.sample(1, 1).row(0);
  CHECK(x(5) != x(6));
  CHECK(h.inputs(x)(1, 2) == Approx(std::exp(x(6)) * x(3)));
  CHECK(h.sample_inputs(1, 1)(0, 1) == x(3));
}

TEST_CASE("a prior that is no hierarchy is refused") {
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {"a[g,g] ~ normal(0, 1)", "twice"},
      {"a[g] ~ normal(0, 1); b ~ normal(a[g], 1)", "cannot depend on 'a[g]'"},
      {"a[g], b ~ dirichlet(1, 1)", "both or neither"},
      {"a[g], b[g] ~ normal(0, 1); a[g] < b[g]", "truncate"},
      {"a[g], a ~ normal(0, 1)", "two columns named 'a'"},
      {"a[g], a[1] ~ normal(0, 1)", "two parameters named 'a[1]'"},
  };
  for (const auto& mistake : mistakes) {
    CHECK_THROWS_WITH(hierarchy_of(mistake.first, 2), Catch::Contains(mistake.second));
  }
  const Prior own(
      {"a[g]"}, [](Rng&) { return VectorXd(); }, [](const VectorXd&) { return 0.0; });
  CHECK_THROWS_WITH(hierarchy_of(own, "g", {"1"}), Catch::Contains("written as statements"));
}

// NOLINTBEGIN(bugprone-suspicious-missing-comma): a prior may take two lines
const Names every_law{
    "m ~ normal(0, 1); s ~ lognormal(0, 0.3); a[g] ~ student_t(4 + s, m, s)\n"
    "b[g] ~ cauchy(a[g], s) T[-3, 3]; c[g] ~ normal(m, s) T[0, ]; d[g] ~ normal(m, 1) T[, s]",
    "k ~ gamma(8, 2); a[g] ~ gamma(k, k); b[g] ~ beta(k, 2); c[g] ~ exponential(k)\n"
    "d[g] ~ uniform(0, b[g]); e[g] ~ loguniform(1, 1 + k); f[g] ~ lognormal(b[g], 1 / k)",
    "r ~ uniform(-0.9, 0.9); s ~ gamma(9, 9); rate[g] = exp(a[g] / 4)\n"
    "a[g], b[g] ~ multi_normal([r, 0], [[s^2, r * s], [r * s, 1]])",
    "p[1:3] ~ dirichlet(4, 5, 6); q[1:3,g] ~ dirichlet(20 * p[1], 20 * p[2], 3)\n"
    "a, c, b ~ normal(0, 1); a < b < c; t ~ circular(0, 6); x[g] ~ normal(b, c - a)",
    "k ~ categorical(0.2, 0.3, 0.5); n ~ poisson(3) T[1, ]; p ~ beta(2, 2)\n"
    "z[g] ~ bernoulli(p); j[g] ~ discrete_range(0, k); x[g] ~ normal(z[g] + k / 3, 1)",
    "s ~ inv_gamma(9, 9); a[g] ~ weibull(3, s); b[g] ~ logistic(a[g], s); c[g] ~ "
    "double_exponential(0, s)\n"
    "d[g] ~ beta_proportion(0.3, 9 * s); e[g] ~ von_mises(0, 3 * s); f[g] ~ inv_gamma(9, s); n[g] "
    "~ binomial(3, d[g])",
    "R[1:3,1:3] ~ lkj_corr(3); s[1:3] ~ gamma(9, 9); b[1:3,g] ~ multi_normal([0, 0, 0], "
    "quad_form_diag(R[1:3,1:3], s[1:3]))",
};
// NOLINTEND(bugprone-suspicious-missing-comma)

TEST_CASE("the gradient of a hierarchy's posterior is that of its values") {
  for (const std::string& text : every_law) {
    INFO(text);
    const Hierarchy h = hierarchy_of(text, 2);
    const GroupFormulas formulas(h);
    const GroupLikelihood likelihood = [](const MatrixXd& inputs, MatrixXd& gradient) -> VectorXd {
      const VectorXd sums = inputs.rowwise().sum();
      gradient.colwise() -= 0.1 * sums;
      return -0.05 * sums.cwiseAbs2();
    };
    GroupDensity density({h, formulas, likelihood}, h.sample(20, 1), {});
    Rng rng(1);
    const ChainPoint point = density.start(rng).back();
    CHECK(density.reported(point.position).isApprox(h.sample(20, 1).row(19).transpose(), 1e-8));
    for (Index k = 0; k < point.position.size() - density.discrete(); ++k) {
      const VectorXd step = 1e-5 * VectorXd::Unit(point.position.size(), k);
      const double rise = density.point_at(point.position + step).height -
                          density.point_at(point.position - step).height;
      CHECK(point.gradient(k) == Approx(rise / 2e-5).margin(1e-4));
    }
  }
}

TEST_CASE("without data the posterior is the prior, for every law", "[slow]") {
  for (const std::string& text : every_law) {
    const Hierarchy h = hierarchy_of(text, 2);
    const auto flat = [](const MatrixXd&, MatrixXd&) -> VectorXd { return VectorXd::Zero(2); };
    const GroupDraws draws = draw_groups(h, flat, sampling_of(4000), Team());
    const MatrixXd exact = h.sample(4000, 1);
    for (Index k = 0; k < exact.cols(); ++k) {
      INFO(text << ": " << at(h.names(), k));
      for (const double p : {0.2, 0.5, 0.8}) {
        const double limit = SortedValues(column_of(exact, k)).quantile(p);
        CHECK(share_below(draws.points.col(k), limit) ==
              Approx(share_below(exact.col(k), limit)).margin(0.07));
      }
    }
  }
}

TEST_CASE("Neal's funnel needs no choice of coordinates", "[slow]") {
  const Hierarchy h = hierarchy_of("v ~ normal(0, 3); x[g] ~ normal(0, exp(v / 2))", 9);
  const GroupDraws draws = draw_groups(h, measured(VectorXd::Zero(9), VectorXd::Constant(9, 1e6)),
                                       sampling_of(2000), Team());
  CHECK(draws.divergences == 0);
  CHECK(share_below(draws.points.col(0), -4.935) == Approx(0.05).margin(0.02));
  CHECK(draws.bulk_size.minCoeff() > 1000);
}

TEST_CASE("the spread of groups matches quadrature, for weak data, strong data and both",
          "[slow]") {
  const Hierarchy h =
      hierarchy_of("mu ~ normal(0, 100); tau ~ cauchy(0, 5) T[0, ]; x[g] ~ normal(mu, tau)", 8);
  const VectorXd y{{28, 8, -3, 7, -1, 1, 18, 12}};
  for (const VectorXd& errors :
       {VectorXd{{15, 10, 16, 11, 9, 11, 10, 18}}, VectorXd(VectorXd::Constant(8, 0.01)),
        VectorXd{{100, 0.01, 100, 0.01, 30, 0.1, 30, 0.1}}}) {
    const GroupDraws draws = draw_groups(h, measured(y, errors), sampling_of(2000), Team());
    const double median = SortedValues(column_of(draws.points, 1)).quantile(0.5);
    double below = 0;
    double total = 0;
    for (int cell = 0; cell < 2000; ++cell) {
      const double tau = std::exp(0.01 * cell - 10);
      const Eigen::ArrayXd w = 1 / (errors.array().square() + tau * tau);
      const double precision = w.sum() + 1e-4;
      const double misfit =
          (w * y.array().square()).sum() - square((w * y.array()).sum()) / precision;
      const double mass =
          tau / (25 + tau * tau) * std::sqrt(w.prod() / precision) * std::exp(-misfit / 2);
      below += tau < median ? mass : 0;
      total += mass;
    }
    CHECK(below / total == Approx(0.5).margin(0.05));
    CHECK(draws.bulk_size.minCoeff() > 600);
    CHECK(draws.divergences < 5);
    CHECK(draws.gradients < 25'000);
  }
}

TEST_CASE("a ridge that is straight in lognormal parameters, not in their logarithms, is cheap",
          "[slow]") {
  const Hierarchy h = hierarchy_of("a[g], b[g] ~ lognormal(0, 0.4)", 5);
  const GroupLikelihood sum_is_2 = [](const MatrixXd& inputs, MatrixXd& gradient) -> VectorXd {
    const VectorXd z = 50 * (inputs.rowwise().sum().array() - 2);
    gradient.colwise() -= 50 * z;
    return -0.5 * z.cwiseAbs2();
  };
  const GroupDraws draws = draw_groups(h, sum_is_2, sampling_of(1000), Team());
  CHECK(draws.points.col(0).mean() == Approx(1).margin(0.04));
  CHECK(draws.gradients < 25'000);
}

TEST_CASE("the chains start near given values, or from earlier draws, inside a fence") {
  const Hierarchy h =
      hierarchy_of("mu ~ normal(0, 1000); tau ~ cauchy(0, 10) T[0, ]; x[g] ~ normal(mu, tau)", 6);
  const VectorXd y = VectorXd::LinSpaced(6, 200, 300);
  const GroupLikelihood fenced = [&](const MatrixXd& inputs, MatrixXd& gradient) -> VectorXd {
    const VectorXd logs = measured(y, VectorXd::Ones(6))(inputs, gradient);
    return (logs.array() > -18).select(logs, -infinity);
  };
  GroupSampling sampling = sampling_of(200);
  sampling.warmup = 60;
  CHECK_THROWS_WITH(draw_groups(h, fenced, sampling, Team()), Catch::Contains("no place to start"));
  sampling.start_near = y;
  const GroupDraws first = draw_groups(h, fenced, sampling, Team());
  sampling.start_near = {};
  sampling.start = &first;
  for (const GroupDraws& draws : {first, draw_groups(h, fenced, sampling, Team())}) {
    CHECK(draws.points.col(0).mean() == Approx(250).margin(6));
    CHECK(draws.points.col(7).mean() == Approx(300).margin(0.4));
  }
}

}  // namespace condflow::detail::group_test
