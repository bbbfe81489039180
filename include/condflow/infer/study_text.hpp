#pragma once

#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/io/csv_text.hpp"
#include "condflow/study/design.hpp"

// A study's table as CSV, for its work folder and for a program that simulates it.

namespace condflow::detail {

/// The factors, the covariates, the conditions and the data, for people to read.
inline std::string table_text(const Design& table) {
  const std::array parts{&table.covariates, &table.conditions, &table.data};
  const bool numbered = table.layout.count() > 1;
  std::vector<std::string> names(numbered ? 1 : 0, "series");
  for (const Grouping& factor : table.factors) names.push_back(factor.name);
  for (const NamedColumns* columns : parts)
    names.insert(names.end(), columns->names.begin(), columns->names.end());

  std::string text = csv_header(names);
  for (Index i = 0; i < table.rows(); ++i) {
    if (numbered) text += std::to_string(table.block_of(i) + 1) + ',';
    for (const Grouping& factor : table.factors)
      text += csv_name(at(factor.levels, at(factor.level_of, i))) + ',';
    for (const NamedColumns* columns : parts) {
      for (Index k = 0; k < columns->size(); ++k) {
        const double value = columns->values(i, k);
        const bool word = !at(columns->words, k).empty();
        text += std::isnan(value) ? "nan"
                : word            ? csv_name(columns->text(i, k))
                                  : exact_text(value);
        text += ',';
      }
    }
    text.back() = '\n';
  }
  return text;
}

/// Which column is what. The runs hold a word as its number, so the words' order is part of it.
inline std::string shape_text(const Design& table) {
  std::string text = table.series ? "series\n" : "trials\n";
  for (const Grouping& factor : table.factors) text += "group: " + csv_header({factor.name});
  if (!table.hidden.empty()) text += "hidden: " + csv_header(table.hidden);
  if (table.ahead > 0) text += sentence("ahead: ", table.ahead, "\n");
  if (table.conditions.size() > 0) text += "conditions: " + csv_header(table.conditions.names);
  for (Index k = 0; k < table.data.size(); ++k) {
    if (at(table.data.words, k).empty()) continue;
    text += "words of " + csv_name(at(table.data.names, k)) + ": " +
            csv_header(at(table.data.words, k));
  }
  return text;
}

}  // namespace condflow::detail
