#include "table/table.hpp"

#include <array>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <limits>
#include <new>
#include <string_view>
#include <system_error>
#include <type_traits>
#include <utility>

#include "condflow/error.hpp"
#include "system/path.hpp"
#include "table/npy_reader.hpp"
#include "table/text_reader.hpp"

namespace condflow::cli {
namespace {

/// Names the files that people mistake for a table that can be read.
void refuse_other_formats(ByteReader& bytes) {
  using namespace std::string_view_literals;
  constexpr std::array formats{
      std::pair{"\x1F\x8B"sv, "is compressed; pipe it through `gzip -dc` and give - as the file"},
      std::pair{"PK\x03\x04"sv, "is a zip archive, such as .xlsx or .npz; save it as CSV or .npy"},
      std::pair{"\xD0\xCF\x11\xE0"sv, "is an Excel workbook; save it as CSV"},
      std::pair{"PAR1\x15"sv, "is a Parquet file; save it as CSV or .npy"},
      std::pair{"\x89HDF"sv, "is an HDF5 file; save it as CSV or .npy"},
      std::pair{"\xFF\xFE\0\0"sv, "is UTF-32 text; save it as UTF-8"},
  };
  for (const auto& [magic, cause] : formats) {
    if (bytes.peek(magic.size()) == magic) throw Error(bytes.source() + " " + cause);
  }
}

}  // namespace

std::string Table::where(std::size_t row, std::size_t column) const {
  return place(source, share.index + row * share.count, lines.empty() ? 0 : lines[row]) +
         ", column " + in_quotes(names[column]);
}

void Table::restore_blank_rows(std::size_t count) {
  const auto restore = [&](auto& cells, auto blank) {
    std::remove_reference_t<decltype(cells)> all;
    for (std::size_t row = 0, next = 0; row <= cells.size(); ++row) {
      for (; next < count && blank_rows[next] == row; ++next) all.push_back(blank);
      if (row < cells.size()) all.push_back(cells[row]);
    }
    cells = std::move(all);
  };
  for (auto& column : columns) restore(column, std::numeric_limits<double>::quiet_NaN());
  if (count > 0) restore(lines, std::size_t{0});
  blank_rows.clear();
}

Table read_table(std::istream& in, const std::string& source, const ReadOptions& options) {
  try {
    Table table;
    table.source = source;
    table.share = options.share;
    ByteReader bytes(in, source);
    refuse_other_formats(bytes);
    if (bytes.peek(npy_magic.size()) == npy_magic) {
      NpyReader(bytes, options, table).read();
    } else {
      TextReader(bytes, options, table).read();
    }
    return table;
  } catch (const std::bad_alloc&) {
    throw Error(source + " does not fit in memory; each number takes 8 bytes");
  }
}

Table read_table(const std::string& path, const ReadOptions& options) {
  if (path == "-") return read_table(std::cin, "standard input", options);
  std::error_code ignored;
  if (std::filesystem::is_directory(path_of(path), ignored)) {
    throw Error("cannot read " + path + ": it is a folder");
  }
  std::ifstream file(path_of(path), std::ios::binary);
  if (!file) throw Error("cannot read " + path + ": " + std::generic_category().message(errno));
  return read_table(file, path, options);
}

}  // namespace condflow::cli
