// What the audit sees of a likelihood, and what is done about it.

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>
#include <sstream>

#include "condflow/account.hpp"
#include "condflow/infer.hpp"
#include "condflow/infer/study_runs.hpp"
#include "condflow/likelihood/find_ties.hpp"
#include "condflow/posterior/audit.hpp"
#include "condflow/posterior/study_parts.hpp"
#include "support/catch.hpp"

namespace audit_test {

using namespace condflow;
using namespace condflow::detail;

const Warning* warning_of(const std::vector<Warning>& all, const std::string& code) {
  const auto found =
      std::find_if(all.begin(), all.end(), [&](const Warning& w) { return w.code == code; });
  return found == all.end() ? nullptr : &*found;
}

/// Trials with the conditions 1, 2, ...
template <class Simulator>
Study days(Index rows, const VectorXd& x, const Simulator& simulator) {
  Rng rng(7);
  Study study{.table = MatrixXd(rows, 2), .columns = {"day", "y"}, .conditions = {"day"}};
  for (Index i = 0; i < rows; ++i)
    study.table.row(i) << real(i + 1), simulator(x, VectorXd{{real(i + 1)}}, rng)[0];
  return study;
}

/// The draws' mean and sd are near those of a log-posterior of one parameter, on a grid.
template <class LogPosterior>
void check_against(const VectorXd& draws, double from, double to,
                   const LogPosterior& log_posterior) {
  const VectorXd grid = VectorXd::LinSpaced(4000, from, to);
  const VectorXd weights = Weights(grid.unaryExpr(log_posterior)).values;
  const double mean = weights.dot(grid);
  const double sd = std::sqrt(weights.dot(grid.cwiseAbs2()) - mean * mean);
  CHECK(draws.mean() == Approx(mean).margin(0.5 * sd));
  CHECK(std::sqrt(variance_of(cells(draws))) == Approx(sd).epsilon(0.3));
}

const auto level = [](const VectorXd& x, const VectorXd& /*day*/, Rng& rng) {
  return std::array{rng.normal(x[0], 1)};
};

const StudyInference& level_result() {
  static const StudyInference result =
      infer(Prior::parse("level ~ normal(0, 3)"), level, days(20, VectorXd{{1.0}}, level),
            {.simulations = 10'000, .draws = 1000});
  return result;
}

/// Audits the likelihood of `level` on tables from another law.
template <class Law>
Audit audit_with(const Law& law) {
  std::stringstream file;
  level_result().model.save(file);
  const StudyParts parts =
      study_in(read_model_file(file, "the model"), flow_methods<GaussianFeature>(), {});
  const Study study = days(20, VectorXd{{1.0}}, level);
  const Design design = design_of({study.table, study.columns}, {.conditions = {"day"}});
  Rng rng(1);
  Runs runs{MatrixXd(8000, 1), MatrixXd(8000, 1)};
  for (Index i = 0; i < runs.x.rows(); ++i) {
    runs.rows.push_back(i % 20);
    runs.x(i) = level_result().draws(i / 40);
    runs.y(i) = law(runs.x(i), i % 20, rng);
  }
  const std::vector<Replicate> tables = replicates_in(runs, design);
  REQUIRE(tables.size() == 400);
  const CodedDesign coding(parts.likelihood->coding, design);
  return audit_of({{parts.prior, {}}, parts.likelihood, design}, design,
                  {design, coding.rows_of_runs(runs.x, runs.y, runs.rows), tables},
                  level_result().draws, rng)
      .audit;
}

TEST_CASE("the audit measures a shift, a wrong width, and signal that was never learnt") {
  const Audit right = audit_with([](double x, Index, Rng& rng) { return rng.normal(x, 1); });
  CHECK(std::sqrt(right.noise) == Approx(0.05).margin(0.02));
  CHECK(std::sqrt(right.bias) < 0.2);
  CHECK(right.warnings.empty());

  const Audit shifted =
      audit_with([](double x, Index, Rng& rng) { return rng.normal(x + 0.15, 1); });
  CHECK(std::sqrt(shifted.bias) == Approx(0.15 * std::sqrt(20)).margin(0.2));

  const double sd = GENERATE(0.6, 1.5);
  const Audit spread = audit_with([=](double x, Index, Rng& rng) { return rng.normal(x, sd); });
  REQUIRE(warning_of(spread.warnings, "wrong_width") != nullptr);
  CHECK_THAT(warning_of(spread.warnings, "wrong_width")->text,
             Catch::Contains(sd < 1 ? "too wide" : "too narrow"));

  const Audit hidden = audit_with([](double x, Index row, Rng& rng) {
    return row == 6 ? rng.normal(x + 1.3 * std::sin(500 * x), 0.4) : rng.normal(x, 1);
  });
  REQUIRE(warning_of(hidden.warnings, "missed_signal") != nullptr);
  CHECK(warning_of(hidden.warnings, "missed_signal")->figures.at("row") == 7);
}

TEST_CASE("the report shows what was recovered from the replicates") {
  const InferReport& report = level_result().report;
  REQUIRE(report.audit_truths.rows() > 100);
  const VectorXd errors = report.audit_errors;
  CHECK(std::sqrt(variance_of(cells(errors))) == Approx(1 / std::sqrt(20)).epsilon(0.25));
  CHECK_THAT(as_page(account_of(level_result(), days(20, VectorXd{{1.0}}, level),
                                level_result().model.prior(), {})),
             Catch::Contains("true level"));
}

TEST_CASE("replicates are known again among runs of which some were lost") {
  const Design design = design_of({MatrixXd::Zero(4, 1), {"y"}}, {});
  const Runs runs{VectorXd{{1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 4, 5, 6}},
                  MatrixXd::Zero(15, 1),
                  {0, 1, 2, 3, 0, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3}};
  const std::vector<Replicate> tables = replicates_in(runs, design);
  REQUIRE(tables.size() == 2);
  CHECK(tables[1].runs == std::vector<Index>{4, -1, 5, 6});
}

TEST_CASE("memory that a series' likelihood lacks is named by its lag, in a saved model too",
          "[slow]") {
  const auto seasons = [](const VectorXd& x, Rng& rng) {
    MatrixXd y(70, 1);
    const double kept = std::sin(500 * x[0]);  // which turns too fast to be learnt
    for (Index t = 0; t < y.rows(); ++t) y(t) = rng.normal(t < 30 ? 0 : kept * y(t - 30), 1);
    return y;
  };
  Rng rng(1);
  const Study study{.table = seasons(VectorXd{{0.7}}, rng), .columns = {"y"}, .series = true};
  const auto result = infer(Prior::parse("kept ~ uniform(-1, 1)"), seasons, study,
                            {.simulations = 600, .draws = 10});
  const Warning* const missed = warning_of(result.report.verdict.warnings, "missed_signal");
  REQUIRE(missed != nullptr);
  CHECK(missed->figures.at("lag") == 30);
  CHECK(warning_of(result.report.verdict.warnings, "large_error")
            ->figures.count("simulations_to_halve") == 0);
  std::stringstream file;
  result.model.save(file);
  CHECK(StudyModel::load(file).sample(study, 10, 1).report.verdict.accuracy == Grade::doubtful);
}

TEST_CASE("steps learn a signal that oscillates, and serve only the conditions that they know",
          "[slow]") {
  const auto mean = [](double period, double day) {
    return std::sin(2 * std::numbers::pi * day * day / period);
  };
  const auto rhythm = [&](const VectorXd& x, const VectorXd& day, Rng& rng) {
    return std::array{rng.normal(mean(x[0], day[0]), 0.5)};
  };
  Study study = days(20, VectorXd{{23.0}}, rhythm);
  const auto result = infer(Prior::parse("period ~ uniform(18, 30)"), rhythm, study,
                            {.simulations = 30'000, .draws = 2000});
  REQUIRE(result.model.info().steps > 0);
  check_against(result.draws, 18, 30, [&](double period) {
    double sum = 0;
    for (const auto& row : study.table.rowwise()) sum -= 2 * square(row(1) - mean(period, row(0)));
    return sum;
  });
  CHECK(result.report.verdict.fit == Grade::good);
  std::stringstream file;
  result.model.save(file);
  const StudyModel model = StudyModel::load(file);
  CHECK(model.sample(study, 10, 1).log_likelihood(result.draws.topRows(1)) ==
        result.log_likelihood(result.draws.topRows(1)));
  study.table(3, 0) += 0.1;
  CHECK(warning_of(model.sample(study, 10, 1).report.verdict.warnings, "new_conditions") !=
        nullptr);
}

TEST_CASE("a time that is cut off at a condition is measured from it") {
  const auto watch = [](const VectorXd& x, const VectorXd& day, Rng& rng) {
    return std::array{std::min(-x[0] * std::log(rng.uniform()), day[0])};
  };
  const Study study = days(40, VectorXd{{15.0}}, watch);
  const auto result = infer(Prior::parse("life ~ uniform(2, 60)"), watch, study,
                            {.simulations = 16'000, .draws = 2000});
  const auto log_likelihood = [&](double life) {
    const double deaths = real((study.table.col(1).array() < study.table.col(0).array()).count());
    return -deaths * std::log(life) - study.table.col(1).sum() / life;
  };
  check_against(result.draws, 2, 60, log_likelihood);
  CHECK(result.log_likelihood(MatrixXd{{15.0}}).sum() == Approx(log_likelihood(15)).margin(2));
  for (const MatrixXd& replicate : result.report.replicates) {
    CHECK((replicate.col(0).array() <= 1.01 * study.table.col(0).array()).all());
    CHECK((replicate.col(0).array() == study.table.col(0).array()).any());
  }
}

TEST_CASE("the largest part of a total is tied to the rest, and a free column to nothing") {
  Rng rng(1);
  MatrixXd all(300, 4);
  for (auto row : all.rowwise()) {
    const double total = std::floor(rng.uniform(20, 60));
    const double few = std::floor(rng.uniform(0, 9));
    row << total, few, total - few, rng.normal();
  }
  const Design design =
      design_of({all, {"total", "few", "many", "other"}}, {.conditions = {"total"}});
  const std::vector<Tie> ties = TieFinder(design, design.data.values, index_range(0, 300)).run();
  CHECK((ties[0].empty() && ties[2].empty()));
  REQUIRE_FALSE(ties[1].empty());
  CHECK(ties[1].weights.isApprox(VectorXd{{1, -1, 0, 0, 0}}, 1e-6));
}

TEST_CASE("groups keep both modes of a shared parameter, and weigh them", "[slow]") {
  const auto squared = [](const VectorXd& x, Rng& rng) {
    return std::array{rng.normal(x[0] * x[0], x[1])};
  };
  Rng rng(1);
  Study study{.table = MatrixXd(24, 2), .columns = {"lab", "y"}, .group = "lab"};
  for (Index i = 0; i < 24; ++i) study.table.row(i) << real(i % 3), rng.normal(4, 0.7);
  const auto result =
      infer(Prior::parse("field ~ normal(0.5, 1.5)\nnoise[lab] ~ lognormal(0, 0.5)"), squared,
            study, {.simulations = 20'000, .draws = 2000});
  const auto positive_share = [](const MatrixXd& draws) {
    return real((draws.col(0).array() > 0).count()) / real(draws.rows());
  };
  const double exact = 1 / (1 + std::exp(-2 / 2.25));  // from the prior's odds at ±2
  CHECK(positive_share(result.draws) == Approx(exact).margin(0.12));
  CHECK(positive_share(result.model.sample(study, 2000, 1).draws) == Approx(exact).margin(0.12));
}

}  // namespace audit_test
