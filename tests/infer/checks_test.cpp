#include "condflow/infer/checks.hpp"

#include "condflow/infer/losses.hpp"
#include "support/catch.hpp"
#include "support/posteriors.hpp"

namespace checks_test {

using namespace posteriors;
namespace detail = condflow::detail;
using condflow::Grade;
using detail::normal_matrix;
using problems::one;

std::string code_of(const std::optional<condflow::Warning>& warning) {
  return warning ? warning->code : "none";
}

bool has_code(const condflow::PosteriorVerdict& verdict, const std::string& code) {
  return std::any_of(verdict.warnings.begin(), verdict.warnings.end(),
                     [&](const condflow::Warning& warning) { return warning.code == code; });
}

/// Truths from N(0, I) among rivals from a posterior with this sd.
detail::Coverage coverage_of(double sd, Index parameters, Index rows, double truth_lead = 0) {
  Rng rng(1);
  std::vector<detail::Contest> contests;
  for (Index i = 0; i < rows; ++i) {
    contests.push_back({detail::stacked(normal_matrix(1, parameters, rng),
                                        MatrixXd(sd * normal_matrix(99, parameters, rng))),
                        truth_lead * VectorXd::Unit(100, 0), VectorXd::Zero(100), VectorXd()});
  }
  return detail::coverage_in(detail::Team(), contests, 0, parameters, rng);
}

TEST_CASE("narrow intervals are found, in one parameter or in many together") {
  const std::vector<std::string> names(30, "a");
  CHECK(code_of(detail::coverage_warning(coverage_of(1, 1, 200), {"a"})) == "none");
  CHECK(code_of(detail::coverage_warning(coverage_of(0.6, 1, 200), {"a"})) == "overconfident");
  CHECK(code_of(detail::coverage_warning(coverage_of(1, 30, 64), names)) == "none");
  CHECK(code_of(detail::coverage_warning(coverage_of(0.8, 30, 64), names)) == "overconfident");
}

TEST_CASE("contests that the truth always wins check nothing") {
  CHECK(code_of(detail::coverage_warning(coverage_of(0.3, 1, 200, 30), {"a"})) == "few_held_out");
}

TEST_CASE("one wild row does not choose the blend") {
  const VectorXd truth = VectorXd::Unit(10, 0);
  const VectorXd flat = VectorXd::Zero(10);
  std::vector<detail::Contest> contests(200, {MatrixXd(), flat, truth, -truth});
  contests[0] = {MatrixXd(), flat, -600 * truth, truth};
  CHECK(detail::choose_weight(detail::Team(), contests).weight == 0);
}

TEST_CASE("a posterior that still moves has not settled") {
  Rng rng(2);
  const MatrixXd draws = normal_matrix(600, 2, rng);
  const auto after = [&](const MatrixXd& earlier) {
    return code_of(detail::shift_warning(detail::posterior_shift(earlier, draws)));
  };
  CHECK(after(normal_matrix(600, 2, rng)) == "none");
  CHECK(after(draws.array() + 1) == "not_settled");
  CHECK(after(3 * draws) == "not_settled");
  CHECK(after(MatrixXd()) == "one_fit");
}

TEST_CASE("lost runs, and rows outside the prior, are told") {
  std::vector<detail::Round> rounds{{.x = MatrixXd::Zero(4, 1)}};
  rounds[0].add({.y = MatrixXd::Zero(4, 1), .failure = "it was killed"});
  CHECK(code_of(detail::lost_warning(rounds)) == "none");
  rounds[0].batches[0].crashed = true;
  CHECK(code_of(detail::lost_warning(rounds)) == "lost_runs");
  CHECK(mentions({detail::loss_warnings(rounds).at(0).text}, "count as failed"));
  rounds[0].batches[0].lost = 3;
  CHECK(mentions({detail::loss_warnings(rounds).at(0).text},
                 "3 runs were lost in 1 batch, and were left out"));
  CHECK(code_of(detail::left_out_warning(0)) == "none");
  CHECK(code_of(detail::left_out_warning(3)) == "rows_left_out");
}

TEST_CASE("a posterior is too wide if one more observation would fix far more") {
  Rng rng(3);
  const MatrixXd x = normal_matrix(200, 2, rng);
  const auto with_noise = [&](double sd) {
    const MatrixXd y = x.leftCols(1) + sd * normal_matrix(200, 1, rng);
    return detail::width_warning(x, y, x, {"a", "b"}, false);
  };
  CHECK(code_of(with_noise(1)) == "none");
  REQUIRE(code_of(with_noise(0.1)) == "too_wide");
  CHECK(with_noise(0.1)->columns == std::vector<std::string>{"a"});
}

TEST_CASE("the predictive check takes no more far rows than it must") {
  VectorXd logs = VectorXd::Constant(2000, -20);
  logs.head(80).setZero();
  CHECK(detail::predictive_count(detail::Weights(logs)) == Approx(80).margin(4));
  CHECK(detail::predictive_count(detail::Weights(VectorXd::Zero(500))) == 500);
}

TEST_CASE("the error is estimated, and failed runs are counted as in the rounds", "[slow]") {
  const auto simulator = [](const VectorXd& x, Rng& rng) {
    return std::array{x(0) < -1 ? std::nan("") : rng.normal(x(0), 0.3)};
  };
  const auto result = condflow::infer(Prior::parse("a ~ uniform(-4, 4)"), simulator, one(2),
                                      {.simulations = 1000, .draws = 2000});
  const condflow::InferReport& report = result.report;
  REQUIRE((report.verdict.accuracy == Grade::good && report.verdict.fit == Grade::good));
  CHECK(error_in_sd(result.draws, {2, 0.3}) < 0.3);
  CHECK(std::abs(result.draws.mean() - 2) / 0.3 < 2 * *report.verdict.error + 0.05);
  Index failed = 0;
  for (const condflow::RoundReport& round : report.rounds) failed += round.failed;
  CHECK(mentions(report.notes, std::to_string(failed) + " of 1000 runs failed"));
}

TEST_CASE("a posterior whose width is that of an added trace of noise is not good", "[slow]") {
  const auto exact = [](const VectorXd& x, Rng&) {
    return std::array{x(0), 2 * x(0), x(0) * x(0)};
  };
  const auto result = condflow::infer(Prior::parse("a ~ normal(0, 1)"), exact,
                                      VectorXd{{0.5, 1, 0.25}}, {.simulations = 400, .draws = 100});
  CHECK(has_code(result.report.verdict, "trace_of_noise"));
  CHECK((result.report.verdict.accuracy == Grade::doubtful && !result.report.verdict.error));
}

TEST_CASE("faint noise that only later rounds can see ends the trace", "[slow]") {
  const auto curve = [](double x) {
    return VectorXd{{std::sin(4 * x), std::exp(x), 1 / (1 + x * x)}};
  };
  constexpr double noise = 1e-5;
  const auto simulator = [&](const VectorXd& x, Rng& rng) {
    return VectorXd(curve(x(0)).unaryExpr([&](double y) { return rng.normal(y, noise); }));
  };
  const auto result = condflow::infer(Prior::parse("a ~ normal(0, 1)"), simulator, curve(0.3),
                                      {.simulations = 1000, .draws = 1000});
  const double slope = (curve(0.3 + 1e-6) - curve(0.3)).norm() / 1e-6;
  CHECK(error_in_sd(result.draws, {0.3, noise / slope}) < 0.4);
}

}  // namespace checks_test
