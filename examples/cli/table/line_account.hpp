#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "table/header.hpp"
#include "table/text_columns.hpp"

namespace condflow::cli {

/// Says which lines are rows, and accounts for the rest. A line could be a row if it has a cell for
/// each column, and no text in a column of numbers. Such a line is read, or named in a warning.
class LineAccount {
 public:
  LineAccount() = default;

  /// `heading` is the titles and the header, and `rows` the first unmarked records below it.
  /// `labels` are the columns whose numbers are names.
  LineAccount(std::span<const SplitRecord> heading, std::span<const SplitRecord> rows,
              std::size_t width, const Positions& labels, char delimiter, const Limits& limits)
      : delimiter_(delimiter), limits_(limits), numeric_(width) {
    for (const SplitRecord& line : heading) {
      const bool header = &line == &heading.back();
      if (line.texts > 0 && (header || line.numbers == 0)) heading_.push_back(line.record->text);
    }
    for (std::size_t k = 0; k < width; ++k) {
      bool numbers = false;
      bool texts = std::count(labels.begin(), labels.end(), k) > 0;
      for (const SplitRecord& row : rows) {
        if (k >= row.cells.size() || repeats_heading(*row.record)) continue;
        numbers = numbers || (is_number(row.cells[k]) && !is_label(row.cells[k].text));
        texts = texts || is_text(row.cells[k]);
      }
      numeric_[k] = numbers && !texts;
    }
  }

  [[nodiscard]] bool could_be_row(const SplitRecord& line) const {
    if (line.cells.size() < numeric_.size() || line.numbers + line.texts == 0) return false;
    for (std::size_t k = 0; k < line.cells.size(); ++k) {
      const Cell& cell = line.cells[k];
      if (k < numeric_.size() ? numeric_[k] && is_text(cell) : !cell.text.empty()) return false;
    }
    return true;
  }

  /// For a record below the header. One that is no comment or heading must be a row, or is refused.
  [[nodiscard]] bool is_row(const Record& record) const {
    if (!record.marked) return !repeats_heading(record);
    const SplitRecord line = split_record(record, delimiter_, limits_);
    return is_hash_label(line.cells.front().text) && could_be_row(line);
  }

  void note_row(const Record& record) {
    ++rows_;
    if (record.marked) note(record, read_as_label);
    const auto cuts = [&] {
      return std::count(record.text.begin(), record.text.end(), delimiter_);
    };
    if (record.lines > 1 && std::size_t(cuts()) >= record.lines * (numeric_.size() - 1)) {
      note(record, "joined to the next by a quote that opens there, and read as one row");
    }
  }

  /// For a record below the header that is no row.
  void note_other(const Record& record) {
    const SplitRecord line = split_record(record, delimiter_, limits_);
    if (!could_be_row(line) && !(record.marked && is_nearly_row(line))) return;
    note(record, record.marked
                     ? "left out as a comment. If it is a row, put its first cell in quotes"
                     : "left out as a copy of the header or a title. If it is a row, "
                       "rename the columns");
  }

  void note_title(const Record& record) {
    const SplitRecord line = split_record(record, delimiter_, limits_);
    const bool comment = record.marked && !is_hash_label(line.cells.front().text);
    if (!comment && could_be_row(line)) note(record, "left out, since it is above the header");
  }

  /// A table of words and numbers may have no header at all.
  void note_header(const SplitRecord& header) {
    if (header.texts == 0 || header.numbers == 0 || !could_be_row(header)) return;
    note(*header.record, "taken as the header. If it is a row, put the columns' names above it");
  }

  void add_warnings(Table& table) const {
    for (const auto& [fate, lines] : noted_) {
      if (fate == read_as_label && lines.count == rows_) continue;  // No row is unlike the others.
      std::string text = table.source + ", line " + std::to_string(lines.first.front()) + ": " +
                         in_quotes(lines.text) + " is " + fate + ".";
      for (std::size_t k = 1; k < lines.first.size(); ++k) {
        text += (k == 1 ? " The same goes for line " : ", line ") + std::to_string(lines.first[k]);
      }
      if (lines.count > most_named)
        text += " and " + std::to_string(lines.count - most_named) + " more";
      table.warnings.push_back(text + (lines.count > 1 ? "." : ""));
    }
  }

 private:
  static constexpr std::size_t most_named = 12;
  static constexpr const char* read_as_label =
      "read as a row, since the first column holds labels. A comment there needs a space after its "
      "#";

  struct Lines {
    std::string text;  ///< Of the first.
    Positions first;
    std::size_t count = 0;
  };

  /// Such as "#2,0.5" in a column of numbers, or a label's row with a bad or a missing cell.
  [[nodiscard]] bool is_nearly_row(const SplitRecord& line) const {
    if (!is_hash_label(line.cells.front().text)) return false;
    if (numeric_.front()) return line.numbers >= line.texts;
    return line.numbers > 0 || line.cells.size() == numeric_.size();
  }

  /// Files that were joined have their heading at the start of each part.
  [[nodiscard]] bool repeats_heading(const Record& record) const {
    return std::any_of(heading_.begin(), heading_.end(),
                       [&](const std::string& line) { return same_line(line, record.text); });
  }

  void note(const Record& record, const std::string& fate) {
    Lines& lines = noted_[fate];
    if (lines.count == 0) lines.text = record.text;
    if (lines.count++ < most_named) lines.first.push_back(record.line);
  }

  char delimiter_ = ',';
  Limits limits_;
  std::vector<bool> numeric_;
  std::vector<std::string> heading_;
  std::map<std::string, Lines> noted_;  ///< By what became of them.
  std::size_t rows_ = 0;
};

}  // namespace condflow::cli
