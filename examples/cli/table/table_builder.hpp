#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <vector>

#include "condflow/error.hpp"
#include "table/names.hpp"
#include "table/table.hpp"

// What the readers of text and of .npy share.

namespace condflow::cli {

/// `row` counts from 0. `line` is 0 in a file that has no lines.
inline std::string place(const std::string& source, std::size_t row, std::size_t line) {
  return source + ", row " + std::to_string(row + 1) +
         (line > 0 ? " (line " + std::to_string(line) + ")" : "");
}

inline void require_within_limit(const std::string& source, std::size_t count, std::size_t limit,
                                 const char* noun) {
  if (count > limit) {
    throw Error(source + " has more than the limit of " + counted(limit, noun));
  }
}

inline void require_room_for(std::size_t rows, const Table& table, const Limits& limits) {
  require_within_limit(table.source, rows, limits.rows, "row");
  require_within_limit(table.source, rows * table.names.size(), limits.cells, "number");
}

/// Gives `table` an empty column for each of the file's `names` that the options keep, and returns
/// their positions. An empty name marks a column that holds no data.
inline Positions add_columns(Table& table, const Names& names, const ReadOptions& options) {
  std::set<std::string> ignored;
  const NameIndex index(names);
  for (const std::string& pattern : options.ignore) {
    const Positions matched = index.match(pattern);
    for (const std::size_t position : matched) ignored.insert(names[position]);
    if (matched.empty()) {
      table.warnings.push_back("--ignore " + in_quotes(pattern) + " matches no column of " +
                               table.source + ".");
    }
  }
  std::set<std::u32string> expected;
  for (const std::string& name : options.expected) expected.insert(folded(name));

  Positions kept;
  std::set<std::string> seen;
  for (std::size_t position = 0; position < names.size(); ++position) {
    const std::string& name = names[position];
    if (name.empty()) continue;
    const bool unwanted = options.only_expected && table.named && !expected.contains(folded(name));
    if (unwanted || ignored.contains(name)) {
      table.left_out.push_back(name);
      continue;
    }
    if (!seen.insert(name).second) {
      throw Error(table.source + " has two columns named " + in_quotes(name));
    }
    table.names.push_back(name);
    kept.push_back(position);
  }
  table.columns.resize(kept.size());
  return kept;
}

}  // namespace condflow::cli
