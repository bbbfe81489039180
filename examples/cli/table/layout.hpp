#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <tuple>
#include <vector>

#include "table/cell.hpp"
#include "table/names.hpp"
#include "table/record_reader.hpp"
#include "table/table.hpp"

// Finds the delimiter and the columns of a text table from its first records.

namespace condflow::cli {

/// A record as one delimiter splits it.
struct SplitRecord {
  const Record* record = nullptr;
  std::vector<Cell> cells;
  std::size_t numbers = 0;
  std::size_t texts = 0;  ///< Cells that are neither numbers nor marked as missing.
};

inline SplitRecord split_record(const Record& record, char delimiter, const Limits& limits) {
  SplitRecord result;
  result.record = &record;
  split(record.text, delimiter, limits.columns, result.cells);
  for (const Cell& cell : result.cells) {
    const auto value = parse_cell(cell.text);
    if (!value) ++result.texts;
    if (value && !std::isnan(*value)) ++result.numbers;
  }
  return result;
}

/// The commonest number of cells among the records with numbers, or else among all.
inline std::size_t usual_width(std::span<const SplitRecord> rows) {
  const bool any_numbers =
      std::any_of(rows.begin(), rows.end(), [](const SplitRecord& row) { return row.numbers > 0; });
  std::map<std::size_t, std::size_t> counts;
  std::size_t width = 0;
  for (const SplitRecord& row : rows) {
    if (any_numbers && row.numbers == 0) continue;
    const std::size_t count = ++counts[row.cells.size()];
    if (count >= counts[width]) width = row.cells.size();
  }
  return width;
}

/// The cells as names. The apostrophe that keeps a name from being a formula goes.
inline Names names_in(const SplitRecord& row) {
  Names names;
  for (const Cell& cell : row.cells) {
    const std::string text = word_in(cell);
    names.push_back(text.starts_with('\'') && is_formula(text) ? text.substr(1) : text);
  }
  return names;
}

/// How many of the expected names and patterns the record has. Globs do not match numbers.
inline std::size_t count_expected(const SplitRecord& row, const Names& expected) {
  std::set<std::u32string> all;
  Names texts;
  for (std::string& name : names_in(row)) {
    all.insert(folded(name));
    if (!parse_cell(name)) texts.push_back(std::move(name));
  }
  const NameIndex index(std::move(texts));
  return static_cast<std::size_t>(
      std::count_if(expected.begin(), expected.end(), [&](const std::string& pattern) {
        const bool plain = pattern.find_first_of("*?:") == std::string::npos;
        return all.contains(folded(pattern)) || (!plain && !index.match(pattern).empty());
      }));
}

/// Whether a line without numbers is split, and all below it alike but for copies of its titles.
inline bool is_rectangular(std::span<const SplitRecord> rows) {
  const auto header = std::find_if(rows.begin(), rows.end(),
                                   [](const SplitRecord& row) { return row.cells.size() > 1; });
  if (header == rows.end() || header->numbers > 0) return false;
  return std::all_of(header, rows.end(), [&](const SplitRecord& row) {
    const auto same = [&](const SplitRecord& title) {
      return title.record->text == row.record->text;
    };
    return row.cells.size() == header->cells.size() || std::any_of(rows.begin(), header, same);
  });
}

/// The delimiter that brings out the most expected names, then a rectangle, then the most numbers,
/// then the least text. Spaces, which words may hold, make no rectangle. Where there are no
/// numbers, as in a header alone, it is the first that splits the last line. But lines under a
/// single name are a column of words, which may hold spaces.
inline char find_delimiter(std::span<const Record> records, const ReadOptions& options) {
  char best = delimiters.front();
  std::tuple<std::size_t, bool, std::size_t, std::ptrdiff_t> best_score{0, false, 0, 0};
  for (const char delimiter : delimiters) {
    std::size_t matches = 0;
    std::size_t numbers = 0;
    std::ptrdiff_t texts = 0;
    std::vector<SplitRecord> rows;
    for (const Record& record : records) {
      const SplitRecord& row = rows.emplace_back(split_record(record, delimiter, options.limits));
      if (row.texts > 0) matches = std::max(matches, count_expected(row, options.expected));
      numbers += row.numbers;
      texts += static_cast<std::ptrdiff_t>(row.texts);
    }
    // A glob also matches a line that is not split, and a word of a title is no column.
    const bool rectangular = delimiter != ' ' && is_rectangular(rows);
    const bool under_one_name =
        delimiter == ' ' && rows.size() > 2 && rows.front().cells.size() == 1;
    const bool splits = rectangular || (rows.back().cells.size() > 1 && !under_one_name);
    const std::tuple score{numbers > 0 || (splits && delimiter != ' ') ? matches : 0, rectangular,
                           numbers, numbers > 0 ? -texts : static_cast<std::ptrdiff_t>(splits)};
    if (score > best_score) std::tie(best, best_score) = std::pair{delimiter, score};
  }
  return best;
}

/// R's write.table starts each row with its name, and gives that column no cell in the header. The
/// names are quoted, unlike numbers, or they count the rows.
inline bool has_row_names(std::span<const SplitRecord> rows, std::size_t header_width) {
  if (rows.empty() || usual_width(rows) != header_width + 1) return false;
  bool quoted = true;
  bool counting = rows.size() >= 3;
  bool last_filled = false;
  const std::size_t first = rows.front().cells.front().text == "0" ? 0 : 1;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const std::vector<Cell>& cells = rows[i].cells;
    quoted = quoted && cells.front().quoted &&
             std::any_of(cells.begin(), cells.end(), [](const Cell& cell) { return !cell.quoted; });
    counting = counting && cells.front().text == std::to_string(first + i);
    last_filled = last_filled || !cells.back().text.empty();
  }
  return last_filled && (quoted || counting);
}

/// Whether the column is the index that pandas or R wrote: it has no name of its own, and no
/// fractions.
inline bool is_index_column(const std::string& name, std::size_t column,
                            std::span<const SplitRecord> rows) {
  const bool made_up = name.starts_with("Unnamed: 0") || name == "...1";
  if (!made_up && (!name.empty() || column > 0)) return false;
  return std::none_of(rows.begin(), rows.end(), [column](const SplitRecord& row) {
    if (column >= row.cells.size() || row.cells[column].quoted) return false;
    const auto value = parse_cell(row.cells[column].text);
    return value && *value > std::floor(*value);
  });
}

inline bool is_empty_column(std::size_t column, std::span<const SplitRecord> rows) {
  return std::all_of(rows.begin(), rows.end(), [column](const SplitRecord& row) {
    return column >= row.cells.size() || row.cells[column].text.empty();
  });
}

}  // namespace condflow::cli
