#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "condflow/error.hpp"
#include "table/decimal_marks.hpp"
#include "table/layout.hpp"
#include "table/table_builder.hpp"

namespace condflow::cli {

/// A table on its side, as R and pandas save a named vector: each line has a name, and a value for
/// each observation. Lines with other names, and cells that hold notes, are passed over.
class NamedValues {
 public:
  /// Empty if the first records are not laid out so.
  static std::optional<NamedValues> recognise(std::span<const Record> start,
                                              const ReadOptions& options) {
    for (const std::size_t name_cell : {0U, 1U}) {
      for (const char delimiter : std::string(delimiters) + "=:") {
        NamedValues layout(delimiter, name_cell, options);
        if (layout.find_values(start)) return layout;
      }
    }
    return std::nullopt;
  }

  /// Gives the table a column, if the record has an expected name.
  void add(const Record& record, Table& table) {
    const SplitRecord row = split_record(record, delimiter_, limits_);
    if (!has_name(row)) return;
    const std::string name = names_in(row)[name_cell_];
    std::string where = table.source + ", line " + std::to_string(record.line);
    if (std::count(table.names.begin(), table.names.end(), name) > 0) {
      throw Error(where + ": " + in_quotes(name) + " comes a second time");
    }
    if (row.cells.size() > width_) throw Error(where + " has more cells than the lines above it");
    std::vector<double>& values = table.columns.emplace_back();
    for (const std::size_t k : value_cells_) {
      const std::string_view text = k < row.cells.size() ? row.cells[k].text : "";
      const auto value = parse_cell(text);
      if (!value) throw Error(where + ": " + in_quotes(text) + " is not a number");
      marks_.note(0, text, [&] { return where; });
      values.push_back(*value);
    }
    if (table.names.empty() && values.size() > 1) {
      table.warnings.push_back(table.source + " has " + counted(values.size(), "value") +
                               " for each name. They are taken as so many observations.");
    }
    table.names.push_back(name);
  }

  /// Refuses numbers whose marks leave doubt.
  void finish(Table& table) const { marks_.finish(delimiter_, table.warnings); }

 private:
  NamedValues(char delimiter, std::size_t name_cell, const ReadOptions& options)
      : delimiter_(delimiter), name_cell_(name_cell), limits_(options.limits) {
    for (const std::string& name : options.expected) expected_.insert(folded(name));
  }

  [[nodiscard]] bool is_expected(const Cell& cell) const {
    return expected_.contains(folded(cell.text));
  }

  [[nodiscard]] bool has_name(const SplitRecord& row) const {
    return row.cells.size() > name_cell_ && is_expected(row.cells[name_cell_]);
  }

  /// An ordinary header has an expected name in that cell too. But it has the others beside it, or
  /// rows below it without a name.
  bool find_values(std::span<const Record> start) {
    std::set<std::u32string> names;
    std::optional<std::size_t> titled;  // the cell that a header calls "value"
    for (const Record& record : start) {
      const SplitRecord row = split_record(record, delimiter_, limits_);
      std::set<std::u32string> beside;
      for (std::size_t k = 0; k < row.cells.size() && names.empty(); ++k) {
        if (is_expected(row.cells[k])) beside.insert(folded(row.cells[k].text));
        if (row.numbers == 0 && folded(row.cells[k].text) == U"value") titled = k;
      }
      if (beside.size() == expected_.size() && beside.size() > 1) return false;
      if (!has_name(row)) {
        if (row.numbers > 0 && names.size() == 1 && expected_.size() == 1 && row.texts == 0)
          return false;
        continue;
      }
      names.insert(folded(row.cells[name_cell_].text));
      note_values(row);
    }
    if (titled && value_cells_.contains(*titled)) value_cells_ = {*titled};
    if (name_cell_ > 0 && value_cells_.size() > 1) value_cells_.erase(0);  // an index
    return !value_cells_.empty() && names.size() >= std::min<std::size_t>(expected_.size(), 2);
  }

  void note_values(const SplitRecord& row) {
    // A decimal comma between commas would look like a second observation in some lines only.
    if (width_ == 0 || delimiter_ != ',') width_ = std::max(width_, row.cells.size());
    for (std::size_t k = 0; k < row.cells.size(); ++k) {
      const auto value = parse_cell(row.cells[k].text);
      if (k != name_cell_ && value && !std::isnan(*value)) value_cells_.insert(k);
    }
  }

  char delimiter_;
  std::size_t name_cell_;
  Limits limits_;
  std::set<std::u32string> expected_;
  std::set<std::size_t> value_cells_;
  std::size_t width_ = 0;
  DecimalMarks marks_{1};
};

}  // namespace condflow::cli
