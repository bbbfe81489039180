#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "condflow/fit/table/table.hpp"
#include "condflow/report.hpp"

namespace condflow::detail {

/// Tables with fewer rows are cross-fitted.
inline constexpr Index small_table = 2000;
inline constexpr Index cross_folds = 8;

/// Which rows judge what. The last rows are held out of the steps. In a large table they are the
/// only fold, held out of every regression and network too. A small table cannot spare them, so it
/// is cross-fitted: each member leaves out a fold of its own.
struct Split {
  Index rows = 0;
  Index training = 0;
  Index folds = 1;

  [[nodiscard]] bool cross_fitted() const { return folds > 1; }
  [[nodiscard]] Range fold(Index k) const {
    if (!cross_fitted()) return {training, rows - training};
    return {k * rows / folds, (k + 1) * rows / folds - k * rows / folds};
  }
};

/// Fewer rows give no score worth the name.
inline constexpr Index fewest_held_out = 4;

/// Below 4000 rows the held-out share grows, up to double, so that it can still judge.
inline Split split_rows(const Table& table, double held_out_fraction, bool cross_fitted,
                        FitReport& report) {
  const double n = real(table.share.total);
  constexpr double enough_rows = 4000;
  constexpr double growth = 0.3;
  const double fraction =
      std::min(0.5, held_out_fraction * std::clamp(std::pow(enough_rows / n, growth), 1.0, 2.0));
  report.held_out_rows = fraction > 0 ? std::max(fewest_held_out, nearest_index(fraction * n)) : 0;
  return {.rows = table.rows(),
          .training = table.rows() - table.share.part_of(report.held_out_rows),
          .folds = cross_fitted ? cross_folds : 1};
}

/// Up to `most` of the team's rows, with the same share held out. They are those on both sides of
/// the split.
inline std::pair<Table, Split> thinned(const Team& team, const Table& table, Split split,
                                       Index most) {
  const Index rows = table.share.part_of(most);
  const Index training = rows < split.rows ? split.training * rows / split.rows : split.training;
  const auto first = table.order.begin() + (split.training - training);
  return {{table.x, table.y, {first, first + rows}, Share(team, rows)},
          {rows, training, split.folds}};
}

}  // namespace condflow::detail
