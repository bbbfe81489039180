#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "condflow/error.hpp"
#include "table/aligned_columns.hpp"
#include "table/cell_reader.hpp"
#include "table/layout.hpp"
#include "table/named_values.hpp"
#include "table/record_reader.hpp"
#include "table/table.hpp"
#include "table/table_builder.hpp"

namespace condflow::cli {

/// Reads delimited text into a table in one pass. The first records decide the layout, so that all
/// the processes that share a file agree on it.
class TextReader {
 public:
  TextReader(ByteReader& bytes, const ReadOptions& options, Table& table)
      : records_(bytes, options.limits), options_(&options), table_(&table) {}

  void read() {
    const std::vector<Record> start = read_start();
    if (options_->may_be_transposed && read_transposed(start)) return;
    const std::size_t first_row = read_layout(start);
    if (kept_.empty()) return;
    for (const Record& early : std::span(start).subspan(first_row)) add_row(early, true);
    Record record;
    while (records_.read(record)) add_row(record, false);
    note_blank_rows(at_end_.value_or(record.above));
    warn_of_blanks();
    cell_reader_.finish(delimiter_);
  }

 private:
  /// The first records. A line such as "sep=;", which Excel knows, sets the delimiter.
  std::vector<Record> read_start() {
    constexpr std::size_t most_records = 200;
    constexpr std::size_t most_bytes = 1 << 21;
    std::vector<Record> start;
    Record record;
    for (std::size_t bytes = 0; start.size() < most_records && bytes < most_bytes;) {
      if (!records_.read(record)) {
        at_end_ = record.above;
        break;
      }
      if (start.empty()) top_comment_ = records_.comment();
      if (start.empty() && delimiter_ == 0 && record.text.starts_with("sep=") &&
          record.text.size() == 5) {
        delimiter_ = record.text.back();
        continue;
      }
      bytes += record.text.size();
      start.push_back(record);
    }
    if (start.empty()) {
      // With no rows, numpy.savetxt writes its header alone, as a comment.
      if (records_.comment().text.find_first_not_of(delimiters) == std::string::npos) {
        throw Error(table_->source + " is empty");
      }
      start.push_back(records_.comment());
    }
    return start;
  }

  bool read_transposed(const std::vector<Record>& start) {
    auto layout = NamedValues::recognise(start, *options_);
    if (!layout) return false;
    for (const Record& record : start) layout->add(record, *table_);
    for (Record record; records_.read(record); records_.count_skipped_line()) {
      layout->add(record, *table_);
    }
    layout->finish(*table_);
    return true;
  }

  /// Sets the delimiter and the columns, and returns the position of the first row of data.
  std::size_t read_layout(const std::vector<Record>& start) {
    const Limits& limits = options_->limits;
    if (delimiter_ == 0) delimiter_ = find_delimiter(start, *options_);
    std::vector<SplitRecord> rows;
    for (const Record& record : start) {
      rows.push_back(split_record(record, delimiter_, limits));
      require_within_limit(table_->source, rows.back().cells.size(), limits.columns, "column");
    }
    const auto header = find_header(rows, options_->expected);
    const std::size_t first_row = header ? *header + 1 : 0;
    const auto data = std::span<const SplitRecord>(rows).subspan(first_row);
    if (header) header_text_ = start[*header].text;
    Names names = header ? names_in(rows[*header]) : names_without_header(rows);
    if (has_row_names(data, names.size())) names.insert(names.begin(), "");
    name_columns(names, data);
    kept_ = add_columns(*table_, names, *options_);
    if (delimiter_ == ' ') aligned_ = {data, header ? &rows[*header] : nullptr, width_};
    cell_reader_ = {count_cells(data), *options_, *table_};
    return first_row;
  }

  [[nodiscard]] std::vector<CellCounts> count_cells(std::span<const SplitRecord> rows) const {
    std::vector<CellCounts> counts(kept_.size());
    for (const SplitRecord& row : rows) {
      std::vector<Cell> cells = row.cells;
      if (row.record->text == header_text_) continue;
      if (cells.size() < width_ && !aligned_.insert_blanks(row.record->text, cells)) continue;
      for (std::size_t k = 0; k < kept_.size(); ++k) counts[k].add(cells[kept_[k]].text);
    }
    return counts;
  }

  void warn_of_blanks() {
    Names names;
    for (const std::size_t column : blank_columns_) names.push_back(table_->names[column]);
    if (names.empty()) return;
    table_->warnings.push_back(table_->source + " is aligned text with blank cells in " +
                               listed(names) + ". They are missing values.");
  }

