#pragma once

#include <cstddef>
#include <filesystem>
#include <fstream>
#include <iostream>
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

namespace condflow::cli {

/// The names in a file that has a name and a value on each line.
struct NamesOnTheSide {
  Names of_numbers;  ///< Empty if the file is laid out otherwise.
  Names of_text;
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
  bool header_names_data = false;  // as "site,y" does, and "name,value" does not
  LineReader lines(bytes, Limits().line_bytes);
  for (std::string line; names.of_numbers.size() <= Limits().columns && lines.read(line);) {
    const std::vector<Cell> cells = cells_by_any_delimiter(line);
    if (line.starts_with('#') || cells.empty() || cells.front().text.empty()) continue;
    const std::string_view value = cells.back().text;
    const bool pair = cells.size() == 2 && !parse_cell(cells.front().text);
    if (parse_cell(value)) {
      if (!pair) return {};
      names.of_numbers.push_back(tidy(cells.front().text));
    } else if (pair) {
      const bool first = names.of_numbers.empty();
      if (first) header_names_data = folded(value) != U"value";
      if (!first || value.find_first_of("0123456789") != std::string_view::npos)
        names.of_text.push_back(tidy(cells.front().text));
    }
  }
  return header_names_data && names.of_numbers.size() == 1 ? NamesOnTheSide{} : names;
}

/// An observation whose columns are not known beforehand. A file of names, each with one value
/// beside it, is one row.
inline Table read_observed_table(const std::string& path) {
  std::stringstream text;
  if (path != "-" && !std::filesystem::is_regular_file(path_of(path))) return read_table(path);
  text << (path == "-" ? std::cin.rdbuf() : std::ifstream(path_of(path), std::ios::binary).rdbuf());
  text.clear();
  const std::string source = path == "-" ? "standard input" : path;
  std::istringstream copy(text.str());
  ByteReader bytes(copy, source);
  if (bytes.peek(npy_magic.size()) == npy_magic) return read_table(text, source);
  const NamesOnTheSide names = names_on_the_side(bytes);
  if (names.of_numbers.empty()) return read_table(text, source, {.leave_out_remarks = true});
  Table table =
      read_table(text, source,
                 {.expected = names.of_numbers, .only_expected = true, .may_be_transposed = true});
  if (!names.of_text.empty()) table.warnings.push_back(text_left_out(names.of_text, source));
  return table;
}

}  // namespace condflow::cli
