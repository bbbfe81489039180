#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "condflow/diagnostics/observation.hpp"

// Whether many trials look like the simulations. A few unusual ones are to be expected.

namespace condflow {
namespace detail {

/// The most of so many trials that may be unusual by chance.
inline double unusual_by_chance(Index trials) {
  constexpr double false_alarms = 0.01;
  // Of their number, whose law has a long tail while it is small.
  constexpr double deviations = 4;
  const double expected = false_alarms * real(trials);
  return expected + deviations * std::sqrt(expected);
}

inline ObservationCheck slip_in(const std::vector<Index>& rows, const std::vector<Index>& columns,
                                const std::string& finding) {
  return {false, columns, "check the data for a slip: " + finding, finding, rows};
}

/// The few trials with a value that chance would not put in the whole table, as a slipped decimal
/// point does. If there are many, the fault is not theirs.
inline std::optional<ObservationCheck> stray_trials(const ModelInfo& info, const MatrixXd& trials) {
  constexpr double false_alarms = 0.001;  // of tables
  constexpr std::size_t most_quoted = 5;
  constexpr Index fewest_examples = 20;  // to judge a tail by
  const double limit = false_alarms / real(2 * trials.size());
  std::vector<Index> rows;
  std::vector<Index> columns;
  std::string finding;
  for (Index k = 0; k < trials.cols(); ++k) {
    const VectorXd all = info.example_y.col(k);
    const VectorXd values = picked_values(all, finite_rows(all));
    if (values.size() < fewest_examples) continue;
    const ExampleColumn examples(values);
    for (Index i = 0; i < trials.rows(); ++i) {
      if (std::isnan(trials(i, k)) || examples.chance(trials(i, k)) > limit) continue;
      if (columns.empty() || columns.back() != k) columns.push_back(k);
      if (std::find(rows.begin(), rows.end(), i) != rows.end()) continue;
      if (real(std::ssize(rows)) >= std::max(unusual_by_chance(trials.rows()), 1.0)) return {};
      rows.push_back(i);
      if (rows.size() > most_quoted) continue;
      finding +=
          sentence(finding.empty() ? "" : "; ", "in row ", i + 1, ", ",
                   name_or_number(info.data_names, k, "y"), " ", examples.compare(trials(i, k)));
    }
  }
  if (rows.empty()) return std::nullopt;
  if (rows.size() > most_quoted) finding += sentence("; and ", rows.size() - most_quoted, " more");
  return slip_in(rows, columns, finding);
}

/// The one trial that lies far from all the others. It can pull a posterior so far that its
/// simulations miss those others too, so look for it before blaming them.
inline std::optional<ObservationCheck> lone_trial(const std::vector<std::string>& names,
                                                  const MatrixXd& trials) {
  constexpr Index fewest_trials = 5;
  constexpr double times_as_far = 5;  // from the median, as the next one
  constexpr int shown_digits = 4;
  for (Index k = 0; k < trials.cols(); ++k) {
    const VectorXd values = trials.col(k);
    const std::vector<Index> rows = finite_rows(values);
    if (std::ssize(rows) < fewest_trials) continue;
    const VectorXd seen = picked_values(values, rows);
    const double median = SortedValues(seen).quantile(0.5);
    const VectorXd distances = (seen.array() - median).abs();
    const std::vector<Index> order = highest_first(distances);
    const double next = distances(order[1]);
    if (next == 0 || distances(order[0]) <= times_as_far * next) continue;
    const Index row = at(rows, order[0]);
    return slip_in(
        {row}, {k},
        sentence("in row ", row + 1, ", ", name_or_number(names, k, "y"), " is ",
                 with_digits(values(row), shown_digits), ", while all the others are within ",
                 with_digits(next, 2), " of ", with_digits(median, shown_digits)));
  }
  return std::nullopt;
}

}  // namespace detail

/// Whether independent trials, one a row, look like the simulations. It names the few that lie far
/// from them all, or else the first unusual one, if there are more of those than chance explains.
[[nodiscard]] inline ObservationCheck check_trials(const ModelInfo& info,
                                                   const Eigen::MatrixXd& trials) {
  using namespace detail;
  const std::vector<ObservationCheck> checks = check_observations(info, trials);
  if (trials.rows() == 1) return checks.front();
  const std::vector<Index> unusual =
      indices_where(trials.rows(), [&](Index i) { return !at(checks, i).typical; });
  ObservationCheck strays = stray_trials(info, trials).value_or(usual_observation());
  const double others = real(std::ssize(unusual) - std::ssize(strays.rows));
  if (others <= unusual_by_chance(trials.rows())) return strays;
  const ObservationCheck& first = at(checks, unusual.front());
  return unusual_observation(first.columns, sentence(unusual.size(), " of the ", trials.rows(),
                                                     " trials stand out. In row ",
                                                     unusual.front() + 1, ", ", first.finding));
}

}  // namespace condflow
