#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "table/layout.hpp"

// Tells the header of a text table from the titles above it and the rows below it.

namespace condflow::cli {

inline bool is_text(const Cell& cell) { return !parse_cell(cell.text); }

inline bool is_number(const Cell& cell) {
  const auto value = parse_cell(cell.text);
  return value && !std::isnan(*value);
}

/// Whether two lines differ only in their quotes and spaces.
inline bool same_line(std::string_view first, std::string_view second) {
  for (std::size_t i = 0, j = 0;; ++i, ++j) {
    i = first.find_first_not_of("\" ", i);
    j = second.find_first_not_of("\" ", j);
    if (i == std::string_view::npos || j == std::string_view::npos) return i == j;
    if (first[i] != second[j]) return false;
  }
}

/// Whether the cells are 0, 1, 2, ..., perhaps after an empty one: pandas' default names.
inline bool counts_columns(const SplitRecord& row) {
  const std::size_t skip = row.cells.front().text.empty() ? 1 : 0;
  for (std::size_t i = skip; i < row.cells.size(); ++i) {
    if (row.cells[i].text != std::to_string(i - skip)) return false;
  }
  return row.cells.size() > skip;
}

/// Whether a record without text holds names all the same, such as wavelengths.
inline bool is_numeric_header(const SplitRecord& row, const Names& expected) {
  const std::size_t matches = count_expected(row, expected);
  if (counts_columns(row)) return matches > 0 || row.cells.front().text.empty();
  return matches == expected.size() && matches >= std::max<std::size_t>(row.numbers, 2);
}

/// Whether the record at `at` has text over a column of only numbers, where `title` has neither
/// that text nor an expected name. A column with such a name may mix words and numbers.
inline bool heads_numbers(std::span<const SplitRecord> rows, std::size_t at,
                          const SplitRecord& title, const Names& expected) {
  const Positions named = NameIndex(names_in(title)).match_any(expected);
  const SplitRecord& head = rows[at];
  for (std::size_t k = 0; k < std::min(head.cells.size(), title.cells.size()); ++k) {
    if (!is_text(head.cells[k]) || head.cells[k].text == title.cells[k].text) continue;
    if (std::count(named.begin(), named.end(), k) > 0) continue;
    bool numbers = false;
    bool texts = false;
    for (const SplitRecord& row : rows.subspan(at + 1)) {
      if (k >= row.cells.size() || same_line(row.record->text, head.record->text)) continue;
      numbers = numbers || is_number(row.cells[k]);
      texts = texts || is_text(row.cells[k]);
    }
    if (numbers && !texts) return true;
  }
  return false;
}

/// R's write.table quotes each name, and its header is one cell short of rows that begin with their
/// numbers.
inline bool begins_as_r_table(std::span<const SplitRecord> rows) {
  const auto all_quoted = [](const SplitRecord& row) {
    return std::all_of(row.cells.begin(), row.cells.end(),
                       [](const Cell& cell) { return cell.quoted; });
  };
  return rows.size() > 1 && all_quoted(rows[0]) && is_number(rows[1].cells.front()) &&
         has_row_names(rows.subspan(1), rows[0].cells.size());
}

/// Of the records above the first that has only numbers, the one with the most expected names, then
/// the right width, then the most text in columns with numbers, then the most text after the first
/// cell, which an index leaves empty. Of equals it is the first, since a row of words may hold
/// anything, unless the next cannot be a row.
inline std::optional<std::size_t> find_header(std::span<const SplitRecord> rows,
                                              const Names& expected) {
  const std::size_t width = usual_width(rows);
  if (begins_as_r_table(rows)) return 0;
  std::vector<bool> has_numbers(width);
  for (const SplitRecord& row : rows) {
    for (std::size_t k = 0; k < width && row.cells.size() == width; ++k) {
      has_numbers[k] = has_numbers[k] || is_number(row.cells[k]);
    }
  }
  std::optional<std::size_t> best;
  std::tuple<std::size_t, bool, std::size_t, std::size_t> best_score;
  bool row_since = false;  // below the best
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const SplitRecord& row = rows[i];
    const std::size_t matches = count_expected(row, expected);
    if (row.texts == 0 && (row.numbers > 0 || matches == 0)) {
      if (row.numbers == 0 || row.cells.size() != width) continue;
      const bool open = !best || std::get<0>(best_score) == 0;
      return open && is_numeric_header(row, expected) ? i : best;
    }
    std::size_t among_numbers = 0;
    for (std::size_t k = 0; k < std::min(width, row.cells.size()); ++k) {
      among_numbers += has_numbers[k] && is_text(row.cells[k]) ? 1U : 0U;
    }
    const std::tuple score{matches, row.cells.size() == width, among_numbers,
                           row.texts - (is_text(row.cells.front()) ? 1U : 0U)};
    const bool below_title = best && score == best_score && matches > 0 && row.numbers == 0 &&
                             !row_since && heads_numbers(rows, i, rows[*best], expected);
    row_since = row_since || row.cells.size() == width;
    if (!best || score > best_score || below_title) {
      std::tie(best, best_score, row_since) = std::tuple{i, score, false};
    }
  }
  return best;
}

}  // namespace condflow::cli
