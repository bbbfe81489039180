#pragma once

#include <Eigen/Core>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "condflow/options.hpp"

namespace condflow {

/// What a fitted flow is made of, and what it was fitted to.
struct ModelInfo {
  std::vector<std::string> parameter_names;
  std::vector<std::string> data_names;
  std::vector<Bounds> bounds;  ///< One for each parameter.
  std::string feature;         ///< The feature type's name.
  Direction direction = Direction::to_gaussian;
  Layers layers;  ///< The layers that the fit kept.
  Eigen::Index steps = 0;
  Eigen::Index rows = 0;  ///< Rows learnt from, over the fit and all updates.
  std::optional<Eigen::VectorXd> focus;
  /// Up to 1000 of those rows, picked at random. The diagnostics compare new data with them.
  Eigen::MatrixXd example_x;
  Eigen::MatrixXd example_y;
  /// For each parameter: its values in rising order if it is discrete, and else none.
  std::vector<std::vector<double>> discrete_values{};
  /// For each parameter: a word for each of those values, or none.
  std::vector<std::vector<std::string>> labels{};
  /// What the fit added to each data column. Empty: nothing. The examples are without it.
  std::vector<Noise> noise{};
  bool noise_free = false;     ///< The table had no noise, and none was given.
  bool allow_missing = false;  ///< Observations may have gaps, and so may the examples.

  /// Of a two-way model: the data columns that are conditions.
  std::vector<Eigen::Index> conditions{};
  /// And for each data column, or for none: the words that its values 1, 2, ... stand for.
  std::vector<std::vector<std::string>> data_labels{};
};

/// Whether the model can take row i of y. If it allows gaps, a row needs a value unless it has just
/// one column.
[[nodiscard]] inline bool has_usable_data(const Eigen::MatrixXd& y, Eigen::Index i,
                                          const ModelInfo& info) {
  Eigen::Index gaps = 0;
  for (Eigen::Index k = 0; k < y.cols(); ++k) {
    if (std::isinf(y(i, k))) return false;
    gaps += std::isnan(y(i, k)) ? 1 : 0;
  }
  return gaps == 0 || (info.allow_missing && (gaps < y.cols() || gaps == 1));
}

}  // namespace condflow
