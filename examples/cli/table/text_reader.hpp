#pragma once

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "condflow/error.hpp"
#include "table/aligned_columns.hpp"
#include "table/cell_reader.hpp"
#include "table/line_account.hpp"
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
    std::vector<Record> unmarked;
    std::copy_if(start.begin(), start.end(), std::back_inserter(unmarked),
                 [](const Record& record) { return !record.marked; });
    if (options_->may_be_transposed && read_transposed(unmarked)) return;
    read_layout(start, unmarked);
    if (kept_.empty()) return;
    for (const Record& early : start) {
      if (early.line < header_line_) account_.note_title(early);
      if (early.line > header_line_) add_row(early, true);
    }
    Record record;
    while (records_.read(record)) add_row(record, false);
    note_blank_rows(at_end_.value_or(record.above));
    account_.add_warnings(*table_);
    warn_of_blanks();
    cell_reader_.finish(delimiter_);
  }

 private:
  /// The first records, of which at least one is unmarked. A line such as "sep=;", which Excel
  /// knows, sets the delimiter.
  std::vector<Record> read_start() {
    constexpr std::size_t most_records = 200;
    constexpr std::size_t most_bytes = 1 << 21;
    std::vector<Record> start;
    Record record;
    std::size_t unmarked = 0;
    for (std::size_t bytes = 0; unmarked < most_records && bytes < most_bytes;) {
      if (!records_.read(record)) {
        at_end_ = record.above;
        break;
      }
      if (unmarked == 0 && delimiter_ == 0 && record.text.starts_with("sep=") &&
          record.text.size() == 5) {
        delimiter_ = record.text.back();
        continue;
      }
      if (unmarked == 0 && record.marked) {
        top_comment_ = record.unmarked();
        records_.count_skipped_line();
        if (start.size() >= most_records) continue;
      }
      unmarked += record.marked ? 0 : 1;
      bytes += unmarked > 0 ? record.text.size() : 0;
      start.push_back(record);
    }
    if (unmarked > 0) return start;
    // With no rows, numpy.savetxt writes its header alone, as a comment.
    if (top_comment_.text.find_first_not_of(delimiters) == std::string::npos) {
      throw Error(table_->source + " is empty");
    }
    start.back() = std::exchange(top_comment_, {});
    return start;
  }

  bool read_transposed(const std::vector<Record>& start) {
    auto layout = NamedValues::recognise(start, *options_);
    if (!layout) return false;
    for (const Record& record : start) layout->add(record, *table_);
    for (Record record; records_.read(record); records_.count_skipped_line()) {
      if (!record.marked) layout->add(record, *table_);
    }
    layout->finish(*table_);
    return true;
  }

  /// Sets the delimiter, the header and the columns.
  void read_layout(const std::vector<Record>& start, const std::vector<Record>& unmarked) {
    const Limits& limits = options_->limits;
    if (delimiter_ == 0) delimiter_ = find_delimiter(unmarked, *options_);
    std::vector<SplitRecord> rows;
    for (const Record& record : unmarked) {
      rows.push_back(split_record(record, delimiter_, limits));
      require_within_limit(table_->source, rows.back().cells.size(), limits.columns, "column");
    }
    const std::optional<SplitRecord> comment = comment_of_width(rows.front().cells.size());
    auto header = find_header(rows, options_->expected);
    const auto matches = [&](const SplitRecord& row) {
      return count_expected(row, options_->expected);
    };
    if (header && comment && matches(*comment) > matches(rows[*header])) header.reset();
    const auto heading = std::span<const SplitRecord>(rows).first(header ? *header + 1 : 0);
    const auto data = std::span<const SplitRecord>(rows).subspan(heading.size());
    header_line_ = header ? unmarked[*header].line : comment ? top_comment_.line : 0;
    Names names = header    ? names_in(rows[*header])
                  : comment ? names_in(*comment)
                            : names_without_header(rows);
    if (has_row_names(data, names.size())) names.insert(names.begin(), "");
    name_columns(names, data);
    kept_ = add_columns(*table_, names, *options_);
    if (delimiter_ == ' ') aligned_ = {data, header ? &rows[*header] : nullptr, width_};
    account_ = {heading,    data,  width_, NameIndex(names).match_any(options_->labels),
                delimiter_, limits};
    if (header && matches(rows[*header]) == 0) account_.note_header(rows[*header]);
    cell_reader_ = {count_cells(start), *options_, *table_};
  }

  [[nodiscard]] std::vector<CellCounts> count_cells(const std::vector<Record>& start) const {
    std::vector<CellCounts> counts(kept_.size());
    std::vector<Cell> cells;
    for (const Record& record : start) {
      if (record.line <= header_line_ || !account_.is_row(record)) continue;
      split(record.text, delimiter_, options_->limits.columns, cells);
      if (cells.size() < width_ && !aligned_.insert_blanks(record.text, cells)) continue;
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

  /// The comment above the rows if it has a name for each column, as numpy.savetxt writes it.
  [[nodiscard]] std::optional<SplitRecord> comment_of_width(std::size_t width) const {
    for (const char delimiter : {delimiter_, ',', ' '}) {
      SplitRecord comment = split_record(top_comment_, delimiter, options_->limits);
      if (comment.cells.size() == width && comment.texts > 0) return comment;
    }
    return std::nullopt;
  }

  /// Empty names.
  Names names_without_header(std::span<const SplitRecord> rows) {
    if (rows.size() > 1 && counts_columns(rows.front())) {
      records_.fail(rows.front().record->line,
                    "0, 1, ... could be pandas' column names or a row of data; give the columns "
                    "names in a header");
    }
    table_->named = false;
    return Names(rows.front().cells.size());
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
    const bool is_row = account_.is_row(record);
    if (is_row || record.marked) note_blank_rows(record.above);
    if (!is_row) {
      account_.note_other(record);
      records_.count_skipped_line();
      return;
    }
    account_.note_row(record);
    const bool keep = options_->share.holds(row_);
    if (keep) require_room_for(table_->rows() + 1, *table_, options_->limits);
    bool is_split = false;
    for (std::size_t column = 0; column < kept_.size(); ++column) {
      if (!keep && !at_start && !cell_reader_.undecided(column)) continue;
      if (!std::exchange(is_split, true)) split_row(record);
      const double value = read_cell(record, column);
      if (!keep) continue;
      table_->columns[column].push_back(value);
      cell_reader_.keep_spelling(column, cells_[kept_[column]]);
    }
    if (keep) table_->lines.push_back(record.line);
    ++row_;
  }

  /// An empty line can only stand for a row in a table of one column.
  void note_blank_rows(Blanks blanks) {
    const std::size_t count = width_ == 1 ? blanks.empty + blanks.delimited : blanks.delimited;
    table_->blank_rows.insert(table_->blank_rows.end(), count, row_);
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
  std::size_t header_line_ = 0;   ///< 0 if there is none.
  LineAccount account_;
  std::size_t width_ = 0;  ///< Cells in a row.
  Positions kept_;         ///< The cell of each of the table's columns.
  std::size_t row_ = 0;    ///< Rows so far, in all shares.
  std::vector<Cell> cells_;
  AlignedColumns aligned_;
  std::set<std::size_t> blank_columns_;
  CellReader cell_reader_;
};

}  // namespace condflow::cli
