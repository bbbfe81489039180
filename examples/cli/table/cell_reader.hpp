#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <string>
#include <vector>

#include "condflow/error.hpp"
#include "table/decimal_marks.hpp"
#include "table/names.hpp"
#include "table/table_builder.hpp"
#include "table/text_columns.hpp"

namespace condflow::cli {

/// Turns the cells of a text table into numbers, column by column.
class CellReader {
 public:
  CellReader() = default;

  /// `counts` tell what the table's columns hold in its first rows.
  CellReader(const std::vector<CellCounts>& counts, const ReadOptions& options, Table& table)
      : table_(&table),
        refuse_lost_values_(options.refuse_lost_values),
        columns_(counts.size()),
        marks_(counts.size()) {
    const auto has_words = [&](std::size_t k) {
      return counts[k].worded() || (options.words_may_have_digits && counts[k].labelled());
    };
    for (std::size_t k = 0; k < counts.size(); ++k) {
      if (options.leave_out_remarks && !counts[k].numeric()) columns_[k].kind = Kind::undecided;
      if (options.any_may_be_worded && has_words(k)) columns_[k].kind = Kind::words;
    }
    const NameIndex index(table.names);
    for (const std::size_t k : index.match_any(options.conditions)) {
      if (columns_[k].kind != Kind::words) columns_[k].kind = Kind::condition;
    }
    for (const std::size_t k : index.match_any(options.worded)) {
      const bool worded = has_words(k) || (options.only_expected && table.named);
      columns_[k].kind = worded ? Kind::words : Kind::numbers;
      columns_[k].most_words = options.any_may_be_worded ? most_labels : most_parameter_words;
    }
    for (const std::size_t k : index.match_any(options.passed_on)) {
      if (counts[k].truths > 0) columns_[k].kind = Kind::words;
    }
    for (const std::size_t k : index.match_any(options.labels)) columns_[k].kind = Kind::labels;
  }

  /// Whether the whole file decides what the column holds. Every process must see its cells.
  [[nodiscard]] bool undecided(std::size_t column) const {
    return columns_[column].kind == Kind::undecided || columns_[column].kind == Kind::condition;
  }

  /// `where` gives the cell's place, and `advice` ends the message about a bad one.
  template <std::invocable Where, std::invocable Advice>
  double read(std::size_t column, const Cell& cell, const Where& where, const Advice& advice) {
    const std::string_view text = cell.text;
    Column& own = columns_[column];
    if (refuse_lost_values_ && is_lost_value(text)) {
      throw Error(where() + ": " + in_quotes(text) + " is no result; repeat that run");
    }
    if (own.kind == Kind::labels)
      return text.empty() ? missing : word_number(column, word_in(cell), where);
    if (own.kind == Kind::words)
      return is_blank(text) ? missing : word_number(column, word_in(cell), where);
    if (own.kind == Kind::condition) return read_condition(column, text, where);
    const auto value = parse_cell(text);
    if (own.kind == Kind::undecided) own.counts.add(text);
    if (value) {
      marks_.note(column, text, where);
      return *value;
    }
    if (own.fault.empty()) {
      own.fault = where() + ": " + in_quotes(text) + " is not a number" + advice();
    }
    if (own.kind == Kind::numbers) throw Error(own.fault);
    return missing;
  }

  /// Call for each cell that joins the table, since a condition may yet turn out to be in words.
  void keep_spelling(std::size_t column, const Cell& cell) {
    if (columns_[column].kind == Kind::condition)
      columns_[column].spellings.push_back(word_in(cell));
  }

  /// Leaves out the columns of remarks, or refuses the table.
  void finish(char delimiter) {
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      if (columns_[k].kind == Kind::condition) finish_condition(k);
    }
    Names remarks;
    for (std::size_t k = columns_.size(); k-- > 0;) {
      if (columns_[k].fault.empty()) continue;
      if (!columns_[k].counts.remarks() || table_->names.size() == 1)
        throw Error(columns_[k].fault);
      remarks.insert(remarks.begin(), table_->names[k]);
      table_->left_out.push_back(table_->names[k]);
      table_->names.erase(table_->names.begin() + static_cast<std::ptrdiff_t>(k));
      table_->columns.erase(table_->columns.begin() + static_cast<std::ptrdiff_t>(k));
    }
    if (!remarks.empty()) table_->warnings.push_back(text_left_out(remarks, table_->source));
    marks_.finish(delimiter, table_->warnings);
  }

 private:
  enum class Kind : std::uint8_t { numbers, words, labels, undecided, condition };

  static constexpr double missing = std::numeric_limits<double>::quiet_NaN();
  static constexpr std::size_t most_parameter_words = 256;
  static constexpr std::size_t most_labels = 1'000'000;

  struct Column {
    Kind kind = Kind::numbers;
    CellCounts counts;
    std::string fault;  ///< The message about its first cell that is no number.
    std::map<std::string, std::size_t> places;  ///< Of its words.
    std::size_t most_words = most_labels;
    Names spellings;    ///< Of a condition, for each row of the table.
    std::string label;  ///< A condition's first cell that is no number, with its place.
    std::map<double, std::string> codes;  ///< A condition's cells of digits alone, by their value.
  };

  static bool is_blank(std::string_view text) {
    const auto value = parse_cell(text);
    return value && std::isnan(*value) && !is_word(text);
  }

  /// Codes such as 01 and 1 are words too, since as numbers they would be one.
  template <std::invocable Where>
  double read_condition(std::size_t column, std::string_view text, const Where& where) {
    Column& own = columns_[column];
    if (!own.label.empty()) return missing;
    const double value = parse_cell(text).value_or(missing);
    const bool code = !text.empty() && text.find_first_not_of(digits) == std::string_view::npos;
    if (is_label(text) || (code && own.codes.emplace(value, text).first->second != text)) {
      own.label = where() + ": " + in_quotes(text);
    }
    return value;
  }

  /// The decimal marks of a condition matter only if it stays a number.
  void finish_condition(std::size_t column) {
    const Column& own = columns_[column];
    bool numbers = false;
    for (std::size_t row = 0; row < own.spellings.size(); ++row) {
      const std::string& text = own.spellings[row];
      const auto where = [&] { return table_->where(row, column); };
      if (own.label.empty()) {
        marks_.note(column, text, where);
      } else if (!is_blank(text)) {
        table_->columns[column][row] = word_number(column, text, where);
        numbers = numbers || !is_label(text);
      }
    }
    if (!numbers) return;
    table_->warnings.push_back(own.label +
                               " is a word, so the numbers of that column are words too.");
  }

  /// The place of a word in the column's list, from 1. A new one joins the list.
  template <std::invocable Where>
  double word_number(std::size_t column, const std::string& word, const Where& where) {
    Column& own = columns_[column];
    if (own.places.size() > own.most_words) {
      throw Error(where() + ": the column has too many different words" +
                  (own.most_words == most_parameter_words ? " for a parameter" : ""));
    }
    const auto [place, added] = own.places.emplace(word, own.places.size() + 1);
    if (added) table_->words[table_->names[column]].push_back(place->first);
    return static_cast<double>(place->second);
  }

  Table* table_ = nullptr;
  bool refuse_lost_values_ = false;
  std::vector<Column> columns_;
  DecimalMarks marks_;
};

}  // namespace condflow::cli
