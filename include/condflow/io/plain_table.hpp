#pragma once

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include "condflow/detail/decimal.hpp"
#include "condflow/io/atomic_file.hpp"
#include "condflow/io/csv_text.hpp"

// CSV files that the library writes, and reads back exactly. It reads no others.

namespace condflow::detail {

inline std::string read_text(const std::filesystem::path& path) {
  std::ifstream in(path, std::ios::binary);
  require(in.is_open(), "cannot read ", path.string(), ": ",
          std::generic_category().message(errno));
  std::ostringstream text;
  text << in.rdbuf();
  return std::move(text).str();
}

inline void write_text(const std::filesystem::path& path, const std::string& text) {
  write_atomically(path, [&](std::ostream& out) { out << text; });
}

inline std::string plain_table(const std::vector<std::string>& names, const MatrixXd& rows) {
  std::string text = csv_header(names);
  for (Index i = 0; i < rows.rows(); ++i) {
    for (Index k = 0; k < rows.cols(); ++k) {
      text += std::isnan(rows(i, k)) ? "nan" : exact_text(rows(i, k));
      text += k + 1 < rows.cols() ? ',' : '\n';
    }
  }
  return text;
}

inline void write_plain_table(const std::filesystem::path& path,
                              const std::vector<std::string>& names, const MatrixXd& rows) {
  write_text(path, plain_table(names, rows));
}

inline bool has_header(const std::filesystem::path& path, const std::vector<std::string>& names) {
  return read_text(path).starts_with(csv_header(names));
}

inline MatrixXd read_plain_table(const std::filesystem::path& path,
                                 const std::vector<std::string>& names) {
  const std::string text = read_text(path);
  std::string_view rest = text;
  require(take_prefix(rest, csv_header(names)), path.string(),
          " is damaged: it does not begin with the expected column names");
  const Index rows = std::count(rest.begin(), rest.end(), '\n');
  require(rows * std::ssize(names) <= std::ssize(rest), path.string(),
          " is damaged: its rows are too short");
  MatrixXd table(rows, std::ssize(names));
  for (Index i = 0; i < rows; ++i) {
    for (Index k = 0; k < table.cols(); ++k) {
      const std::string_view cell = rest.substr(0, rest.find_first_of(",\n"));
      const std::optional<double> value = cell == "nan" ? not_a_number : decimal_number(cell);
      rest.remove_prefix(cell.size());
      require(value && take_prefix(rest, k + 1 < table.cols() ? "," : "\n"), path.string(),
              " is damaged in row ", i + 1, ", column ", k + 1);
      table(i, k) = *value;
    }
  }
  require(rest.empty(), path.string(), " is damaged: its last row is cut short");
  return table;
}

}  // namespace condflow::detail
