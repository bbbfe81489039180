#pragma once

#include <Eigen/Core>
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
};

}  // namespace condflow
