#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/evidence.hpp"
#include "condflow/diagnostics/observation.hpp"
#include "condflow/infer/report.hpp"
#include "condflow/infer/runs.hpp"
#include "condflow/two_way/blend.hpp"
#include "condflow/two_way/contradictions.hpp"

// Whether to trust the result of `infer`, from the simulations that are already paid for.

namespace condflow::detail {

/// The largest Wasserstein distance of a parameter, in its standard deviations `after`.
inline double posterior_shift(const MatrixXd& before, const MatrixXd& after) {
  constexpr int levels = 50;
  if (before.rows() == 0 || after.rows() == 0) return not_a_number;
  double largest = 0;
  for (Index k = 0; k < after.cols(); ++k) {
    const SortedValues old(column_of(before, k));
    const SortedValues now(column_of(after, k));
    VectorXd quantiles(levels);  // they stand for the draws, less their far tails
    double distance = 0;
    for (int i = 0; i < levels; ++i) {
      quantiles(i) = now.quantile((i + 0.5) / levels);
      distance += std::abs(quantiles(i) - old.quantile((i + 0.5) / levels)) / levels;
    }
    // A whole number that has become certain has no spread.
    const double spread = std::sqrt(variance_of(cells(quantiles)));
    largest = std::max(largest, distance / (spread > 0 ? spread : 1));
  }
  return largest;
}

inline std::vector<RoundReport> round_reports(const std::vector<Round>& rounds,
                                              const MatrixXd& last_draws) {
  std::vector<RoundReport> reports;
  for (Index r = 0; r < std::ssize(rounds) && at(rounds, r).runs() > 0; ++r) {
    const Round& round = at(rounds, r);
    const bool last = r + 1 == std::ssize(rounds) || at(rounds, r + 1).runs() == 0;
    const MatrixXd& draws = last ? last_draws : at(rounds, r + 1).earlier_posterior;
    reports.push_back({round.runs(), round.runs() - round.successes(), draws,
                       posterior_shift(round.earlier_posterior, draws)});
  }
  return reports;
}

inline std::optional<Warning> crash_warning(const std::vector<Round>& rounds) {
  Index crashes = 0;
  std::string first;
  for (const Round& round : rounds) {
    for (const Batch& batch : round.batches) {
      if (batch.crashed && crashes++ == 0) first = batch.failure;
    }
  }
  if (crashes == 0) return std::nullopt;
  return Warning{"lost_runs",
                 {},
                 {{"batches", real(crashes)}},
                 sentence("runs were lost in ", crashes, crashes == 1 ? " batch" : " batches",
                          ", and count as failed, which biases the posterior. Have the simulator "
                          "write NaN for a run that fails, and go on. In the first, ",
                          first)};
}

inline std::optional<Warning> left_out_warning(Index rows) {
  if (rows == 0) return std::nullopt;
  return Warning{"rows_left_out",
                 {},
                 {{"rows", real(rows)}},
                 sentence("the prior rules out ", rows, " rows of the table, which were left out")};
}

inline std::optional<Warning> shift_warning(double shift) {
  constexpr double most_shift = 0.6;
  if (std::isnan(shift)) {
    return Warning{.code = "one_fit",
                   .text =
                       "the budget allowed only one fit, so it is not known whether the posterior "
                       "has settled. Raise the budget"};
  }
  if (shift <= most_shift) return std::nullopt;
  return Warning{"not_settled",
                 {},
                 {{"shift", shift}},
                 sentence("the posterior has not settled: the last round still moved it by ",
                          with_digits(shift, 2), " standard deviations. Raise the budget")};
}

inline std::optional<Warning> coverage_warning(const InferReport& report,
                                               const std::vector<std::string>& names) {
  constexpr double false_alarms = 0.01;
  constexpr double tolerance = 0.02;
  if (report.coverage_rows == 0)
    return Warning{
        .code = "few_held_out",
        .text = "too few simulations were held out to check the intervals. Raise the budget"};
  const double noise = std::sqrt(0.9 * 0.1 / real(report.coverage_rows));
  const double least =
      0.9 - tolerance - noise * tail_quantile(false_alarms / real(std::ssize(names)));
  Warning warning{"overconfident",
                  {},
                  {{"coverage", report.coverage.minCoeff()}, {"rows", real(report.coverage_rows)}}};
  std::vector<std::string> found;
  for (Index k = 0; k < report.coverage.size(); ++k) {
    if (report.coverage(k) >= least) continue;
    warning.columns.push_back(at(names, k));
    found.push_back(sentence(as_percent(report.coverage(k)), " of the time for ", at(names, k)));
  }
  if (found.empty()) return std::nullopt;
  warning.text =
      sentence("the posterior is overconfident: on ", report.coverage_rows,
               " held-out simulations near the observation, the 90% interval held the truth ",
               as_list(found), ". Raise the budget");
  return warning;
}

/// Weighed by posterior / π̃ at their parameters, the rows' data are draws of the posterior
/// predictive law. This picks as many as the weights are worth, without repeats (Gumbel's top k).
inline Runs predictive_runs(const TwoWayParts& parts, const MatrixXd& trials, const Runs& runs,
                            Rng& rng) {
  constexpr Index most_weighed = 4096;
  std::vector<Index> rows = successful_rows(runs.y, parts.info.allow_missing);
  rows.erase(rows.begin(), rows.end() - std::min(std::ssize(rows), most_weighed));
  const Runs latest = runs.subset(rows);
  const MatrixXd z = parts.chart.spread(latest.x, rng);
  VectorXd keys =
      Blend(parts, std::nullopt, trials).log_target(z) - parts.log_rows_law(z, latest.x);
  for (double& key : cells(keys)) key = std::isfinite(key) ? key : -infinity;
  const Index count = std::clamp<Index>(nearest_index(Weights(keys).effective_size()), 200, 1000);
  for (double& key : cells(keys)) key -= std::log(-std::log(rng.uniform()));
  rows = highest_first(keys);
  rows.resize(std::min(rows.size(), static_cast<std::size_t>(count)));
  return latest.subset(rows);
}

/// Each trial by itself, and then each column over all trials.
inline ObservationCheck predictive_check(ModelInfo examples, const Runs& runs,
                                         const MatrixXd& observed) {
  constexpr double false_alarms = 0.005;
  const std::vector<std::string>& names = examples.data_names;
  const MatrixXd predictive = with_noise(examples.noise, runs.y, Rng(0));
  examples.example_x = runs.x;
  examples.example_y = runs.y;
  if (const auto unusual = unusual_trial(examples, observed)) return *unusual;

  const double surprise = -0.5 * std::log(false_alarms / real(2 * observed.cols()));
  std::vector<Index> columns;
  std::vector<std::string> found;
  for (Index k = 0; k < observed.cols(); ++k) {
    const SortedValues own(column_of(observed, k));
    const SortedValues expected(column_of(predictive, k));
    if (own.size() == 0 || expected.size() == 0) continue;
    const double widest_gap =
        std::sqrt(surprise * (1 / real(own.size()) + 1 / real(expected.size())));
    if (largest_gap(own, expected) <= widest_gap) continue;
    columns.push_back(k);
    found.push_back(at(names, k));
  }
  if (found.empty()) return usual_observation();
  return unusual_observation(
      columns, "over the trials, the values of " + as_list(found) + " are spread otherwise");
}

inline std::optional<Warning> predictive_warning(const ObservationCheck& check,
                                                 const std::vector<std::string>& names) {
  if (check.typical) return std::nullopt;
  Warning warning{
      .code = "unlike_simulations",
      .text = "simulations from the posterior cannot reproduce the observation: " + check.finding};
  for (const Index k : check.columns) warning.columns.push_back(at(names, k));
  return warning;
}

}  // namespace condflow::detail
