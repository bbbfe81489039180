#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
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
    }
    const NameIndex index(table.names);
    for (const std::string& pattern : options.worded) {
      for (const std::size_t k : index.match(pattern)) {
        const bool worded = counts[k].worded() || (options.only_expected && table.named);
        columns_[k].kind = worded ? Kind::words : Kind::numbers;
      }
    }
  }

  /// Whether the whole file decides if the column holds remarks. Every process must see its cells.
  [[nodiscard]] bool undecided(std::size_t column) const {
    return columns_[column].kind == Kind::undecided;
  }

  /// `where` gives the cell's place, and `advice` ends the message about a bad one.
  template <std::invocable Where, std::invocable Advice>
  double read(std::size_t column, std::string_view text, const Where& where, const Advice& advice) {
    constexpr double missing = std::numeric_limits<double>::quiet_NaN();
    Column& own = columns_[column];
    const auto value = parse_cell(text);
    if (own.kind == Kind::words) {
      if (value && std::isnan(*value) && !is_word(text)) return missing;
      Names& words = table_->words[table_->names[column]];
      if (words.size() > most_words) {
        throw Error(where() + ": the column has too many different words for a parameter");
      }
      return word_number(words, text);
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
  enum class Kind : std::uint8_t { numbers, words, undecided };

  struct Column {
    Kind kind = Kind::numbers;
    CellCounts counts;
    std::string fault;  ///< The message about its first cell that is no number.
  };

  static constexpr std::size_t most_words = 256;

  Table* table_ = nullptr;
  std::vector<Column> columns_;
  DecimalMarks marks_;
};

}  // namespace condflow::cli
