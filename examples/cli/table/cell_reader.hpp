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
      : table_(&table), columns_(counts.size()), marks_(counts.size()) {
    for (std::size_t k = 0; k < counts.size(); ++k) {
      if (options.leave_out_remarks && !counts[k].numeric()) columns_[k].kind = Kind::undecided;
      if (options.any_may_be_worded && counts[k].worded()) columns_[k].kind = Kind::words;
    }
    const NameIndex index(table.names);
    const auto matching = [&](const Names& patterns) {
      Positions all;
      for (const std::string& pattern : patterns) {
        for (const std::size_t k : index.match(pattern)) all.push_back(k);
      }
      return all;
    };
    for (const std::size_t k : matching(options.worded)) {
      const bool worded = counts[k].worded() || (options.only_expected && table.named);
      columns_[k].kind = worded ? Kind::words : Kind::numbers;
      columns_[k].most_words = options.any_may_be_worded ? most_labels : most_parameter_words;
    }
    for (const std::size_t k : matching(options.passed_on)) {
      if (counts[k].truths > 0) columns_[k].kind = Kind::words;
    }
    for (const std::size_t k : matching(options.labels)) columns_[k].kind = Kind::labels;
  }

  /// Whether the whole file decides if the column holds remarks. Every process must see its cells.
  [[nodiscard]] bool undecided(std::size_t column) const {
    return columns_[column].kind == Kind::undecided;
  }

  /// `where` gives the cell's place, and `advice` ends the message about a bad one.
  template <std::invocable Where, std::invocable Advice>
  double read(std::size_t column, const Cell& cell, const Where& where, const Advice& advice) {
    constexpr double missing = std::numeric_limits<double>::quiet_NaN();
    const std::string_view text = cell.text;
    Column& own = columns_[column];
    if (own.kind == Kind::labels) return text.empty() ? missing : word_number(column, cell, where);
    const auto value = parse_cell(text);
    if (own.kind == Kind::words) {
      const bool blank = value && std::isnan(*value) && !is_word(text);
      return blank ? missing : word_number(column, cell, where);
    }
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

  /// Leaves out the columns of remarks, or refuses the table.
  void finish(char delimiter) {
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
  enum class Kind : std::uint8_t { numbers, words, labels, undecided };

  static constexpr std::size_t most_parameter_words = 256;
  static constexpr std::size_t most_labels = 1'000'000;

  struct Column {
    Kind kind = Kind::numbers;
    CellCounts counts;
    std::string fault;  ///< The message about its first cell that is no number.
    std::map<std::string, std::size_t> places;  ///< Of its words.
    std::size_t most_words = most_labels;
  };

  /// The place of a word in the column's list, from 1. A new one joins the list.
  template <std::invocable Where>
  double word_number(std::size_t column, const Cell& cell, const Where& where) {
    Column& own = columns_[column];
    if (own.places.size() > own.most_words) {
      throw Error(where() + ": the column has too many different words" +
                  (own.most_words == most_parameter_words ? " for a parameter" : ""));
    }
    const auto [place, added] = own.places.emplace(word_in(cell), own.places.size() + 1);
    if (added) table_->words[table_->names[column]].push_back(place->first);
    return static_cast<double>(place->second);
  }

  Table* table_ = nullptr;
  std::vector<Column> columns_;
  DecimalMarks marks_;
};

}  // namespace condflow::cli
