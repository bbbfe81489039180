#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <string>
#include <vector>

#include "condflow/error.hpp"
#include "condflow/model_info.hpp"
#include "table/names.hpp"
#include "table/table.hpp"

// Parameters and data whose values are words. The library sees the numbers that stand for them.

namespace condflow::cli {

/// The parameters that have words.
inline Names worded_parameters(const ModelInfo& model) {
  Names names;
  for (std::size_t k = 0; k < model.labels.size(); ++k) {
    if (!model.labels[k].empty()) names.push_back(model.parameter_names[k]);
  }
  return names;
}

inline Names worded_data(const ModelInfo& model) {
  Names names;
  for (std::size_t k = 0; k < model.data_labels.size(); ++k) {
    if (!model.data_labels[k].empty()) names.push_back(model.data_names[k]);
  }
  return names;
}

/// Gives a column of words, which the reader numbered as they came, the values that go with
/// `labels`. A column of numbers stays as it is.
inline void renumber_words(Table& table, std::size_t column, const Names& labels,
                           const std::vector<double>& values) {
  const auto own = table.words.find(table.names[column]);
  if (own == table.words.end()) return;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    double& value = table.columns[column][row];
    if (std::isnan(value)) continue;
    const std::string& word = own->second[static_cast<std::size_t>(value) - 1];
    const auto known = std::find(labels.begin(), labels.end(), word);
    if (known == labels.end()) {
      throw Error(table.where(row, column) + ": " + in_quotes(word) +
                  " is not among the model's values, " + listed(labels));
    }
    value = values.begin()[known - labels.begin()];
  }
}

/// The same for all of a model's parameters, which are the columns at `positions`.
inline void renumber_words(Table& table, const Positions& positions, const ModelInfo& model) {
  for (std::size_t k = 0; k < model.labels.size(); ++k) {
    renumber_words(table, positions[k], model.labels[k], model.discrete_values[k]);
  }
}

/// And for its data, whose words stand for 1, 2, ...
inline void renumber_data(Table& table, std::span<const std::size_t> positions,
                          const ModelInfo& model) {
  for (std::size_t k = 0; k < std::min(model.data_labels.size(), positions.size()); ++k) {
    std::vector<double> values(model.data_labels[k].size());
    std::iota(values.begin(), values.end(), 1.0);
    renumber_words(table, positions[k], model.data_labels[k], values);
  }
}

}  // namespace condflow::cli
