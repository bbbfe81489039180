#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "condflow/detail/wording.hpp"
#include "condflow/io/csv_text.hpp"
#include "condflow/model_info.hpp"
#include "condflow/report/text.hpp"

// Summaries of a model's draws, in which some parameters may be discrete.

namespace condflow::detail::reports {

/// Enough digits to show a spread of `deviation` about `mean`, however far that is from 0.
inline int digits_to_resolve(double mean, double deviation) {
  const double ratio = std::abs(mean) / deviation;
  constexpr int usual = 3;
  constexpr double most = 15;  // of a double
  return ratio > 1 ? static_cast<int>(std::min(std::log10(ratio) + usual + 0.5, most)) : usual;
}

/// A header, and then each parameter's mean, standard deviation, median and central 90% interval.
inline std::vector<Names> posterior_rows(const Eigen::MatrixXd& draws, const Names& names,
                                         const std::optional<Eigen::VectorXd>& mode) {
  std::vector<Names> rows{{"parameter", "mean", "sd", "5%", "median", "95%"}};
  if (mode) rows.front().emplace_back("mode");
  const auto last = static_cast<double>(draws.rows() - 1);
  for (Eigen::Index column = 0; column < draws.cols(); ++column) {
    Eigen::VectorXd values = draws.col(column);
    const double mean = values.mean();
    const double deviation =
        (values.array() - mean).matrix().stableNorm() / std::sqrt(std::max(last, 1.0));
    const int shown = digits_to_resolve(mean, deviation);
    Names& row = rows.emplace_back(Names{names[static_cast<std::size_t>(column)],
                                         with_digits(mean, shown), with_digits(deviation, 3)});
    for (const double level : {0.05, 0.5, 0.95}) {
      const auto quantile = values.begin() + std::lround(level * last);
      std::nth_element(values.begin(), quantile, values.end());
      row.push_back(with_digits(*quantile, shown));
    }
    if (mode) row.push_back(with_digits((*mode)(column), shown));
  }
  return rows;
}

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
    rows.push_back({names[k], with_decimals(real(count) / real(draws.rows()), 3)});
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

}  // namespace condflow::detail::reports
