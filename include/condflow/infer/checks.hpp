#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/assessment.hpp"
#include "condflow/diagnostics/trials.hpp"
#include "condflow/infer/error.hpp"
#include "condflow/infer/report.hpp"
#include "condflow/infer/runs.hpp"
#include "condflow/two_way/blend.hpp"
#include "condflow/two_way/choose_weight.hpp"
#include "condflow/two_way/contradictions.hpp"

// Whether to trust the result of `infer`, from the simulations that are already paid for.

namespace condflow::detail {

/// The largest Wasserstein distance of a parameter, in its standard deviations `after`.
inline double posterior_shift(const MatrixXd& before, const MatrixXd& after) {
  if (before.rows() == 0 || after.rows() == 0) return not_a_number;
  return marginal_distances(before, after).maxCoeff();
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

/// Of each parameter, and of all together, which tells sooner when they are many.
inline std::optional<Warning> coverage_warning(const Coverage& coverage,
                                               const std::vector<std::string>& names) {
  constexpr double false_alarms = 0.01;
  constexpr double tolerance = 0.02;
  constexpr double pooled_tolerance = 0.04;  // intervals a tenth too narrow change no conclusion
  constexpr double fewest_telling = 10;
  if (coverage.telling_rows < fewest_telling) {
    return Warning{"few_held_out",
                   {},
                   {{"rows", coverage.telling_rows}},
                   "too few simulations were held out to check the intervals. Raise the budget"};
  }
  const double level = Coverage::level;
  const double noise = std::sqrt(level * (1 - level) / real(coverage.rows));
  const double least =
      level - tolerance - noise * tail_quantile(false_alarms / real(std::ssize(names)));
  const double mean = coverage.shares.mean();
  Warning warning{"overconfident",
                  {},
                  {{"least_coverage", coverage.shares.minCoeff()},
                   {"mean_coverage", mean},
                   {"rows", real(coverage.rows)}}};
  std::vector<std::string> found;
  for (Index k = 0; k < coverage.shares.size(); ++k) {
    if (coverage.shares(k) >= least) continue;
    warning.columns.push_back(at(names, k));
    found.push_back(sentence(as_percent(coverage.shares(k)), " of the time for ", at(names, k)));
  }
  if (found.empty()) {
    if (mean >= level - pooled_tolerance - coverage.noise_of_mean * tail_quantile(false_alarms))
      return std::nullopt;
    found.push_back(as_percent(mean) + " of the time, over all parameters");
  }
  warning.text =
      sentence("the posterior is overconfident: on ", coverage.rows,
               " held-out simulations near the observation, the 90% interval held the truth ",
               as_list(found), ". Raise the budget");
  return warning;
}

/// As the table of rounds counts them. A fit sees only some of the runs.
inline std::string failure_note(const std::vector<RoundReport>& rounds, bool may_be_gaps) {
  Index failed = 0;
  for (const RoundReport& round : rounds) failed += round.failed;
  if (failed == 0) return "";
  return sentence(
      failed, " of ", spent_in(rounds),
      " runs failed; the posterior counts that as evidence, since the observation did not fail",
      may_be_gaps
          ? ". If their NaN are gaps in the data, use --allow-missing (InferOptions::allow_missing)"
          : "");
}

/// How many rows to take by these weights: what they are worth, or more while those still count.
/// A row that the posterior rules out would widen the predictive law, and hide a misfit.
inline Index predictive_count(const Weights& weights) {
  constexpr Index fewest = 50;  // for the tails of a column
  constexpr Index usual = 200;
  constexpr Index most = 1000;
  constexpr double bulk = 0.95;
  Index in_bulk = 0;
  double held = 0;
  for (const Index row : highest_first(weights.values)) {
    if (held >= bulk) break;
    held += weights.values(row);
    ++in_bulk;
  }
  return std::clamp(nearest_index(weights.effective_size()), std::clamp(in_bulk, fewest, usual),
                    most);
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
  const Index count = predictive_count(Weights(keys));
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
  const std::optional<ObservationCheck> lone = lone_trial(names, observed);
  if (const ObservationCheck unusual = check_trials(examples, observed); !unusual.typical) {
    return unusual.rows.empty() ? lone.value_or(unusual) : unusual;
  }

  const double surprise = -0.5 * std::log(false_alarms / real(2 * observed.cols()));
  std::vector<Index> columns;
  for (Index k = 0; k < observed.cols(); ++k) {
    const SortedValues own(column_of(observed, k));
    const SortedValues expected(column_of(predictive, k));
    if (own.size() == 0 || expected.size() == 0) continue;
    const double widest_gap =
        std::sqrt(surprise * (1 / real(own.size()) + 1 / real(expected.size())));
    if (largest_gap(own, expected) > widest_gap) columns.push_back(k);
  }
  if (columns.empty()) return usual_observation();
  if (lone) return *lone;
  return unusual_observation(columns, "over the trials, the values of " +
                                          as_list(names_at(names, columns)) +
                                          " are distributed differently");
}

inline std::optional<Warning> predictive_warning(const ObservationCheck& check,
                                                 const std::vector<std::string>& names) {
  if (check.typical) return std::nullopt;
  Warning warning{
      .code = "unlike_simulations",
      .text = "simulations from the posterior cannot reproduce the observation: " + check.finding};
  if (!check.rows.empty()) {
    warning = {.code = "stray_trial",
               .figures = {{"row", real(check.rows.front() + 1)}},
               .text = check.message + ". One such row can pull the whole posterior"};
  }
  warning.columns = names_at(names, check.columns);
  return warning;
}

}  // namespace condflow::detail
