#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <vector>

#include "condflow/fit/table/columns.hpp"
#include "condflow/fit/table/split.hpp"
#include "condflow/fit/table/tally.hpp"
#include "condflow/model/observations.hpp"

// From the user's matrices to a table that can be fitted.

namespace condflow::detail {

/// The rows with finite numbers throughout. A parameter outside its bounds is an error.
template <std::floating_point T>
std::vector<Index> usable_rows(const RowReader& x, const RowReader& y, const ModelInfo& info,
                               Index first_row) {
  std::vector<Index> usable;
  for (Index first = 0; first < x.rows; first += block_rows) {
    const std::vector<Index> rows = index_range(first, std::min(block_rows, x.rows - first));
    const MatrixXd parameters = x.read(rows);
    const MatrixXd data = y.read(rows);
    for (Index i = 0; i < parameters.rows(); ++i) {
      if (!all_finite(rows_of(parameters, i, 1)) || !all_finite(rows_of(data, i, 1))) continue;
      for (Index k = 0; k < x.columns; ++k) {
        if (within<T>(parameters(i, k), at(info.bounds, k))) continue;
        throw Error(outside_bounds(first_row + first + i, k, parameters(i, k), info));
      }
      usable.push_back(first + i);
    }
  }
  return usable;
}

/// A reader of the user's summaries of the listed rows. Drops rows whose summary is not finite.
inline RowReader summarise_rows(const RowReader& y, const Summary& summary,
                                std::vector<Index>& rows) {
  const auto summaries = std::make_shared<MatrixXd>();
  std::erase_if(rows, [&](Index row) {
    const VectorXd values = summary(vector_of(y.read({&row, 1})));
    if (summaries->size() == 0) summaries->resize(y.rows, values.size());
    require(values.size() > 0 && values.size() == summaries->cols(),
            "the summary must return the same number of values, at least one, for every row");
    copy_cells(as_row(values), rows_of(*summaries, row, 1));
    return !all_finite(values);
  });
  return {summaries->rows(), summaries->cols(), [summaries](std::span<const Index> wanted) {
            return gathered<double, double>(*summaries, wanted);
          }};
}

/// A density would pile up without end on the values of a grid. This spreads each
/// value evenly over its cell, folded back at the bounds, so that rounding a draw undoes it.
inline void spread_discrete_parameters(FitContext& context, const ModelInfo& info,
                                       const std::vector<MixtureColumn>& exact, Table& table) {
  constexpr Index sampled_rows = 2048;  // enough for a lattice's values to repeat
  constexpr double fewest_copies = 8;   // fewer may be the rounding of a continuous value
  const MatrixXd sample = table.sample(context.team, table.x, sampled_rows);
  VectorXd spacings = constants(sample.cols(), 0);
  for (Index k = 0; k < sample.cols(); ++k) {
    const bool counted =
        !exact.empty() && (at(exact, k).spacing > 0 || !at(exact, k).atoms.empty());
    const Tally tally(column_of(sample, k));
    if (counted || tally.size() < 2 || !tally.repeats(fewest_copies)) continue;
    spacings(k) = tally.grid_step();
    context.warn(sentence(
        "parameter '", at(info.parameter_names, k), "' lies on a grid, with values ", spacings(k),
        " or more apart; its draws are continuous, so round them if it can take no other values"));
  }
  if (highest(cells(spacings)) == 0) return;
  table.x.read = [read = table.x.read, spacings, bounds = info.bounds,
                  seed = context.own_rng(Stream::jitter)()](std::span<const Index> rows) {
    MatrixXd block = read(rows);
    for (Index i = 0; i < block.rows(); ++i) {
      Rng rng(seed, static_cast<std::uint64_t>(at(rows, i)));
      for (Index k = 0; k < block.cols(); ++k) {
        const double shift = spacings(k) * rng.uniform(-0.5, 0.5);
        block(i, k) += within<double>(block(i, k) + shift, at(bounds, k)) ? shift : -shift;
      }
    }
    return block;
  };
}

inline void require_enough_rows(Index usable, Index given, Index parameters,
                                const std::string& advice = {}) {
  // With half held out, a covariance must still have full rank.
  constexpr Index fewest_of_all = 20;
  const Index fewest = std::max(fewest_of_all, 2 * parameters + fewest_held_out);
  require(usable >= fewest, "too few rows: ", usable, " of ", given,
          " are usable, and a fit needs at least ", fewest, advice.empty() ? "" : "; ", advice);
}

/// Reports how many of the team's rows of x are usable, and refuses too few.
inline void count_rows(const Team& team, const RowReader& x, Index usable, FitReport& report) {
  const Index given = Share(team, x.rows).total;
  report.rows = usable;
  report.dropped_rows = given - usable;
  require_enough_rows(usable, given, x.columns);
  if (usable == given) return;
  report.warnings.insert(
      report.warnings.begin(),
      sentence(
          "dropped ", given - usable, " of ", given,
          " rows that hold NaN or infinity; the posterior is that of a simulation that succeeds"));
}

/// The rows that a model keeps, to judge observations by, and to know its first table in an update.
inline constexpr Index example_rows = 1000;

/// Checks the rows, drops the failed ones and shuffles the rest. Notes them in the model.
template <std::floating_point T>
Table prepare_table(FitContext& context, const RowReader& x, const RowReader& y,
                    const Summary& summary, Model& model) {
  const Team& team = context.team;
  const Share given(team, x.rows);
  Table table{x, y, {}, {}};
  together(team, [&] {
    table.order = usable_rows<T>(x, y, model.info, given.first);
    if (summary) table.y = summarise_rows(y, summary, table.order);
  });
  table.y.columns = nearest_index(team_max(team, real(table.y.columns)));
  if (table.order.empty()) {  // this rank has not seen how long a summary is
    table.y.read = [columns = table.y.columns](std::span<const Index>) {
      return MatrixXd(0, columns);
    };
  }
  table.share = Share(team, std::ssize(table.order));
  Rng rng = context.own_rng(Stream::order);
  if (!context.around.shuffled) shuffle(table.order, rng);

  count_rows(team, x, table.share.total, model.report);
  if (model.info.rows == 0) {
    model.info.example_x = table.sample(team, x, example_rows);
    model.info.example_y = table.sample(team, y, example_rows);
  }
  return table;
}

inline void require_varying_parameters(const Team& team, const Table& table,
                                       const ModelInfo& info) {
  const VectorXd ranges = column_ranges(team, table, table.x);
  for (Index k = 0; k < ranges.size(); ++k) {
    require(ranges(k) > 0, "parameter '", at(info.parameter_names, k),
            "' has the same value in every row, so there is nothing to infer: leave it out");
    require(std::isfinite(ranges(k)), "parameter '", at(info.parameter_names, k),
            "' spans more than a double can hold: rescale it");
  }
}

}  // namespace condflow::detail
