#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

// Numbers as people and accountants write them: 1.272,25 and 1 272,25 and (0.2).

namespace condflow::cli {

inline constexpr std::string_view digits = "0123456789";

struct Ungrouped {
  std::string text;  ///< Without the separators.
  char separator;
};

/// Empty unless the digits come in threes, with a separator that cannot be a decimal mark. So 1,272
/// is left to `DecimalMarks`.
inline std::optional<Ungrouped> ungrouped(std::string_view number) {
  constexpr std::size_t group = 3;
  const std::size_t first = number.find_first_of(digits);
  if (first == std::string_view::npos || number[first] == '0' ||
      number.substr(0, first).find_first_of(".,") != std::string_view::npos) {
    return std::nullopt;
  }
  const auto end_of_digits = [number](std::size_t from) {
    return std::min(number.find_first_not_of(digits, from), number.size());
  };
  std::size_t at = end_of_digits(first);
  if (at == number.size() || at - first > group) return std::nullopt;
  Ungrouped plain{std::string(number.substr(0, at)), number[at]};
  if (std::string_view("., '").find(plain.separator) == std::string_view::npos) return std::nullopt;
  std::size_t groups = 0;
  for (; at < number.size() && number[at] == plain.separator; at += 1 + group, ++groups) {
    if (end_of_digits(at + 1) != at + 1 + group) return std::nullopt;
    plain.text += number.substr(at + 1, group);
  }
  const std::string_view rest = number.substr(at);
  const bool decimals = rest.starts_with('.') || rest.starts_with(',');
  const bool could_mark_decimals = plain.separator == '.' || plain.separator == ',';
  if (could_mark_decimals && groups == 1 && !decimals) return std::nullopt;
  plain.text += rest;
  return plain;
}

/// As accountants write a negative number.
inline bool in_parentheses(std::string_view number) {
  return number.size() > 2 && number.front() == '(' && number.back() == ')' &&
         (digits.find(number[1]) != std::string_view::npos || number[1] == '.');
}

}  // namespace condflow::cli
