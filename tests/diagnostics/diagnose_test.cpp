#include <boost/math/distributions/normal.hpp>
#include <cmath>
#include <cstdint>
#include <functional>
#include "support/catch.hpp"

#include "condflow/condflow.hpp"
#include "condflow/diagnostics.hpp"
#include "diagnostics/gaussian_problem.hpp"

namespace condflow::test {
namespace {

using Catch::Contains;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A posterior of one parameter, without a density.
struct ScalarSampler {
  std::function<double(double, Rng&)> draw;

  [[nodiscard]] MatrixXd sample(const VectorXd& observed, Index count, std::uint64_t seed) const {
    Rng rng(seed);
    MatrixXd draws(count, 1);
    for (double& value : draws.reshaped()) value = draw(observed(0), rng);
    return draws;
  }

  /// Checks `posterior` where this is the exact one, and y is standard normal.
  [[nodiscard]] Diagnosis check(const ScalarSampler& posterior, Index rows = 500) const {
    Rng rng(3);
    const MatrixXd y = detail::normal_matrix(rows, 1, rng);
    const MatrixXd x = y.unaryExpr([&](double value) { return draw(value, rng); });
    return diagnose(posterior, x, y, {.draws = 39, .max_rows = rows});
  }
};

static_assert(Posterior<ScalarSampler> && Posterior<ConditionalFlow<float>>);
static_assert(!Posterior<MatrixXd>);

TEST_CASE("coverage, contraction and recovery match their closed forms") {
  const GaussianProblem exact{.size = 1, .gain = 1};
  const ParameterDiagnosis right = exact.check(exact, 2000, 1).parameters[0];
  CHECK(right.contraction == Approx(0.5).margin(0.03));
  CHECK(right.information == Approx(0.5).margin(0.04));
  CHECK(right.recovery == Approx(0.5).margin(0.05));
  CHECK(right.coverage_90 == Approx(0.9).margin(0.02));

  const Diagnosis narrow =
      exact.check(GaussianProblem{.size = 1, .gain = 1, .width = 0.5}, 2000, 1);
  const boost::math::normal normal;
  const double held = 2 * cdf(normal, 0.5 * quantile(normal, 0.95)) - 1;
  CHECK(narrow.parameters[0].coverage_90 == Approx(held).margin(0.04));
  CHECK(narrow.coverage.value().observed(36) == Approx(held).margin(0.04));
  CHECK(narrow.tarp.verdict == Verdict::miscalibrated);
  CHECK_THAT(narrow.summary, Contains("too narrow (x1)"));
}

TEST_CASE("a finding says which way the posterior is off") {
  const auto message = [](const GaussianProblem& posterior) {
    return GaussianProblem{}.check(posterior, 400, 1).findings.at(0).message;
  };
  CHECK_THAT(message({.shift = 1}), Contains("x2 is shifted up"));
  CHECK_THAT(message({.shift = -1}), Contains("x2 is shifted down"));
  CHECK_THAT(message({.correlation = -0.5}),
             Contains("x1 and x2 are wrongly correlated (too low)"));
  CHECK_THAT(message({.correlation = 0.95}), Contains("(too high)"));
}

TEST_CASE("data that only split the posterior into modes are informative") {
  const ScalarSampler mirrored{
      [](double y, Rng& rng) { return rng.normal(rng.uniform() < 0.5 ? y : -y, 0.1); }};
  const Diagnosis diagnosis = mirrored.check(mirrored);
  CHECK(diagnosis.parameters[0].contraction < 0.02);
  CHECK(diagnosis.verdict == Verdict::calibrated);
  CHECK_FALSE(diagnosis.coverage);
  CHECK_FALSE(diagnosis.pairs);
}

TEST_CASE("ties, heavy tails and extreme scales raise no alarm") {
  const ScalarSampler exact = GENERATE(
      ScalarSampler{[](double y, Rng& rng) { return std::round(rng.normal(y, 0.4)); }},
      ScalarSampler{[](double y, Rng& rng) { return y > 0 ? 1.0 : std::round(rng.uniform()); }},
      ScalarSampler{[](double y, Rng& rng) { return 5 * y + rng.normal() / rng.normal(); }},
      ScalarSampler{[](double y, Rng& rng) { return 1e-200 * rng.normal(y); }},
      ScalarSampler{[](double y, Rng& rng) { return 1e12 + rng.normal(y); }});
  const Diagnosis diagnosis = exact.check(exact);
  CHECK(diagnosis.verdict == Verdict::calibrated);
  CHECK(std::isfinite(diagnosis.parameters[0].contraction + diagnosis.parameters[0].recovery));
}

TEST_CASE("a skewed posterior with the right median has the wrong shape") {
  const ScalarSampler exact{[](double y, Rng& rng) { return rng.normal(y); }};
  const ScalarSampler skewed{[](double y, Rng& rng) {
    const double z = rng.normal();
    return y + z * (z > 0 ? 1.7 : 0.7);
  }};
  CHECK(exact.check(skewed, 2000).findings.at(0).flaw == Flaw::wrong_shape);
}

TEST_CASE("a posterior with too sharp a peak and too long tails has the wrong shape") {
  const ScalarSampler exact{[](double y, Rng& rng) { return rng.normal(y); }};
  const ScalarSampler peaked{
      [](double y, Rng& rng) { return rng.normal(y, rng.uniform() < 0.6 ? 0.1 : 2.5); }};
  CHECK(exact.check(peaked, 1000).findings.at(0).flaw == Flaw::wrong_shape);
}

TEST_CASE("small errors that add up are blamed on the joint posterior", "[slow]") {
  struct Shrunk : GaussianProblem {
    [[nodiscard]] MatrixXd sample(const VectorXd& y, Index count, std::uint64_t seed) const {
      return (0.95 * GaussianProblem::sample(0 * y, count, seed)).rowwise() + gain * y.transpose();
    }
  };
  const GaussianProblem exact{.size = 20};
  const Diagnosis diagnosis = exact.check(Shrunk{exact}, 1000, 1);
  CHECK_THAT(diagnosis.summary,
             Contains("Miscalibrated: the posterior is too narrow (as a whole)"));
}

TEST_CASE("a diagnosis depends on the seed, but not on the threads") {
  const GaussianProblem exact;
  const auto table = exact.simulate(150, 1);
  const auto run = [&](std::uint64_t seed, int threads) {
    return diagnose(exact, table.x, table.y, {.seed = seed, .threads = threads, .max_rows = 100});
  };
  const Diagnosis one = run(1, 1);
  const Diagnosis three = run(1, 3);
  CHECK(one.rows == 100);
  CHECK(one.tarp.observed == three.tarp.observed);
  CHECK(one.pairs.value().observed == three.pairs.value().observed);
  CHECK(one.parameters[1].mean == three.parameters[1].mean);
  CHECK(one.parameters[1].mean != run(2, 1).parameters[1].mean);
}

TEST_CASE("failed rows and constant parameters are left out") {
  const GaussianProblem exact{.size = 3, .width = 0};
  auto [x, y] = exact.simulate(60, 1);
  x.col(2).setZero();
  x(3, 0) = std::nan("");
  y(7, 1) = detail::infinity;
  const Diagnosis diagnosis = diagnose(GaussianProblem{.size = 3}, x, y);
  CHECK(diagnosis.rows == 58);
  CHECK(diagnosis.dropped_rows == 2);
  CHECK(diagnosis.parameters[2].constant);
  CHECK(diagnosis.parameters[0].verdict == Verdict::calibrated);
  CHECK_FALSE(diagnosis.coverage);  // The truth is no draw from a density over all three.
  CHECK_THAT(diagnosis.summary, Contains("With only 58 simulations"));
}

TEST_CASE("misuse of diagnose is named") {
  const GaussianProblem exact{.size = 1};
  const auto table = exact.simulate(30, 1);
  const MatrixXd& x = table.x;
  const MatrixXd& y = table.y;
  CHECK_THROWS_WITH(diagnose(exact, x, y.topRows(29)), Contains("y has 29"));
  CHECK_THROWS_WITH(diagnose(exact, x.topRows(5), y.topRows(5)), Contains("at least 20"));
  CHECK_THROWS_WITH(diagnose(exact, 0 * x, y), Contains("no parameter varies"));
  CHECK_THROWS_WITH(diagnose(exact, x.replicate(1, 2), y), Contains("the table's 2"));
  CHECK_THROWS_WITH(diagnose(exact, x, y, {.draws = 1}), Contains("draws"));
  CHECK_THROWS_WITH(diagnose(exact, x, y, {.false_alarm_rate = 0}), Contains("false_alarm_rate"));
  CHECK_THROWS_WITH(diagnose(exact, x, y, {.parameter_names = {"a", "b"}}),
                    Contains("2 parameter"));
  const ScalarSampler broken{[](double, Rng&) { return std::nan(""); }};
  CHECK_THROWS_WITH(diagnose(broken, x, y), Contains("not finite for row"));
}

TEMPLATE_TEST_CASE("a fitted flow can be checked in either direction", "[slow]", double, float) {
  const GaussianProblem problem;
  const auto table = problem.simulate(2000, 1);
  const Eigen::MatrixX<TestType> x = table.x.cast<TestType>();
  const Eigen::MatrixX<TestType> y = table.y.cast<TestType>();
  const Options quick{.parameter_names = {"a", "b"}, .layers = {.network = false}, .max_steps = 3};
  const auto flow = ConditionalFlow<TestType>::fit(x, y, quick);
  Diagnosis fitted;
  int passed = 0;
  for (std::uint64_t seed = 2; seed < 10; ++seed) {
    fitted = problem.check(flow, 300, seed);
    passed += fitted.verdict == Verdict::calibrated ? 1 : 0;
  }
  CHECK(passed >= 6);  // Even an exact posterior fails one table in twenty.
  CHECK(fitted.parameters[1].name == "b");
  CHECK(fitted.coverage);

  Options paper = paper_preset();
  paper.max_steps = 2;
  paper.paper.reference_points = 2000;
  CHECK_FALSE(problem.check(ConditionalFlow<TestType>::fit(x, y, paper), 50, 2).coverage);
}

}  // namespace
}  // namespace condflow::test
