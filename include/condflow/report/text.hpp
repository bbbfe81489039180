#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/detail/unicode.hpp"

// Text for a terminal.

namespace condflow::detail::reports {

using Names = std::vector<std::string>;

/// Such as "1 row" and "2 rows".
template <std::integral Count>
std::string counted(Count count, std::string_view noun) {
  return std::to_string(count) + " " + std::string(noun) + (count == 1 ? "" : "s");
}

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

/// A message of the library, which begins with a word of its own, as a sentence.
inline std::string as_sentence(std::string message) {
  if (!message.empty() && message[0] >= 'a' && message[0] <= 'z') {
    message[0] = static_cast<char>(message[0] - 'a' + 'A');
  }
  return message.ends_with('.') ? message : message + ".";
}

}  // namespace condflow::detail::reports
