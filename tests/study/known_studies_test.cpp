// Whole studies whose posteriors are known, and models that cannot have made their tables.

#include <Eigen/Cholesky>
#include <algorithm>
#include <functional>
#include <random>
#include <sstream>

#include "condflow/infer.hpp"
#include "support/catch.hpp"

namespace known_studies_test {

using namespace condflow;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

double log_normal(double y, double mean, double sd) {
  return -0.5 * std::pow((y - mean) / sd, 2) - std::log(sd);
}

/// The draws' means are within `slack` of those on a grid around them, in its standard deviations,
/// and so are the logs of their standard deviations.
void check_posterior(const MatrixXd& draws,
                     const std::function<double(double, double)>& log_posterior, double slack) {
  constexpr Index side = 61;
  const VectorXd mean = draws.leftCols(2).colwise().mean();
  const VectorXd sd = (draws.leftCols(2).rowwise() - mean.transpose()).colwise().norm() /
                      std::sqrt(static_cast<double>(draws.rows()));
  const VectorXd axis = VectorXd::LinSpaced(side, -6, 6);
  MatrixXd weights(side, side);
  for (Index i = 0; i < side; ++i) {
    for (Index j = 0; j < side; ++j) {
      const double height = log_posterior(mean(0) + sd(0) * axis(i), mean(1) + sd(1) * axis(j));
      weights(i, j) = std::isnan(height) ? -INFINITY : height;
    }
  }
  weights = (weights.array() - weights.maxCoeff()).exp();
  weights /= weights.sum();
  for (const VectorXd& marginal :
       {VectorXd(weights.rowwise().sum()), VectorXd(weights.colwise().sum())}) {
    const double shift = marginal.dot(axis);
    CHECK(std::abs(shift) < slack);
    CHECK(std::abs(0.5 * std::log(marginal.dot(axis.cwiseAbs2()) - shift * shift)) < slack);
  }
}

bool warns(const InferReport& report, const std::string& code) {
  const std::vector<Warning>& all = report.verdict.warnings;
  return std::any_of(all.begin(), all.end(),
                     [&](const Warning& warning) { return warning.code == code; });
}

/// A dose, and the response that a simulator gives to it at x.
template <class Simulator>
Study doses(Index rows, const VectorXd& x, const Simulator& simulator) {
  Rng rng(7);
  Study study{.table = MatrixXd(rows, 2), .columns = {"dose", "response"}, .conditions = {"dose"}};
  for (Index i = 0; i < rows; ++i) {
    const double dose = rng.uniform(0, 3);
    study.table.row(i) << dose, simulator(x, VectorXd{{dose}}, rng)[0];
  }
  return study;
}

const auto line = [](const VectorXd& x, const VectorXd& dose, Rng& rng) {
  return std::array{rng.normal(x[0] + x[1] * dose[0], 1)};
};
Prior vague() { return Prior::parse("level, slope ~ normal(0, 1000)"); }

TEST_CASE("trials under a vague prior give the exact posterior, on any number of threads") {
  const Study study = doses(100, VectorXd{{2.0, -1.0}}, line);
  const auto result =
      infer(vague(), line, study, {.simulations = 24'000, .draws = 2000, .seed = 1});
  const auto log_row = [&](Index i, double level, double slope) {
    return log_normal(study.table(i, 1), level + slope * study.table(i, 0), 1);
  };
  check_posterior(
      result.draws,
      [&](double level, double slope) {
        double sum = 0;
        for (Index i = 0; i < 100; ++i) sum += log_row(i, level, slope);
        return sum;
      },
      0.3);
  CHECK(result.report.verdict.accuracy == Grade::good);
  CHECK(result.report.verdict.fit == Grade::good);
  const MatrixXd logs = result.log_likelihood(result.draws.topRows(1));
  CHECK(logs(0, 5) ==
        Approx(log_row(5, result.draws(0, 0), result.draws(0, 1)) - 0.919).margin(0.1));
  CHECK(infer(vague(), line, study, {.simulations = 24'000, .draws = 2000, .seed = 1, .threads = 1})
            .draws == result.draws);
}

TEST_CASE("too small a budget is doubted, and never overspent") {
  std::atomic<Index> runs = 0;
  const auto counted = [&](const VectorXd& x, const VectorXd& dose, Rng& rng) {
    ++runs;
    return line(x, dose, rng);
  };
  const Index budget = GENERATE(60, 120);
  const auto result = infer(vague(), counted, doses(300, VectorXd{{2.0, -1.0}}, line),
                            {.simulations = budget, .draws = 10});
  CHECK(runs == budget);
  CHECK(result.draws.rows() == 10);
  CHECK(result.report.verdict.accuracy == Grade::doubtful);
  CHECK(result.report.verdict.fit == Grade::unchecked);
  CHECK(warns(result.report, budget == 60 ? "not_settled" : "large_error"));
}

TEST_CASE("a blank under a detection limit is an outcome, and another blank a gap", "[slow]") {
  const auto censored = [](const VectorXd& x, const VectorXd& dose, Rng& rng) {
    const double y = line(x, dose, rng)[0];
    return std::array{y < 0.5 ? NAN : y};
  };
  const Study study = doses(100, VectorXd{{2.0, -1.0}}, censored);
  const Prior prior = Prior::parse("level, slope ~ uniform(-10, 10)");
  const auto posterior = [&](double weight_of_blanks) {
    return [&study, weight_of_blanks](double level, double slope) {
      double sum = 0;
      for (Index i = 0; i < 100; ++i) {
        const double mean = level + slope * study.table(i, 0);
        sum += std::isnan(study.table(i, 1))
                   ? weight_of_blanks * std::log(std::erfc((mean - 0.5) / std::sqrt(2.0)))
                   : log_normal(study.table(i, 1), mean, 1);
      }
      return sum;
    };
  };
  const auto outcomes = infer(prior, censored, study, {.simulations = 40'000, .draws = 2000});
  check_posterior(outcomes.draws, posterior(1), 0.3);
  CHECK(warns(outcomes.report, "blanks_as_outcomes"));
  CHECK_FALSE(warns(outcomes.report, "rare_blanks"));
  const auto gaps = infer(prior, line, study, {.simulations = 20'000, .draws = 2000});
  check_posterior(gaps.draws, posterior(0), 0.3);
  CHECK_THAT(gaps.report.notes.at(0), Catch::Contains("gaps"));
}

TEST_CASE("competing models get their probabilities, and the result's model can be asked again",
          "[slow]") {
  const auto law = [](const VectorXd& x, Rng& rng) {
    return std::array{rng.normal(x[1], x[0] == 1 ? 1 : 1.15)};
  };
  Rng rng(3);
  MatrixXd trials(60, 1);
  for (double& y : trials.reshaped()) y = rng.normal(1, 1.07);
  const double squares = (trials.array() - trials.mean()).square().sum();
  const double odds = std::exp(0.5 * squares * (1 - 1 / (1.15 * 1.15)) - 59 * std::log(1.15));
  const auto result =
      infer(Prior::parse("model ~ categorical(0.5, 0.5)\nmean ~ uniform(-5, 5)"), law, trials,
            {.simulations = 40'000, .draws = 4000, .data_names = {"y"}});
  CHECK(result.draws.col(0).mean() - 1 == Approx(odds / (1 + odds)).margin(0.07));
  std::stringstream file;
  result.model.save(file);
  const MatrixXd again = TwoWayModel<>::load(file).draw(trials, 4000, 2).points;
  CHECK((again.colwise().mean() - result.draws.colwise().mean()).cwiseAbs().maxCoeff() < 0.04);
}

TEST_CASE("a table that was fitted once takes any experiment's conditions", "[slow]") {
  const Prior prior = Prior::parse("level, slope ~ uniform(-3, 3)");
  const MatrixXd x = prior.sample(20'000, 1);
  MatrixXd y(x.rows(), 2);
  Rng rng(1);
  for (Index i = 0; i < x.rows(); ++i) {
    y(i, 0) = rng.uniform(0, 3);
    y(i, 1) = line(x.row(i), y.row(i).head(1), rng)[0];
  }
  const auto model = TwoWayModel<>::fit(
      prior, x, y, {.data_names = {"dose", "response"}, .max_steps = 0, .conditions = {"dose"}});
  MatrixXd trials = doses(50, VectorXd{{1.0, -1.0}}, line).table;
  check_posterior(
      model.draw(trials, 2000, 1).points,
      [&](double level, double slope) {
        return -0.5 *
               (trials.col(1).array() - level - slope * trials.col(0).array()).square().sum();
      },
      0.3);
  trials(3, 0) = NAN;
  CHECK_THROWS_WITH(model.draw(trials, 10, 1),
                    Catch::Contains("row 4 of the table has no value for the condition 'dose'"));
}

TEST_CASE("groups of one row give the exact population", "[slow]") {
  const MatrixXd table{{1, 15, 28}, {2, 10, 8}, {3, 16, -3}, {4, 11, 7},
                       {5, 9, -1},  {6, 11, 1}, {7, 10, 18}, {8, 18, 12}};
  const Prior prior = Prior::parse(
      "mean ~ normal(0, 5)\nspread ~ normal(0, 5) T[0, ]\neffect[school] ~ normal(mean, spread)");
  const auto measure = [](const VectorXd& x, const VectorXd& sd, Rng& rng) {
    return std::array{rng.normal(x[0], sd[0])};
  };
  const auto result = infer(prior, measure,
                            Study{.table = table,
                                  .columns = {"school", "sd", "y"},
                                  .conditions = {"sd"},
                                  .group = "school"},
                            {.simulations = 20'000, .draws = 4000});
  REQUIRE(result.names.at(2) == "effect[1]");
  CHECK(result.chains == 4);
  check_posterior(
      result.draws,
      [&](double mean, double spread) {
        double sum = spread < 0 ? NAN : log_normal(mean, 0, 5) + log_normal(spread, 0, 5);
        for (Index i = 0; i < 8; ++i)
          sum += log_normal(table(i, 2), mean, std::hypot(table(i, 1), spread));
        return sum;
      },
      0.2);
  CHECK(result.report.verdict.accuracy == Grade::good);
}

/// A hidden level that keeps a share of itself and is pushed by an input, seen by two instruments.
MatrixXd pushed_level(const VectorXd& x, const MatrixXd& push, Rng& rng) {
  MatrixXd seen(push.rows(), 2);
  double level = 0;
  for (Index t = 0; t < push.rows(); ++t) {
    level = rng.normal(x[0] * level + x[1] * push(t, 0), 0.5);
    seen(t, 0) = rng.normal(level, 1);
    seen(t, 1) = rng.normal(-2 * level, 1);
  }
  return seen;
}

TEST_CASE("a series of two columns with blanks and an input matches a Kalman filter", "[slow]") {
  constexpr Index steps = 50;
  Rng rng(5);
  Study study{.table = MatrixXd(steps, 3),
              .columns = {"push", "a", "b"},
              .conditions = {"push"},
              .series = true};
  for (double& push : study.table.col(0)) push = rng.normal();
  const MatrixXd push = study.table.col(0);
  study.table.rightCols(2) = pushed_level(VectorXd{{0.6, 0.8}}, push, rng);
  for (double& value : study.table.rightCols(2).reshaped())
    value = rng.uniform() < 0.2 ? NAN : value;

  const auto result = infer(Prior::parse("kept ~ uniform(-2, 2)\ngain ~ uniform(-5, 5)"),
                            pushed_level, study, {.simulations = 3000, .draws = 2000});
  check_posterior(
      result.draws,
      [&](double kept, double gain) {
        double mean = 0, variance = 0, sum = 0;
        for (Index t = 0; t < steps; ++t) {
          mean = kept * mean + gain * push(t);
          variance = kept * kept * variance + 0.25;
          for (const Index k : {1, 2}) {
            const double h = k == 1 ? 1 : -2, y = study.table(t, k), total = h * h * variance + 1;
            if (std::isnan(y)) continue;
            sum += log_normal(y, h * mean, std::sqrt(total));
            mean += variance * h / total * (y - h * mean);
            variance /= total;
          }
        }
        return sum;
      },
      0.3);
  CHECK(result.report.verdict.fit == Grade::good);
}

TEST_CASE("a model that cannot have made the table is caught", "[slow]") {
  const Prior prior = Prior::parse("mean ~ normal(0, 5)\nsd ~ lognormal(0, 1)");
  const auto normal = [](const VectorXd& x, const VectorXd& /*dose*/, Rng& rng) {
    return std::array{rng.normal(x[0], x[1])};
  };
  const auto check_caught = [](const InferReport& report, const std::string& code,
                               const std::string& words) {
    INFO(Catch::StringMaker<std::vector<std::string>>::convert(report.warnings));
    CHECK(report.verdict.fit == Grade::doubtful);
    CHECK(warns(report, code));
    CHECK_THAT(report.predictive_check.message, Catch::Contains(words));
  };
  const InferOptions options{.simulations = 60'000, .draws = 1000};
  Rng rng(1);
  Study study = doses(150, VectorXd{{0.0, 1.0}}, line);

  SECTION("a condition that is ignored") {
    check_caught(infer(prior, normal, study, options).report, "unlike_simulations",
                 "depend on 'dose' in another way");
  }
  SECTION("a normal law for skewed trials") {
    for (double& y : study.table.col(1)) y = -std::log(rng.uniform());
    check_caught(infer(prior, normal, study, options).report, "unlike_simulations", "skewed");
  }
  SECTION("a slipped decimal point") {
    for (double& y : study.table.col(1)) y = rng.normal(3, 1);
    study.table(16, 1) = 31.4;
    const InferReport report = infer(prior, normal, study, options).report;
    CHECK(warns(report, "stray_trial"));
    CHECK_FALSE(warns(report, "unlike_simulations"));
    CHECK_THAT(report.predictive_check.message, Catch::StartsWith("row 17 ('response' is 31.4)"));
  }
  SECTION("independent noise for a correlated series") {
    Study series{.table = MatrixXd::Zero(80, 1), .columns = {"y"}, .series = true};
    for (Index t = 1; t < 80; ++t) series.table(t) = rng.normal(0.8 * series.table(t - 1), 1);
    const auto noise = [](const VectorXd& x, Rng& own) {
      MatrixXd values(80, 1);
      for (double& y : values.reshaped()) y = own.normal(x[0], x[1]);
      return values;
    };
    check_caught(infer(prior, noise, series, {.simulations = 1500, .draws = 1000}).report,
                 "unlike_simulations", "their own past");
  }
}

}  // namespace known_studies_test
