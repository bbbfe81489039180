#pragma once

#include <cstddef>
#include <iosfwd>
#include <map>
#include <string>
#include <vector>

namespace condflow::cli {

/// What the reader refuses, so that a wrong or endless file ends in a message.
struct Limits {
  std::size_t rows = 50'000'000;           ///< Kept by one process.
  std::size_t cells = 1'000'000'000;       ///< Kept by one process.
  std::size_t columns = 10'000;            ///< In the file.
  std::size_t line_bytes = 1 << 20;        ///< Also the size of a .npy header or row.
  std::size_t skipped_lines = 10'000'000;  ///< Empty lines and comments.
};

/// The rows that one of `count` processes keeps: `index`, `index + count`, and so on.
struct Share {
  std::size_t index = 0;
  std::size_t count = 1;

  [[nodiscard]] bool holds(std::size_t row) const { return row % count == index; }
};

struct ReadOptions {
  /// Names or patterns that the caller will look for. They tell the header from a title.
  std::vector<std::string> expected{};
  /// Leaves out every column that is not named in `expected`, unless the file has no names.
  bool only_expected = false;
  /// Patterns of columns to leave out. A column that is left out may hold text.
  std::vector<std::string> ignore{};
  Share share{};
  Limits limits{};
  /// Patterns of columns that may hold words in place of numbers.
  std::vector<std::string> worded{};
  /// Leaves out other columns that are mostly text, with a warning.
  bool leave_out_remarks = false;
  /// The text may have an expected name and its values on each line.
  bool may_be_transposed = false;
  /// Any column that is mostly text holds words.
  bool any_may_be_worded = false;
  /// Patterns of columns that go on to a program, in which TRUE and FALSE stay words.
  std::vector<std::string> passed_on{};
  /// Patterns of columns whose cells are names, even those that look like numbers.
  std::vector<std::string> labels{};
  /// Patterns of columns that hold words if any cell of the file is one, and otherwise numbers.
  std::vector<std::string> conditions{};
  /// Text such as 1st or 10% is a word too, in a column that has no number.
  bool words_may_have_digits = false;
  /// A spreadsheet's error is a fault of the file, and not a missing value.
  bool refuse_lost_values = false;
};

/// The numeric columns of a file. A missing value is NaN.
struct Table {
  std::string source;  ///< The file's name, for messages.
  bool named = true;   ///< False if the file has no names, so that they are column_1, column_2, ...
  std::vector<std::string> names;
  std::vector<std::vector<double>> columns;  ///< One for each name.
  std::vector<std::string> left_out;         ///< The names of the file's other columns.
  std::vector<std::size_t> lines;            ///< Where each row begins in a text file.
  /// The words of the columns that have them, by name. Such a column counts them from 1.
  std::map<std::string, std::vector<std::string>> words;
  Share share;
  std::vector<std::string> warnings;
  /// For each row without any value, which is left out: the number of rows above it.
  std::vector<std::size_t> blank_rows;

  [[nodiscard]] std::size_t rows() const { return columns.empty() ? 0 : columns.front().size(); }

  /// Such as "a.csv, row 3 (line 5), column 'y'", for indices into `columns`.
  [[nodiscard]] std::string where(std::size_t row, std::size_t column) const;

  /// Puts the first `count` of the blank rows back, as missing values. Only for a whole table.
  void restore_blank_rows(std::size_t count);
};

/// Reads delimited text or NumPy's .npy, whichever the bytes are. Throws `Error`.
[[nodiscard]] Table read_table(std::istream& in, const std::string& source,
                               const ReadOptions& options = {});

/// The same for a file. The path "-" is standard input.
[[nodiscard]] Table read_table(const std::string& path, const ReadOptions& options = {});

}  // namespace condflow::cli
