#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <numeric>
#include <span>
#include <string>
#include <vector>

#include "condflow/error.hpp"
#include "table/names.hpp"
#include "table/table.hpp"

// Picks a table's columns by name.

namespace condflow::cli {

inline Names joined(Names first, const Names& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

/// Ends a message about a column that was not found.
inline std::string its_columns(const Table& table) {
  return (table.named ? "; its columns are " : "; it has no header, so its columns are ") +
         listed(joined(table.names, table.left_out));
}

/// The column for each of `names`. A table without names, and with just that many columns, is taken
/// to have them in that order.
inline Positions find_columns(const Table& table, const Names& names) {
  const NameIndex index(table.names);
  Positions positions;
  Names missing;
  for (const std::string& name : names) {
    const auto found = index.find(name);
    // Where both r and R are wanted, one column must not stand for both.
    if (found &&
        (table.names[*found] == name ||
         std::find(names.begin(), names.end(), table.names[*found]) == names.end()) &&
        std::find(positions.begin(), positions.end(), *found) == positions.end()) {
      positions.push_back(*found);
    } else {
      missing.push_back(name);
    }
  }
  if (missing.empty()) return positions;
  if (table.named || table.names.size() != names.size()) {
    throw Error(table.source + " lacks the column" + (missing.size() > 1 ? "s " : " ") +
                listed(missing) + its_columns(table));
  }
  positions.resize(names.size());
  std::iota(positions.begin(), positions.end(), std::size_t{0});
  return positions;
}

/// Moves columns into `rows`, and frees each as it goes, so that no number is held twice for long.
inline void move_columns(Table& table, std::span<const std::size_t> positions,
                         Eigen::Ref<Eigen::MatrixXd> rows) {
  Eigen::Index next = 0;
  for (const std::size_t position : positions) {
    const std::vector<double> column = std::move(table.columns[position]);
    rows.col(next++) = Eigen::Map<const Eigen::VectorXd>(column.data(), rows.rows());
  }
}

}  // namespace condflow::cli
