#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <string>
#include <vector>

#include "condflow/fit/detect/find_discrete.hpp"
#include "condflow/fit/table/prepare.hpp"

// The user's rows before any coding.

namespace condflow::detail {

inline void check_coding_options(const Options& options, Index parameters, Index data) {
  require(options.noise.size() <= 1 || std::ssize(options.noise) == data, "noise has ",
          options.noise.size(), " entries for ", data, " data columns");
  for (const Noise& noise : options.noise) {
    require(noise.sd >= 0 && noise.relative >= 0 && std::isfinite(noise.sd + noise.relative),
            "noise must be finite, and cannot be negative");
  }
  require(options.kinds.empty() || std::ssize(options.kinds) == parameters, "kinds has ",
          options.kinds.size(), " entries for ", parameters, " parameters");
  require(options.labels.empty() || std::ssize(options.labels) == parameters, "labels has ",
          options.labels.size(), " entries for ", parameters, " parameters");
  bool discrete = false;
  for (const ParameterKind kind : options.kinds) discrete |= kind == ParameterKind::discrete;
  for (const std::vector<std::string>& words : options.labels) discrete |= !words.empty();
  require(!discrete || options.direction == Direction::to_gaussian,
          "the paper's algorithm has no discrete parameters");
}

/// Reads gaps as 0, so that only failed simulations are not finite. A row of several columns that
/// has no value at all is one of those.
inline RowReader without_gaps(const RowReader& y) {
  return {y.rows, y.columns, [read = y.read](std::span<const Index> rows) {
            MatrixXd block = read(rows);
            for (Index i = 0; i < block.rows(); ++i) {
              Index gaps = 0;
              for (Index k = 0; k < block.cols(); ++k) gaps += std::isnan(block(i, k)) ? 1 : 0;
              if (gaps == block.cols() && gaps > 1) continue;
              for (Index k = 0; k < block.cols() && gaps > 0; ++k) {
                if (std::isnan(block(i, k))) block(i, k) = 0;
              }
            }
            return block;
          }};
}

/// The usable rows, in random order.
template <std::floating_point T>
Table raw_table(const FitContext& context, const RowReader& x, const RowReader& y,
                const ModelInfo& info) {
  const Share given(context.team, x.rows);
  Table table{x, y, {}, {}};
  together(context.team, [&] {
    table.order = usable_rows<T>(x, info.allow_missing ? without_gaps(y) : y, info, given.first);
  });
  table.share = Share(context.team, std::ssize(table.order));
  Rng rng = context.own_rng(Stream::order);
  shuffle(table.order, rng);
  return table;
}

/// This rank's rows that are not in the table.
inline std::vector<Index> dropped_rows(const Table& table) {
  std::vector<Index> rows = index_range(0, table.x.rows);
  for (const Index row : table.order) at(rows, row) = -1;
  std::erase(rows, -1);
  return rows;
}

/// Advice for a table that lost rows only because they have gaps. Empty if it lost none.
inline std::string advice_on_gaps(const Team& team, const Table& table) {
  const RowReader lenient = without_gaps(table.y);
  double count = 0;
  for (const Index row : dropped_rows(table)) {
    const bool usable = all_finite(table.x.read({&row, 1})) && all_finite(lenient.read({&row, 1}));
    count += usable && table.y.columns > 1 ? 1 : 0;
  }
  count = team_sum(team, count);
  if (count == 0) return {};
  return sentence("if the empty cells are gaps in the data, and not failed simulations, ",
                  "--allow-missing (Options::allow_missing) uses those rows too");
}

/// A model that lacks a parameter of its rivals leaves that cell empty. Dropping its rows would
/// rule the model out.
inline void require_no_lost_value(const Team& team, const Table& table, const Discrete& discrete,
                                  const std::vector<std::string>& names) {
  together(team, [&] {
    for (const Index row : dropped_rows(table)) {
      const MatrixXd x = table.x.read({&row, 1});
      if (!std::isfinite(x(discrete.column)) || discrete.takes(x(discrete.column))) continue;
      for (Index k = 0; k < x.cols(); ++k) {
        require(!std::isnan(x(k)), "parameter '", at(names, k),
                "' is missing for one of the values of '", at(names, discrete.column),
                "', which would rule that value out: ignore '", at(names, k),
                "', or fill its empty cells with draws from its prior");
      }
    }
  });
}

}  // namespace condflow::detail
