#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/error.hpp"
#include "table/cell.hpp"
#include "table/line_reader.hpp"
#include "table/names.hpp"

// Reads what a simulator wrote. A table's reader refuses a file with one bad line; here every row
// that can be matched to its run has been paid for, and is kept.

namespace condflow::cli {

/// The data columns that a simulator must give.
struct Wanted {
  Names names;
  bool named = true;  ///< False if the observation has no header, so that only their order counts.
};

struct Reply {
  /// For the first runs, or all. An empty row stands for a run whose line was not numbers.
  std::vector<std::vector<double>> rows;
  std::string failure;  ///< Why a row is missing or empty.
};

class ReplyReader {
 public:
  explicit ReplyReader(const Wanted& wanted) : wanted_(wanted) {}

  /// The rows of a program that ended well.
  Reply whole(const std::string& output, std::size_t runs) && {
    read(output);
    if (!mismatch_.empty()) return {{}, mismatch_};
    if (rows_ == runs) std::erase(lines_, std::vector<double>());
    if (rows_ == runs) return {std::move(lines_), ""};
    if (lines_.size() == runs)
      return {std::move(lines_), "the simulator wrote " + stray_ + " in place of a row"};
    return {{},
            "the simulator wrote " + counted(rows_, "row") + " of " +
                counted(wanted_.names.size(), "number") + " for " + counted(runs, "run") +
                (stray_.empty() ? "" : ", and lines such as " + stray_)};
  }

  /// The rows that a program had surely finished when it died.
  Reply until_crash(std::string output, std::size_t runs) && {
    output.erase(output.find_last_of('\n') + 1);
    read(output);
    if (!mismatch_.empty() || rows_ > runs) return {};
    if (rows_ == runs) std::erase(lines_, std::vector<double>());
    lines_.erase(std::find(lines_.begin(), lines_.end(), std::vector<double>()), lines_.end());
    return {std::move(lines_), ""};
  }

 private:
  static constexpr std::size_t longest_line = 1 << 24;

  void read(const std::string& output) {
    std::istringstream in(output);
    ByteReader bytes(in, "the simulator's output");
    LineReader lines(bytes, longest_line);
    try {
      for (std::string line; lines.read(line);) take(line);
    } catch (const Error& error) {
      mismatch_ = error.what();
    }
  }

  static Names cells_of(std::string_view line, char delimiter) {
    std::vector<Cell> cells;
    split(line, delimiter, longest_line, cells);
    Names texts;
    for (const Cell& cell : cells) texts.emplace_back(cell.text);
    return texts;
  }

  static char delimiter_of(std::string_view line) {
    for (const char delimiter : delimiters) {
      if (line.find(delimiter) != std::string_view::npos) return delimiter;
    }
    return ',';
  }

  void take(std::string line) {
    const bool comment = line.starts_with('#') && !starts_with_spreadsheet_error(line);
    if (comment) line.erase(0, 1);  // NumPy begins a header so
    if (tidy(line).empty() || take_header(line) || comment) return;
    const Names cells = cells_of(line, header_ ? header_->delimiter : delimiter_of(line));
    std::vector<double> row = numbers_in(cells);
    if (!row.empty()) {
      if (rows_++ == 0 && !header_) note_other_header(delimiter_of(line));
    } else if (stray_.empty()) {
      stray_ = in_quotes(line);
    }
    if (row.empty()) last_text_ = line;
    lines_.push_back(std::move(row));
  }

  /// What came before the first header was chatter.
  bool take_header(const std::string& line) {
    if (header_ || rows_ > 0) return header_ && line == header_->line;
    for (const char delimiter : delimiters) {
      Names names = cells_of(line, delimiter);
      for (std::string& name : names) name = tidy(name);
      const NameIndex index(names);
      Positions positions;
      for (const std::string& name : wanted_.names) {
        const auto found = index.find(name);
        if (!found) break;
        positions.push_back(*found);
      }
      if (positions.size() < wanted_.names.size()) continue;
      header_ = {line, names.size() > 1 ? delimiter : delimiter_of(line), names.size(), positions};
      lines_.clear();
      stray_.clear();
      return true;
    }
    return false;
  }

  /// Columns with other names than the observation's might be in another order too.
  void note_other_header(char delimiter) {
    if (cells_of(last_text_, delimiter).size() != wanted_.names.size() || lines_.empty()) return;
    if (wanted_.named && wanted_.names.size() > 1) {
      mismatch_ = "the simulator's header " + in_quotes(last_text_) +
                  " lacks the observation's columns " + listed(wanted_.names);
    }
    if (!wanted_.named) lines_.clear();
  }

  /// Empty unless the cells are a row. R's row names come first, without a name of their own.
  [[nodiscard]] std::vector<double> numbers_in(const Names& cells) const {
    const std::size_t width = header_ ? header_->width : wanted_.names.size();
    const bool row_name = header_ && header_->delimiter != ',' && cells.size() == width + 1;
    if (cells.size() != width && !row_name) return {};
    std::vector<double> row;
    for (std::size_t k = 0; k < wanted_.names.size(); ++k) {
      const auto value =
          parse_cell(cells[(header_ ? header_->positions[k] : k) + (row_name ? 1 : 0)]);
      if (!value) return {};
      row.push_back(*value);
    }
    return row;
  }

  struct Header {
    std::string line;
    char delimiter;
    std::size_t width;
    Positions positions;
  };

  const Wanted& wanted_;
  std::optional<Header> header_;
  std::vector<std::vector<double>> lines_;  // rows, and an empty one for each other line
  std::size_t rows_ = 0;
  std::string stray_;      // the first line that is no row
  std::string last_text_;  // and the latest
  std::string mismatch_;
};

}  // namespace condflow::cli
