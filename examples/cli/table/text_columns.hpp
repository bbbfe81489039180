#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include "table/layout.hpp"

// Tells columns of remarks, and of words, from columns of numbers with a bad cell.

namespace condflow::cli {

/// Whether text that is no number was meant as one: 1.234,5 or 5% or 12 kg or $3.
inline bool looks_like_a_number(std::string_view text) {
  constexpr std::size_t longest_unit = 4;
  const std::size_t first = text.find_first_of(digits);
  if (first == std::string_view::npos) return false;
  const std::size_t end = text.find_last_of(digits) + 1;
  const auto is_letter = [](char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); };
  return std::none_of(text.begin(), text.begin() + first, is_letter) &&
         text.substr(first, end - first).find_first_not_of("0123456789.,' ") == std::string::npos &&
         text.size() - end <= longest_unit;
}

/// A model may well be called "null" or "none", so among words those are no missing values.
inline bool is_word(std::string_view text) {
  const auto value = parse_cell(text);
  if (!value || !std::isnan(*value)) return !value;
  const std::u32string key = folded(text);
  return key == U"null" || key == U"none";
}

/// Whether the text is a number only to Fortran, and to others a range or dice: 0.5-100 or 2d6.
inline bool is_number_only_to_fortran(std::string_view text) {
  const std::size_t mark = text.find_last_not_of(digits);
  if (mark == std::string_view::npos || mark == 0 || mark + 1 == text.size()) return false;
  if (text[mark] == 'd' || text[mark] == 'D') return text.find('.') == std::string_view::npos;
  return (text[mark] == '-' || text[mark] == '+') &&
         (text[mark - 1] == '.' || digits.find(text[mark - 1]) != std::string_view::npos);
}

/// Whether a cell that names a condition or an outcome would change if it were read as a number.
inline bool is_label(std::string_view text) {
  return is_word(text) || is_number_only_to_fortran(text);
}

/// What some cells of one column were.
struct CellCounts {
  std::size_t numbers = 0;  ///< With those that only look like one.
  std::size_t texts = 0;
  std::size_t words = 0;
  std::size_t truths = 0;  ///< The numbers that were TRUE or FALSE.
  std::size_t labels = 0;  ///< The numbers that only looked like one.

  void add(std::string_view text) {
    const auto value = parse_cell(text);
    if (value ? !std::isnan(*value) : looks_like_a_number(text)) {
      ++numbers;
      labels += is_label(text) ? 1U : 0U;
      truths += value && (text.ends_with('e') || text.ends_with('E')) ? 1U : 0U;
      return;
    }
    texts += value ? 0U : 1U;
    words += is_word(text) ? 1U : 0U;
  }

  [[nodiscard]] bool numeric() const { return numbers > 0 && numbers >= texts; }
  [[nodiscard]] bool labelled() const { return labels > 0 && labels == numbers; }
  [[nodiscard]] bool remarks() const { return texts > numbers; }
  [[nodiscard]] bool worded() const { return remarks() || (numbers == 0 && words > 0); }
};

}  // namespace condflow::cli
