#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/error.hpp"
#include "table/byte_reader.hpp"
#include "table/npy_header.hpp"
#include "table/npy_type.hpp"
#include "table/table.hpp"
#include "table/table_builder.hpp"

namespace condflow::cli {

/// Reads NumPy's .npy into a table. Memory grows with the bytes that arrive, never with the sizes
/// that the header claims.
class NpyReader {
 public:
  NpyReader(ByteReader& bytes, const ReadOptions& options, Table& table)
      : bytes_(&bytes), options_(&options), table_(&table) {}

  void read() {
    const NpyHeader header = read_header();
    lay_out(header);
    kept_ = add_columns(*table_, names_, *options_);
    if (kept_.empty()) return;
    for (const std::size_t column : kept_) require_numeric(column);
    const std::size_t rows = header.shape.empty() ? 1 : header.shape.front();
    const Share& share = options_->share;
    require_room_for(rows / share.count + (rows % share.count > share.index ? 1 : 0), *table_,
                     options_->limits);
    if (header.fortran_order && !header.structured) {
      read_by_column(rows);
    } else {
      read_by_row(rows);
    }
    if (!bytes_->peek(1).empty()) fail("has more bytes after its array; save one array in a file");
  }

 private:
  struct Column {
    NpyType type;
    std::size_t offset;  ///< In a row.
  };

  NpyHeader read_header() {
    const std::uint64_t version =
        to_unsigned(take(npy_magic.size() + 2).substr(npy_magic.size(), 1), false);
    if (version < 1 || version > 3) {
      fail("is in version " + std::to_string(version) + " of the .npy format; 1 to 3 are known");
    }
    const auto length = static_cast<std::size_t>(to_unsigned(take(version == 1 ? 2 : 4), false));
    require_within_limit(table_->source, length, options_->limits.line_bytes, "header byte");
    return NpyHeaderParser(take(length), table_->source).parse();
  }

  void lay_out(const NpyHeader& header) {
    table_->named = header.structured;
    if (header.shape.size() > (header.structured ? 1U : 2U)) {
      fail("has " + counted(header.shape.size(), "dimension") +
           "; reshape it so that each simulation is one row");
    }
    for (const NpyField& field : header.fields) {
      const NpyType type(field.type);
      if (type.bytes() == 0) {
        fail("holds Python objects or the unknown type " + in_quotes(field.type) +
             "; convert the array with .astype(float)");
      }
      std::size_t count = header.shape.size() == 2 ? header.shape.back() : 1;
      for (const std::size_t size : field.shape) {
        require_within_limit(table_->source, std::max(count, size), options_->limits.columns,
                             "column");
        count *= size;
      }
      for (std::size_t i = 0; i < count; ++i) add_column(field, type, i);
    }
    if (columns_.empty()) fail("has no columns");
  }

  /// A field v of three numbers gives v_1, v_2 and v_3. A field without a name is padding.
  void add_column(const NpyField& field, const NpyType& type, std::size_t element) {
    const bool numbered = !field.shape.empty() && !field.name.empty();
    names_.push_back(table_->named
                         ? field.name + (numbered ? "_" + std::to_string(element + 1) : "")
                         : positional_name(element));
    columns_.push_back({type, row_bytes_});
    row_bytes_ += type.bytes();
    require_within_limit(table_->source, columns_.size(), options_->limits.columns, "column");
    if (row_bytes_ > options_->limits.line_bytes) {
      fail("has rows longer than the limit of " + counted(options_->limits.line_bytes, "byte"));
    }
  }

  void require_numeric(std::size_t column) const {
    if (columns_[column].type.is_number()) return;
    throw Error(table_->source + ", column " + in_quotes(names_[column]) +
                " does not hold real numbers of up to 64 bits; convert it, or leave it out with "
                "--ignore");
  }

  void read_by_row(std::size_t rows) {
    for (std::size_t row = 0; row < rows; ++row) {
      const std::string_view data = take(row_bytes_);
      if (!options_->share.holds(row)) continue;
      for (std::size_t i = 0; i < kept_.size(); ++i) {
        const Column& column = columns_[kept_[i]];
        table_->columns[i].push_back(column.type.value(data.substr(column.offset)));
      }
    }
  }

  void read_by_column(std::size_t rows) {
    std::size_t next = 0;
    for (std::size_t column = 0; column < columns_.size(); ++column) {
      const NpyType& type = columns_[column].type;
      const bool keep = next < kept_.size() && kept_[next] == column;
      for (std::size_t row = 0; row < rows; ++row) {
        const std::string_view data = take(type.bytes());
        if (keep && options_->share.holds(row)) table_->columns[next].push_back(type.value(data));
      }
      if (keep) ++next;
    }
  }

  std::string_view take(std::size_t count) {
    const std::string_view data = bytes_->take(count);
    if (data.size() < count) fail("is cut short: it ends before its array does");
    return data;
  }

  [[noreturn]] void fail(const std::string& cause) const {
    throw Error(table_->source + " " + cause);
  }

  ByteReader* bytes_;
  const ReadOptions* options_;
  Table* table_;
  Names names_;  ///< Of all the file's columns, as is `columns_`.
  std::vector<Column> columns_;
  std::size_t row_bytes_ = 0;
  Positions kept_;
};

}  // namespace condflow::cli
