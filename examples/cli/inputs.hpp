#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "condflow/error.hpp"
#include "condflow/model_info.hpp"
#include "condflow/simulate.hpp"
#include "console.hpp"
#include "table/columns.hpp"
#include "table/table.hpp"
#include "words.hpp"

// Reads the tables that go with a model. Columns are matched by name, and others are left out.

namespace condflow::cli {

/// A table, and its column for each parameter and then for each data column.
struct MatchedTable {
  Table table;
  Positions positions;
};

inline MatchedTable match_columns(Table table, const Names& names) {
  Positions positions = find_columns(table, names);
  if (!table.named && names.size() == table.names.size() &&
      !std::is_permutation(names.begin(), names.end(), table.names.begin())) {
    warn(table.source + " has no column names, so its columns are taken to be " + listed(names) +
         ".");
  }
  return {std::move(table), std::move(positions)};
}

inline Table read_named_columns(const std::string& path, ReadOptions options) {
  options.only_expected = true;
  Table table = read_table(path, options);
  for (const std::string& warning : table.warnings) warn(warning);
  if (!table.names.empty() && table.rows() == 0) throw Error(table.source + " has no rows");
  return table;
}

/// Whether an observation may have missing values.
enum class GapRule : std::uint8_t { refused, allowed };

inline GapRule gap_rule(const ModelInfo& model) {
  return model.allow_missing ? GapRule::allowed : GapRule::refused;
}

inline void require_finite(const MatchedTable& matched, GapRule gaps) {
  for (std::size_t row = 0; row < matched.table.rows(); ++row) {
    for (const std::size_t column : matched.positions) {
      const double value = matched.table.columns[column][row];
      if (std::isfinite(value) || (std::isnan(value) && gaps == GapRule::allowed)) continue;
      throw Error(
          matched.table.where(row, column) + ": a number is needed, but the value is " +
          (std::isnan(value)
               ? "missing (NaN); a model that is fitted with --allow-missing can be given gaps"
               : "infinite"));
    }
  }
}

/// Joins the tables' rows, and empties the tables. Each has the `parameters` first.
inline Simulations take_simulations(std::span<MatchedTable> parts, std::size_t parameters) {
  Eigen::Index rows = 0;
  for (const MatchedTable& part : parts) rows += static_cast<Eigen::Index>(part.table.rows());
  const std::size_t data = parts.front().positions.size() - parameters;
  Simulations all;
  all.x.resize(rows, static_cast<Eigen::Index>(parameters));
  all.y.resize(rows, static_cast<Eigen::Index>(data));
  Eigen::Index first = 0;
  for (auto& [table, positions] : parts) {
    const auto count = static_cast<Eigen::Index>(table.rows());
    move_columns(table, std::span(positions).first(parameters), all.x.middleRows(first, count));
    move_columns(table, std::span(positions).last(data), all.y.middleRows(first, count));
    first += count;
  }
  return all;
}

/// The model's parameters and these data columns, from a table with at least one row. Failed runs
/// keep their NaN.
inline Simulations read_simulations(const std::string& path, const ModelInfo& model,
                                    const Names& data_names) {
  const Names names = joined(model.parameter_names, data_names);
  MatchedTable matched = match_columns(
      read_named_columns(path, {.expected = names,
                                .worded = joined(worded_parameters(model), worded_data(model))}),
      names);
  renumber_words(matched.table, matched.positions, model);
  renumber_data(matched.table, std::span(matched.positions).last(data_names.size()), model);
  return take_simulations({&matched, 1}, model.parameter_names.size());
}

inline Simulations read_simulations(const std::string& path, const ModelInfo& model) {
  return read_simulations(path, model, model.data_names);
}

/// A table without names holds the data columns and no others. A lone column of that many numbers,
/// as NumPy saves a vector, is one observation.
inline void shape_unnamed_observations(Table& table, const Names& data_names) {
  if (table.columns.size() == 1 && table.rows() == data_names.size()) {
    const std::vector<double> values = std::move(table.columns.front());
    table.columns.clear();
    for (const double value : values) table.columns.push_back({value});
    table.lines.clear();
  }
  if (table.columns.size() != data_names.size()) {
    throw Error(table.source + " has no column names, so it must have just the " +
                counted(data_names.size(), "data column") + " " + listed(data_names) +
                ", but it has " + counted(table.columns.size(), "column") + " and " +
                counted(table.rows(), "row"));
  }
  table.names = data_names;
}

/// One observation a row, at least one, and all finite but for allowed gaps.
inline Eigen::MatrixXd read_observations(const std::string& path, const ModelInfo& model) {
  const Names& data_names = model.data_names;
  const Names worded = worded_data(model);
  Table table = read_named_columns(
      path, {.expected = data_names, .worded = worded, .may_be_transposed = worded.empty()});
  if (!table.named) shape_unnamed_observations(table, data_names);
  MatchedTable matched = match_columns(std::move(table), data_names);
  renumber_data(matched.table, matched.positions, model);
  require_finite(matched, gap_rule(model));
  return take_simulations({&matched, 1}, 0).y;
}

/// The same for an `option` that takes just one.
inline Eigen::VectorXd read_observation(const std::string& path, const ModelInfo& model,
                                        const std::string& option) {
  const Eigen::MatrixXd observations = read_observations(path, model);
  if (observations.rows() > 1) {
    throw Error(path + " has " + counted(observations.rows(), "row") + ", but " + option +
                " takes one observation");
  }
  return observations.row(0).transpose();
}

}  // namespace condflow::cli
