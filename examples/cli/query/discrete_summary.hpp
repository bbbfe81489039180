#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "condflow/model_info.hpp"
#include "query/posterior_summary.hpp"
#include "table/table_writer.hpp"

// Summaries of draws in which some parameters are discrete.

namespace condflow::cli {

/// A discrete parameter's values as its table had them.
inline Names value_names(const ModelInfo& model, std::size_t parameter) {
  Names names = model.labels[parameter];
  if (!names.empty()) return names;
  for (const double value : model.discrete_values[parameter]) names.push_back(exact_text(value));
  return names;
}

/// A header, and the probability of each value. Of many values, only those that were drawn.
inline std::vector<Names> probability_rows(const Eigen::MatrixXd& draws, const ModelInfo& model,
                                           std::size_t parameter) {
  constexpr std::size_t most_shown_anyway = 10;
  const Names names = value_names(model, parameter);
  std::vector<Names> rows{{model.parameter_names[parameter], "probability"}};
  for (std::size_t k = 0; k < names.size(); ++k) {
    const auto column = draws.col(static_cast<Eigen::Index>(parameter)).array();
    const Eigen::Index count = (column == model.discrete_values[parameter][k]).count();
    if (count == 0 && names.size() > most_shown_anyway) continue;
    rows.push_back(
        {names[k], detail::with_decimals(detail::real(count) / detail::real(draws.rows()), 3)});
  }
  return rows;
}

/// A table of the continuous parameters, if there are any, and then one for each discrete one.
inline std::vector<std::vector<Names>> posterior_tables(
    const Eigen::MatrixXd& draws, const ModelInfo& model,
    const std::optional<Eigen::VectorXd>& mode) {
  const std::vector<Names> all = posterior_rows(draws, model.parameter_names, mode);
  std::vector<std::vector<Names>> tables{{all.front()}};
  for (std::size_t k = 0; k < model.parameter_names.size(); ++k) {
    if (k < model.discrete_values.size() && !model.discrete_values[k].empty()) {
      tables.push_back(probability_rows(draws, model, k));
    } else {
      tables.front().push_back(all[k + 1]);
    }
  }
  if (tables.front().size() == 1) tables.erase(tables.begin());
  return tables;
}

inline std::string posterior_summary(const Eigen::MatrixXd& draws, const ModelInfo& model,
                                     const std::optional<Eigen::VectorXd>& mode) {
  std::string text;
  for (const auto& rows : posterior_tables(draws, model, mode)) {
    text += (text.empty() ? "" : "\n") + aligned_text(rows);
  }
  return text;
}

/// Makes the writer put words for the parameters that have them. They begin at column `first`.
inline void spell_words(TableWriter& writer, const ModelInfo& model, Eigen::Index first) {
  for (std::size_t k = 0; k < model.labels.size(); ++k) {
    for (std::size_t level = 0; level < model.labels[k].size(); ++level) {
      writer.spell(first + static_cast<Eigen::Index>(k), model.discrete_values[k][level],
                   model.labels[k][level]);
    }
  }
}

}  // namespace condflow::cli
