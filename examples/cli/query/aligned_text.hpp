#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <vector>

#include "table/names.hpp"

namespace condflow::cli {

/// Rows of equal length as lines of text: the first column flush left, and the others flush right.
inline std::string aligned_text(const std::vector<Names>& rows) {
  std::vector<std::size_t> widths(rows.front().size());
  for (const Names& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i)
      widths[i] = std::max(widths[i], decode(tidy(row[i])).size());
  }
  std::string text;
  for (const Names& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string cell = tidy(row[i]);
      const std::string padding(widths[i] - decode(cell).size(), ' ');
      text += "  " + (i == 0 ? cell + padding : padding + cell);
    }
    text += '\n';
  }
  return text;
}

}  // namespace condflow::cli
