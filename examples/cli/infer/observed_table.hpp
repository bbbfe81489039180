#pragma once

#include <cstddef>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <sstream>
#include <string>
#include <vector>

#include "system/path.hpp"
#include "table/cell.hpp"
#include "table/line_reader.hpp"
#include "table/names.hpp"
#include "table/npy_header.hpp"
#include "table/table.hpp"

namespace condflow::cli {

/// An observation whose columns are not known beforehand. A file of names, each with one value
/// beside it, is one row.
inline Table read_observed_table(const std::string& path) {
  constexpr std::size_t most_names = Limits().columns;
  std::stringstream text;
  if (path != "-" && !std::filesystem::is_regular_file(path_of(path))) return read_table(path);
  text << (path == "-" ? std::cin.rdbuf() : std::ifstream(path_of(path), std::ios::binary).rdbuf());
  text.clear();
  const std::string source = path == "-" ? "standard input" : path;
  std::istringstream copy(text.str());
  ByteReader bytes(copy, source);
  if (bytes.peek(npy_magic.size()) == npy_magic) return read_table(text, source);
  Names names;
  bool other_numbers = false;
  LineReader lines(bytes, Limits().line_bytes);
  for (std::string line; names.size() <= most_names && lines.read(line);) {
    std::vector<Cell> cells;
    for (const char delimiter : std::string("\t;|,=: ")) {
      if (cells.size() < 2) split(line, delimiter, 3, cells);
    }
    if (line.starts_with('#') || cells.empty() || !parse_cell(cells.back().text)) continue;
    const bool pair = cells.size() == 2 && !parse_cell(cells.front().text);
    if (pair) names.push_back(tidy(cells.front().text));
    other_numbers = other_numbers || (!pair && !cells.front().text.empty());
  }
  if (names.empty() || other_numbers) return read_table(text, source, {.leave_out_remarks = true});
  return read_table(text, source,
                    {.expected = names, .only_expected = true, .may_be_transposed = true});
}

}  // namespace condflow::cli
