#pragma once

#include <array>
#include <charconv>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/detail/types.hpp"

// Numbers and names for people to read, the same in every locale.
namespace condflow::detail {

inline std::string number_text(double value, std::chars_format format, int precision) {
  std::array<char, 400> buffer{};  // The largest double has 309 digits.
  char* end =
      std::to_chars(buffer.data(), buffer.data() + buffer.size(), value, format, precision).ptr;
  return {buffer.data(), end};
}

inline std::string with_decimals(double value, int decimals) {
  const std::string text = number_text(value, std::chars_format::fixed, decimals);
  const bool negative_zero = text[0] == '-' && text.find_first_not_of("-0.") == std::string::npos;
  return negative_zero ? text.substr(1) : text;
}

inline std::string with_digits(double value, int digits) {
  return number_text(value, std::chars_format::general, digits);
}

inline std::string as_percent(double share) { return with_decimals(100 * share, 0) + "%"; }

/// "a, b and c". A long list ends in "and 7 more".
inline std::string as_list(std::vector<std::string> items, std::size_t most = 6) {
  if (items.size() > most) {
    const std::size_t rest = items.size() - most + 1;
    items.resize(most);
    items.back() = std::to_string(rest) + " more";
  }
  std::string text;
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (i > 0) text += i + 1 < items.size() ? ", " : " and ";
    text += items[i];
  }
  return text;
}

inline std::vector<std::string> names_at(const std::vector<std::string>& names,
                                         const std::vector<Index>& columns) {
  std::vector<std::string> chosen;
  chosen.reserve(columns.size());
  for (const Index column : columns) chosen.push_back(at(names, column));
  return chosen;
}

/// The name of a column, or one such as x3 if there is none.
inline std::string name_or_number(const std::vector<std::string>& names, Index column,
                                  std::string_view prefix) {
  if (column < std::ssize(names)) return at(names, column);
  return std::string(prefix) + std::to_string(column + 1);
}

}  // namespace condflow::detail
