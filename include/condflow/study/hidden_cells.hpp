// The values that a table lacks and that the user wants drawn, and the table without them.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "condflow/study/design.hpp"

namespace condflow::detail {

struct HiddenCell {
  Index row, column;  ///< Of the design's data.
};

/// Column after column.
inline std::vector<HiddenCell> hidden_cells(const Design& whole) {
  std::vector<HiddenCell> found;
  for (Index k = 0; k < whole.data.size(); ++k) {
    const bool hidden = is_among(whole.hidden, at(whole.data.names, k));
    for (Index i = hidden ? 0 : whole.rows() - whole.ahead; i < whole.rows(); ++i) {
      if (std::isnan(whole.data.values(i, k))) found.push_back({i, k});
    }
  }
  return found;
}

inline std::string name_of(HiddenCell cell, const Design& whole) {
  return sentence(at(whole.data.names, cell.column), "[", cell.row + 1, "]");
}

/// The data columns, but for hidden ones that have no value at all.
inline std::vector<std::string> seen_columns(const Design& whole) {
  std::vector<std::string> names = whole.data.names;
  std::erase_if(names, [&](const std::string& name) {
    return is_among(whole.hidden, name) &&
           whole.data.values.col(whole.data.find(name)).array().isNaN().all();
  });
  return names;
}

/// What a likelihood is of: these data columns, and no steps ahead.
inline Design seen_part(Design table, const std::vector<std::string>& columns) {
  table.data = table.data.named(columns);
  if (table.ahead == 0) return table;
  const Index rows = table.rows() - std::exchange(table.ahead, 0);
  for (NamedColumns* part : {&table.data, &table.conditions, &table.covariates})
    part->values = first_rows(part->values, rows);
  for (Grouping& factor : table.factors) factor.level_of.resize(static_cast<std::size_t>(rows));
  table.row_cells.resize(static_cast<std::size_t>(rows));
  table.layout = SeriesLayout(table.row_cells, table.conditions.values);
  return table;
}

/// The same part of some runs.
inline MatrixXd seen_values(const MatrixXd& runs, const Design& whole, const Design& seen) {
  std::vector<Index> places;
  for (Index step = 0; step < seen.steps(); ++step) {
    for (const std::string& name : seen.data.names)
      places.push_back(step * whole.data.size() + whole.data.find(name));
  }
  return picked_columns(runs, places);
}

}  // namespace condflow::detail