  /// The comment above the rows if it fits them, as numpy.savetxt writes it. Else empty names.
  Names names_without_header(std::span<const SplitRecord> rows) {
    const std::size_t width = rows.front().cells.size();
    for (const char delimiter : {delimiter_, ',', ' '}) {
      const SplitRecord comment = split_record(top_comment_, delimiter, options_->limits);
      if (comment.cells.size() == width && comment.texts > 0) return names_in(comment);
    }
    if (rows.size() > 1 && counts_columns(rows.front())) {
      records_.fail(rows.front().record->line,
                    "0, 1, ... could be pandas' column names or a row of data; give the columns "
                    "names in a header");
    }
    table_->named = false;
    return Names(width);
  }

  /// Empties the names of index columns, and gives other columns without a name their position.
  void name_columns(Names& names, std::span<const SplitRecord> data) {
    while (names.size() > 1 && names.back().empty() && is_empty_column(names.size() - 1, data)) {
      names.pop_back();
    }
    width_ = names.size();
    for (std::size_t column = 0; column < names.size(); ++column) {
      if (table_->named && is_index_column(names[column], column, data)) {
        names[column].clear();
      } else if (names[column].empty()) {
        names[column] = positional_name(column);
      }
    }
  }

  /// Every process parses the rows at the start, for what they show about the decimal mark.
  void add_row(const Record& record, bool at_start) {
    if (record.text == header_text_ && header_has_text()) {  // Files that were joined.
      records_.count_skipped_line();
      return;
    }
    note_blank_rows(record.above);
    const bool keep = options_->share.holds(row_);
    if (keep) require_room_for(table_->rows() + 1, *table_, options_->limits);
    bool is_split = false;
    for (std::size_t column = 0; column < kept_.size(); ++column) {
      if (!keep && !at_start && !cell_reader_.undecided(column)) continue;
      if (!std::exchange(is_split, true)) split_row(record);
      const double value = read_cell(record, column);
      if (keep) table_->columns[column].push_back(value);
    }
    if (keep) table_->lines.push_back(record.line);
    ++row_;
  }

  /// An empty line can only stand for a row in a table of one column.
  void note_blank_rows(Blanks blanks) {
    const std::size_t count = width_ == 1 ? blanks.empty + blanks.delimited : blanks.delimited;
    table_->blank_rows.insert(table_->blank_rows.end(), count, row_);
  }

  [[nodiscard]] bool header_has_text() const {
    return split_record({header_text_}, delimiter_, options_->limits).texts > 0;
  }

  void split_row(const Record& record) {
    split(record.text, delimiter_, options_->limits.columns, cells_);
    require_within_limit(table_->source, cells_.size(), options_->limits.columns, "column");
    while (cells_.size() > width_ && cells_.back().text.empty()) cells_.pop_back();
    if (cells_.size() == width_) return;
    if (cells_.size() < width_ && aligned_.insert_blanks(record.text, cells_)) {
      for (std::size_t column = 0; column < kept_.size(); ++column) {
        if (cells_[kept_[column]].text.empty()) blank_columns_.insert(column);
      }
      return;
    }
    const bool commas = cells_.size() > width_ && delimiter_ == ',';
    throw Error(place(table_->source, row_, record.line) + " has " +
                counted(cells_.size(), "cell") + ", but the " +
                (table_->named ? "header" : "first row") + " has " + std::to_string(width_) +
                ", in " + in_quotes(record.text) +
                (commas ? "; numbers with commas in them need quotes, or semicolons between" : ""));
  }

  double read_cell(const Record& record, std::size_t column) {
    const Cell& cell = cells_[kept_[column]];
    const auto where = [&] {
      return place(table_->source, row_, record.line) + ", column " +
             in_quotes(table_->names[column]);
    };
    return cell_reader_.read(column, cell, where, [&] { return advice(record, cell.text); });
  }

  [[nodiscard]] std::string advice(const Record& record, std::string_view text) const {
    if (text.find_first_of(digits) != std::string_view::npos &&
        tidy(text).find_first_not_of("0123456789+-.,' ()") == std::string::npos &&
        text.find_first_of(".,' (") != std::string_view::npos) {
      return "; write numbers like -1234.5, with no thousands separators";
    }
    if (split_record(record, delimiter_, options_->limits).numbers == 0) {
      return "; if this line holds units or notes, start it with #";
    }
    return options_->only_expected ? "" : "; to leave a text column out, name it after --ignore";
  }

  RecordReader records_;
  const ReadOptions* options_;
  Table* table_;
  char delimiter_ = 0;
  Record top_comment_;
  std::optional<Blanks> at_end_;  ///< If the first records were all.
  std::string header_text_;
  std::size_t width_ = 0;  ///< Cells in a row.
  Positions kept_;         ///< The cell of each of the table's columns.
  std::size_t row_ = 0;    ///< Rows so far, in all shares.
  std::vector<Cell> cells_;
  AlignedColumns aligned_;
  std::set<std::size_t> blank_columns_;
  CellReader cell_reader_;
};

}  // namespace condflow::cli
