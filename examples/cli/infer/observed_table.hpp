#pragma once

#include <cstddef>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <set>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include "system/path.hpp"
#include "table/cell.hpp"
#include "table/line_reader.hpp"
#include "table/names.hpp"
#include "table/npy_header.hpp"
#include "table/table.hpp"
#include "table/text_columns.hpp"

namespace condflow::cli {

/// The names in a file that has a name and a value on each line.
struct NamesOnTheSide {
  Names of_numbers;  ///< Empty if the file is laid out otherwise.
  Names of_text;
  bool headed = false;  ///< By names of data, as "site,y" is, and "name,value" is not.
};

inline std::vector<Cell> cells_by_any_delimiter(const std::string& line) {
  constexpr std::size_t most_cells = 16;
  std::vector<Cell> cells;
  for (const char delimiter : std::string("\t;|,=: ")) {
    if (cells.size() < 2) split(line, delimiter, most_cells, cells);
  }
  while (cells.size() > 2 && cells.back().text.empty()) cells.pop_back();
  return cells;
}

inline NamesOnTheSide names_on_the_side(ByteReader& bytes) {
  NamesOnTheSide names;
  LineReader lines(bytes, Limits().line_bytes);
  for (std::string line; names.of_numbers.size() <= Limits().columns && lines.read(line);) {
    const std::vector<Cell> cells = cells_by_any_delimiter(line);
    if (line.starts_with('#') || cells.empty() || cells.front().text.empty()) continue;
    const std::string_view value = cells.back().text;
    const bool pair = cells.size() == 2 && !parse_cell(cells.front().text);
    if (parse_cell(value) || (pair && looks_like_a_number(value))) {
      if (!pair) return {};
      names.of_numbers.push_back(tidy(cells.front().text));
    } else if (pair) {
      const bool first = names.of_numbers.empty();
      if (first) names.headed = folded(value) != U"value";
      if (!first || value.find_first_of("0123456789") != std::string_view::npos)
        names.of_text.push_back(tidy(cells.front().text));
    }
  }
  return names.headed && names.of_numbers.size() == 1 ? NamesOnTheSide{} : names;
}

inline void require_few_values(const std::string& source, std::size_t values) {
  if (values <= Limits().columns) return;
  throw Error(source + " has more than the limit of " + counted(Limits().columns, "value") +
              " for one observation; summarise them, or give them with --trials or --series");
}

/// Trials of a word and a number look much like names with their values.
inline bool could_be_trials(const NamesOnTheSide& names) {
  return names.headed || std::set(names.of_numbers.begin(), names.of_numbers.end()).size() <
                             names.of_numbers.size();
}

/// An observation whose columns are not known beforehand. A file of names, each with one value
/// beside it, is one row.
inline Table read_observed_table(const std::string& path, const ReadOptions& options) {
  std::stringstream text;
  if (path != "-" && !std::filesystem::is_regular_file(path_of(path)))
    return read_table(path, options);
  text << (path == "-" ? std::cin.rdbuf() : std::ifstream(path_of(path), std::ios::binary).rdbuf());
  text.clear();
  const std::string source = path == "-" ? "standard input" : path;
  std::istringstream copy(text.str());
  ByteReader bytes(copy, source);
  if (bytes.peek(npy_magic.size()) == npy_magic) return read_table(text, source, options);
  NamesOnTheSide names = names_on_the_side(bytes);
  if (names.of_numbers.empty() || (options.any_may_be_worded && could_be_trials(names))) {
    return read_table(text, source, options);
  }
  require_few_values(source, names.of_numbers.size());
  for (const std::string& pattern : options.ignore) {
    const Positions ignored = NameIndex(names.of_numbers).match(pattern);
    for (const std::size_t k : ignored) names.of_numbers[k].clear();
    std::erase(names.of_numbers, "");
  }
  Table table =
      read_table(text, source,
                 {.expected = names.of_numbers, .only_expected = true, .may_be_transposed = true});
  if (!names.of_text.empty()) table.warnings.push_back(text_left_out(names.of_text, source));
  return table;
}

}  // namespace condflow::cli
