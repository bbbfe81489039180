#pragma once

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "table/grouped_digits.hpp"
#include "table/unicode.hpp"

namespace condflow::cli {

inline constexpr std::string_view delimiters = "\t;|, ";

/// The text between two delimiters, without the spaces and quotes around it.
struct Cell {
  std::string_view text;
  bool quoted = false;
};

/// The cell's text, fit to print, with one quote for each doubled one.
inline std::string word_in(const Cell& cell) {
  std::string text;
  for (std::size_t i = 0; i < cell.text.size(); ++i) {
    text += cell.text[i];
    if (cell.quoted && cell.text[i] == '"') ++i;
  }
  return tidy(text);
}

/// Where the quote that opens at `open` closes, or npos. Two quotes in a row stand for one.
inline std::size_t closing_quote(std::string_view line, std::size_t open) {
  std::size_t at = line.find('"', open + 1);
  while (at != std::string_view::npos && line.substr(at).starts_with("\"\"")) {
    at = line.find('"', at + 2);
  }
  return at;
}

/// Splits a line into `cells`, and stops once there are more than `most`. The delimiter ' ' stands
/// for any run of spaces and tabs.
inline void split(std::string_view line, char delimiter, std::size_t most,
                  std::vector<Cell>& cells) {
  const auto is_padding = [delimiter](char c) { return c == ' ' || (c == '\t' && c != delimiter); };
  cells.clear();
  for (std::size_t begin = 0; begin <= line.size() && cells.size() <= most;) {
    while (begin < line.size() && is_padding(line[begin])) ++begin;
    if (delimiter == ' ' && begin == line.size()) return;
    const bool opens = line.substr(begin).starts_with('"');
    const std::size_t close = opens ? closing_quote(line, begin) : begin;
    const std::size_t end =
        std::min(line.size(),
                 delimiter == ' ' ? line.find_first_of(" \t", close) : line.find(delimiter, close));
    std::string_view text = line.substr(begin, end - begin);
    while (!text.empty() && is_padding(text.back())) text.remove_suffix(1);
    const bool quoted = opens && close == begin + text.size() - 1;
    cells.push_back({quoted ? text.substr(1, text.size() - 2) : text, quoted});
    begin = end + 1;
  }
}

/// A number as C writes it, with nothing after it. Too large a one is infinite.
inline std::optional<double> parse_plain(std::string_view text) {
  double value = 0;
  const char* const end = text.data() + text.size();
  const auto result = fast_float::from_chars(text.data(), end, value);
  if (result.ec == std::errc::invalid_argument || result.ptr != end) return std::nullopt;
  return value;
}

/// What spreadsheets show in a cell whose formula failed. They begin like comments.
inline bool starts_with_spreadsheet_error(std::string_view text) {
  constexpr std::array errors{"#N/A",   "#DIV/0!", "#NUM!",   "#VALUE!", "#REF!",
                              "#NAME?", "#NULL!",  "#SPILL!", "#CALC!"};
  return std::any_of(errors.begin(), errors.end(),
                     [text](const char* error) { return text.starts_with(error); });
}

/// What a program writes where it has lost a value: Fortran's stars, a spreadsheet's ####, or its
/// error in any language, such as #REF! or #BEZUG!.
inline bool is_lost_value(std::string_view text) {
  const auto repeats = [text](char c) {
    return text.find_first_not_of(c) == std::string_view::npos;
  };
  if (text.size() < 2) return false;
  return repeats('*') || repeats('#') || starts_with_spreadsheet_error(text) ||
         text.starts_with("Err:") ||
         (text.front() == '#' && (text.back() == '!' || text.back() == '?') &&
          text.find(' ') == std::string_view::npos);
}

/// Whether a cell begins as the label #2 does, and not as "# a note" or "## a heading".
inline bool is_hash_label(std::string_view text) {
  return text.size() > 1 && text[0] == '#' && text.find_first_of(" \t#", 1) != 1;
}

/// Rewrites thousands, parentheses, a decimal comma, a leading plus, a typographic minus and
/// Fortran's exponents as C's.
inline std::string in_plain_notation(std::string text) {
  constexpr std::string_view apostrophe = "\xE2\x80\x99";
  constexpr std::size_t longest_grouped = 64;
  for (std::size_t at = 0; (at = text.find(apostrophe)) < longest_grouped;) {
    text.replace(at, apostrophe.size(), 1, '\'');
  }
  if (in_parentheses(text)) text = '-' + text.substr(1, text.size() - 2);
  if (auto plain = ungrouped(text)) text = std::move(plain->text);
  constexpr std::string_view minus = "\xE2\x88\x92";
  for (int sign = 0; sign < 2; ++sign) {  // That of the number, and that of its exponent.
    const std::size_t at = text.find(minus);
    if (at != std::string::npos) text.replace(at, minus.size(), 1, '-');
  }
  if (text.starts_with('+') && !text.starts_with("+-")) text.erase(0, 1);
  // Fortran drops the letter from an exponent of three digits: 1.5-100.
  const std::size_t sign = text.find_last_not_of(digits);
  if (sign != std::string::npos && sign + 4 == text.size() && text.find('.') < sign &&
      (text[sign] == '-' || text[sign] == '+') && text.find_first_of("de") == std::string::npos) {
    text.insert(sign, 1, 'e');
  }
  std::replace(text.begin(), text.end(), 'd', 'e');
  if (!text.ends_with(',') && !text.starts_with(',')) {
    std::replace(text.begin(), text.end(), ',', '.');
  }
  return text;
}

/// Rewrites the full-width digits and signs of East Asian keyboards as ASCII's.
inline std::string in_narrow_forms(std::string_view text) {
  constexpr char32_t first = U'\uFF01';
  constexpr char32_t last = U'\uFF5E';
  std::string narrow;
  for (const char32_t code : decode(text)) {
    append_utf8(narrow, code >= first && code <= last ? code - first + U'!' : code);
  }
  return narrow;
}

/// The value of a cell: NaN if it is marked as missing, and empty if it is text.
inline std::optional<double> parse_cell(std::string_view cell) {
  if (const auto value = parse_plain(cell)) return value;
  const bool plain_ascii =
      std::all_of(cell.begin(), cell.end(), [](char c) { return c > ' ' && c <= '~'; });
  std::string text = plain_ascii ? std::string(cell) : in_narrow_forms(tidy(cell));
  const bool failed =
      starts_with_spreadsheet_error(text) && text.find_first_of(delimiters) == std::string::npos;
  for (char& c : text) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;

  constexpr std::array<std::string_view, 7> missing{"",     "na",   "n/a",    "<na>",
                                                    "null", "none", "missing"};
  if (failed || std::find(missing.begin(), missing.end(), text) != missing.end()) {
    return std::numeric_limits<double>::quiet_NaN();
  }
  if (text == "true" || text == "false") return text == "true" ? 1 : 0;
  return parse_plain(in_plain_notation(std::move(text)));
}

}  // namespace condflow::cli
