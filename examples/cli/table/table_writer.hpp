#pragma once

#include <Eigen/Core>
#include <bit>
#include <cstdint>
#include <filesystem>
#include <map>
#include <ostream>
#include <string>
#include <utility>

#include "condflow/io/csv_text.hpp"
#include "table/names.hpp"
#include "table/npy_header.hpp"

namespace condflow::cli {

enum class TableFormat : std::uint8_t { csv, npy };

inline TableFormat format_for(const std::filesystem::path& path) {
  return folded(path.extension().string()) == U".npy" ? TableFormat::npy : TableFormat::csv;
}

using detail::csv_header;
using detail::csv_name;

/// Writes a table in parts, so that it need not be in memory at once. In .npy it is a plain array
/// of doubles, which has no names.
class TableWriter {
 public:
  /// `rows` is the number in all parts.
  TableWriter(std::ostream& out, TableFormat format, const Names& names, Eigen::Index rows)
      : out_(&out), format_(format) {
    out << (format == TableFormat::npy ? npy_header(rows, names.size()) : csv_header(names));
  }

  /// Makes a CSV show this value of this column as a word.
  void spell(Eigen::Index column, double value, const std::string& word) {
    words_[{column, value}] = csv_name(word);
  }

  void write(const Eigen::Ref<const Eigen::MatrixXd>& values) {
    std::string bytes;
    for (Eigen::Index row = 0; row < values.rows(); ++row) {
      bytes.clear();
      for (Eigen::Index column = 0; column < values.cols(); ++column) {
        if (format_ == TableFormat::npy) {
          append_little_endian(bytes, std::bit_cast<std::uint64_t>(values(row, column)), 8);
        } else {
          const auto word = words_.find({column, values(row, column)});
          if (word == words_.end()) {
            bytes += detail::exact_text(values(row, column));
          } else {
            bytes += word->second;
          }
          bytes += column + 1 < values.cols() ? ',' : '\n';
        }
      }
      *out_ << bytes;
    }
  }

 private:
  static void append_little_endian(std::string& bytes, std::uint64_t value, unsigned count) {
    for (unsigned i = 0; i < count; ++i) bytes += static_cast<char>(value >> (8 * i));
  }

  /// Version 1.0, padded so that the numbers start at a multiple of 64 bytes.
  static std::string npy_header(Eigen::Index rows, std::size_t columns) {
    constexpr std::size_t length = 118;
    std::string dictionary = "{'descr': '<f8', 'fortran_order': False, 'shape': (" +
                             std::to_string(rows) + ", " + std::to_string(columns) + "), }";
    dictionary.resize(length - 1, ' ');
    std::string bytes(npy_magic);
    append_little_endian(bytes, 1, 2);
    append_little_endian(bytes, length, 2);
    return bytes + dictionary + '\n';
  }

  std::ostream* out_;
  TableFormat format_;
  std::map<std::pair<Eigen::Index, double>, std::string> words_;
};

}  // namespace condflow::cli
