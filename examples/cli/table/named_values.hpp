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
#include "table/layout.hpp"
#include "table/table_builder.hpp"

namespace condflow::cli {

/// A table on its side, as R and pandas save a named vector: each line has a name, and then a value
/// for each observation. Lines with other names, such as a header, are passed over.
class NamedValues {
 public:
  /// Empty if the first records are not laid out so.
  static std::optional<NamedValues> recognise(std::span<const Record> start,
                                              const ReadOptions& options) {
    for (const char delimiter : std::string(delimiters) + "=:") {
      NamedValues layout(delimiter, options);
      if (layout.fits(start)) return layout;
    }
    return std::nullopt;
  }

  /// Gives the table a column, if the record has an expected name.
  void add(const Record& record, Table& table) const {
    const SplitRecord row = split_line(record);
    if (!is_expected(row)) return;
    const std::string name = names_in(row).front();
    const std::string where = table.source + ", line " + std::to_string(record.line);
    if (std::count(table.names.begin(), table.names.end(), name) > 0) {
      throw Error(where + ": " + in_quotes(name) + " comes a second time");
    }
    std::vector<double> values;
    for (const Cell& cell : std::span(row.cells).subspan(1)) {
      const auto value = parse_cell(cell.text);
      if (!value) throw Error(where + ": " + in_quotes(cell.text) + " is not a number");
      values.push_back(*value);
    }
    if (values.empty()) values.assign(std::max<std::size_t>(table.rows(), 1), std::nan(""));
    if (!table.columns.empty() && values.size() != table.rows()) {
      throw Error(where + " has " + counted(values.size(), "value") + ", but the first name has " +
                  std::to_string(table.rows()));
    }
    table.names.push_back(name);
    table.columns.push_back(std::move(values));
  }

 private:
  NamedValues(char delimiter, const ReadOptions& options)
      : delimiter_(delimiter), limits_(options.limits) {
    for (const std::string& name : options.expected) expected_.insert(folded(name));
  }

  [[nodiscard]] SplitRecord split_line(const Record& record) const {
    return split_record(record, delimiter_, limits_);
  }

  [[nodiscard]] bool is_expected(const SplitRecord& row) const {
    return !row.cells.empty() && expected_.contains(folded(row.cells.front().text));
  }

  /// A header also begins with an expected name, but it is followed by rows without one.
  [[nodiscard]] bool fits(std::span<const Record> start) const {
    std::set<std::u32string> names;
    bool valued = false;
    for (const Record& record : start) {
      const SplitRecord row = split_line(record);
      if (!is_expected(row)) {
        const bool row_of_numbers = row.texts == 0 && row.numbers > 0;
        if (row_of_numbers && names.size() == 1) return false;
        continue;
      }
      const std::size_t own = parse_cell(row.cells.front().text) ? 0 : 1;
      if (row.texts > own && names.empty()) return false;
      const auto named = [&](const Cell& cell) { return expected_.contains(folded(cell.text)); };
      if (own == 0 && names.empty() && row.cells.size() >= expected_.size() &&
          std::all_of(row.cells.begin(), row.cells.end(), named)) {
        return false;  // a header of numbers, such as wavelengths
      }
      valued = valued || row.numbers > 1 - own;
      names.insert(folded(row.cells.front().text));
    }
    return valued && names.size() >= std::min<std::size_t>(expected_.size(), 2);
  }

  char delimiter_;
  Limits limits_;
  std::set<std::u32string> expected_;
};

}  // namespace condflow::cli
