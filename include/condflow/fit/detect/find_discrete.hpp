#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/coding/discrete.hpp"
#include "condflow/detail/parallel.hpp"
#include "condflow/fit/table/table.hpp"
#include "condflow/fit/table/tally.hpp"
#include "condflow/options.hpp"

namespace condflow::detail {

/// Beyond this many whole numbers a density serves better than a probability for each.
inline constexpr Index most_guessed_values = 32;
inline constexpr Index most_discrete_values = 256;

/// Keeps the values sorted and distinct. Stops once there are too many for a discrete parameter.
inline void note_value(std::vector<double>& values, double value) {
  if (std::ssize(values) > most_discrete_values || !std::isfinite(value)) return;
  const auto place = std::lower_bound(values.begin(), values.end(), value);
  if (place == values.end() || *place != value) values.insert(place, value + 0.0);
}

/// Each parameter's distinct values in all of the team's rows, since a sample may miss a rare one.
inline std::vector<std::vector<double>> distinct_values(const Team& team, const Table& table) {
  std::vector<std::vector<double>> all(static_cast<std::size_t>(table.x.columns));
  for (Index first = 0; first < table.rows(); first += block_rows) {
    const MatrixXd x = table.read(table.x, {first, std::min(block_rows, table.rows() - first)});
    for (Index k = 0; k < x.cols(); ++k) {
      for (const double value : column_of(x, k)) note_value(at(all, k), value);
    }
  }
  for (std::vector<double>& values : all) {
    const Index count = std::ssize(values);
    const MatrixXd shared =
        team_stack(team, matrix_of(Slice<const double>(values.data(), count, 1, count)));
    values.clear();
    for (const double value : cells(shared)) note_value(values, value);
  }
  return all;
}

/// A few whole numbers, each in several rows. Even steps of more than 1, as in 10, 20, ..., 90, are
/// rather a grid of a continuous parameter.
inline bool looks_discrete(const Tally& values, Index rows) {
  constexpr Index fewest_in_a_grid = 4;
  constexpr Index fewest_repeats = 4;
  return values.size() <= most_guessed_values && fewest_repeats * values.size() <= rows &&
         values.whole() && (values.least_gap() == 1 || values.size() < fewest_in_a_grid);
}

/// The discrete parameters, without their networks. `Options::kinds` and `labels` override the
/// guess.
inline std::vector<Discrete> find_discrete(const std::vector<std::vector<double>>& values,
                                           Index rows, const Options& options,
                                           const std::vector<std::string>& names) {
  std::vector<Discrete> found;
  for (Index k = 0; k < std::ssize(values); ++k) {
    const bool worded = !options.labels.empty() && !at(options.labels, k).empty();
    const ParameterKind kind = options.kinds.empty() ? ParameterKind::guess : at(options.kinds, k);
    require(!worded || kind != ParameterKind::continuous, "parameter '", at(names, k),
            "' holds words, so it cannot be continuous");
    const bool guessed = kind == ParameterKind::guess && looks_discrete(Tally(at(values, k)), rows);
    if (!worded && !guessed && kind != ParameterKind::discrete) continue;
    require(std::ssize(at(values, k)) <= most_discrete_values, "parameter '", at(names, k),
            "' has more than ", most_discrete_values, " values, too many for a discrete one");
    Discrete& discrete = found.emplace_back(Discrete{k, at(values, k), {}, {}});
    if (!worded) continue;
    const std::vector<std::string>& labels = at(options.labels, k);
    for (const double value : discrete.values) {
      require(value == std::floor(value) && value >= 1 && value <= real(std::ssize(labels)),
              "parameter '", at(names, k), "' has ", labels.size(), " labels, so its values count ",
              "from 1 to that, but one is ", value);
      discrete.words.push_back(at(labels, nearest_index(value) - 1));
    }
  }
  return found;
}

}  // namespace condflow::detail
