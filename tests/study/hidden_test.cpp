// What follows the posterior: hidden values, forecasts, the evidence, and the check of a design.

#include <sstream>

#include "condflow/account.hpp"
#include "condflow/sampler/bridge.hpp"
#include "support/normal_studies.hpp"

namespace hidden_test {

using namespace condflow;
using namespace normal_studies;

constexpr Index steps = 12;
constexpr Index ahead = 2;
constexpr Index gap = 5;

/// A level wanders from its start, and is read with noise.
MatrixXd gauge(const VectorXd& x, Rng& rng) {
  MatrixXd run(steps + ahead, 2);
  double level = x[0];
  for (Index t = 0; t < run.rows(); ++t) {
    level += rng.normal(0, 0.7);
    run.row(t) << rng.normal(level, 1), level;
  }
  return run;
}

Study readings() {
  Rng rng(3);
  return {.table = gauge(VectorXd{{0.5}}, rng).topLeftCorner(steps, 1),
          .columns = {"y"},
          .series = true,
          .hidden = {"level"},
          .ahead = ahead};
}

/// Of the start, the forecasts and the levels, given the listed readings.
Exact exact_given(const std::vector<Index>& rows) {
  constexpr Index all = steps + ahead;
  MatrixXd levels = MatrixXd::Zero(all, 1 + 2 * all);
  levels.col(0).setOnes();
  levels.middleCols(1, all).triangularView<Eigen::Lower>().setConstant(0.7);
  MatrixXd read = levels;
  read.rightCols(all).setIdentity();
  MatrixXd loadings(std::ssize(rows) + 1 + ahead + all, levels.cols());
  loadings << read(rows, Eigen::all), VectorXd::Unit(levels.cols(), 0).transpose(),
      read.bottomRows(ahead), levels;
  return {covariance_of(loadings), readings().table(rows, 0)};
}

const StudyInference& level_result() {
  static const StudyInference result = infer(Prior::parse("start ~ normal(0, 1)"), gauge,
                                             readings(), {.simulations = 2500, .draws = 2000});
  return result;
}

TEST_CASE("hidden levels are smoothed and forecasts are joint, as Kalman has them") {
  const StudyInference& result = level_result();
  const Exact exact = exact_given(detail::index_range(0, steps));
  CHECK(result.names[1] == "y[13]");
  CHECK(result.names.back() == "level[14]");
  CHECK(result.hidden_rows.front() == steps);
  exact.check(result.draws, 0.45);
  const VectorXd total = result.draws.col(1) + result.draws.col(2);
  CHECK((total.array() - total.mean()).square().mean() ==
        Approx(exact.covariance.block(1, 1, 2, 2).sum()).epsilon(0.2));
  CHECK(result.report.verdict.accuracy == Grade::good);
  CHECK(result.report.log_evidence.value_or(0) == Approx(exact.log_evidence).margin(0.4));

  CHECK(result.log_likelihood(result.draws.topRows(2)).cols() == steps);
}

TEST_CASE("a saved model draws the hidden values of a table with a new gap") {
  std::stringstream file;
  level_result().model.save(file);
  Study table{readings().table, {"y"}};
  table.table(gap) = NAN;
  std::vector<Index> rows = detail::index_range(0, steps);
  std::erase(rows, gap);
  const StudyModel model = StudyModel::load(file);
  exact_given(rows).check(model.sample(table, 2000, 1).draws, 0.5);
  table.ahead = 3;
  CHECK_THROWS_WITH(model.sample(table, 1, 1), Catch::Contains("2 steps ahead"));
}

TEST_CASE("the page draws a series against its dates, with its hidden column below") {
  InferAccount account =
      account_of(level_result(), readings(), Prior::parse("start ~ normal(0, 1)"), {});
  for (int day = 10; day < 10 + steps; ++day)
    account.ignored["<day>"].push_back("2020-03-" + std::to_string(day));
  const auto figures = figures_of(account);
  REQUIRE(figures.contains("002_series_y_day"));
  for (const char* text : {">2020-03-16<", ">level<", "not observed", "&#60;day&#62;"})
    CHECK_THAT(figures.at("002_series_y_day"), Catch::Contains(text));
  CHECK_THAT(as_page(account), Catch::Contains(figures.at("002_series_y_day")));
  CHECK_THAT(as_json(account), Catch::Contains(R"("hidden":[{"name":"y[13]")"));
}

std::array<double, 2> twice(const VectorXd& x, Rng& rng) {
  const double first = rng.normal(x[0], 1);
  return {first, rng.normal(first, 0.5)};
}

Study pairs() {
  Study study{.table = MatrixXd(10, 2), .columns = {"first", "second"}, .hidden = {"second"}};
  Rng rng(4);
  for (Index i = 0; i < 10; ++i)
    study.table.row(i) = Eigen::Vector2d(twice(VectorXd{{1}}, rng).data());
  study.table(3, 1) = NAN;
  return study;
}

const StudyInference& pairs_result() {
  static const StudyInference result = infer(Prior::parse("mean ~ normal(0, 2)"), twice, pairs(),
                                             {.simulations = 5000, .draws = 1000});
  return result;
}

TEST_CASE("a blank cell of a trial is drawn given the rest of its row") {
  REQUIRE(pairs_result().names == std::vector<std::string>{"mean", "second[4]"});
  const VectorXd drawn = pairs_result().draws.col(1).array() - pairs().table(3, 0);
  CHECK(drawn.mean() == Approx(0).margin(0.1));
  CHECK(drawn.squaredNorm() / 1000 == Approx(0.25).epsilon(0.25));
}

TEST_CASE("the check of a design measures its contraction, and sees another simulator") {
  const Study design{MatrixXd(25, 0), {}};
  const Diagnosis found = check_design(pairs_result().model, twice, design, 40, {.draws = 49});
  CHECK(found.verdict != Verdict::miscalibrated);
  CHECK(1 - found.parameters[0].contraction == Approx(1 / 101.0).epsilon(0.3));
  // The model is known only near a posterior of ten rows, which must not count for a single one.
  const Diagnosis single =
      check_design(pairs_result().model, twice, Study{MatrixXd(1, 0), {}}, 40, {.draws = 49});
  CHECK(single.parameters[0].contraction < 0.85);
  const auto shifted = [](const VectorXd& x, Rng& rng) { return twice(x.array() + 0.5, rng); };
  CHECK(check_design(pairs_result().model, shifted, design, 40, {.draws = 49}).verdict ==
        Verdict::miscalibrated);
}

TEST_CASE("what cannot be hidden or forecast is refused by name") {
  const auto run = [](const Study& study, const char* prior = "mean ~ normal(0, 2)") {
    return infer(Prior::parse(prior),
                 [](const VectorXd& x, const MatrixXd&, Rng& rng) { return twice(x, rng); }, study,
                 {.simulations = 500});
  };
  Study study = pairs();
  CHECK_THROWS_WITH(run(study, "second[4] ~ normal(0, 1)"),
                    Catch::Contains("both a parameter and a hidden value"));
  study.ahead = 2;
  CHECK_THROWS_WITH(run(study), Catch::Contains("only to a single series"));
  study.hidden = study.conditions = {"first"};
  CHECK_THROWS_WITH(run(study), Catch::Contains("cannot be hidden"));
}

TEST_CASE("a bridge finds an integral within its error, and says when the laws do not meet") {
  Rng rng(1);
  const auto gaps = [&](double apart) {  // of 3 + log N(apart, 1) over log N(0, 1)
    const VectorXd ours = detail::normal_matrix(1000, 1, rng).array() + apart;
    const VectorXd theirs = detail::normal_matrix(1000, 1, rng);
    return detail::bridged(3 + apart * (ours.array() - apart / 2),
                           3 + apart * (theirs.array() - apart / 2), 1000);
  };
  const detail::LogIntegral near = gaps(2);
  CHECK(near.value == Approx(3).margin(3 * near.error));
  CHECK(near.error < 0.1);
  CHECK(gaps(12).error > 10);
}

}  // namespace hidden_test
