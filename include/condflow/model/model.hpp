#pragma once

#include <vector>

#include "condflow/layers/front.hpp"
#include "condflow/model_info.hpp"
#include "condflow/report.hpp"
#include "condflow/transport/step.hpp"

namespace condflow::detail {

/// A fitted flow as a value: all that a model file holds. It does not depend on the scalar type.
///
///     to_gaussian:   x ──front──▶ u ──steps──▶ N(0, diag spread²) ──▶ N(0, I)
///     to_data:       x ──front──▶ u ◀──steps── r ◀──marginal front── a reference draw of x
///
/// The steps work on z = (s, u), where s is the front's summary of y.
struct Model {
  ModelInfo info;
  FitReport report;
  std::uint64_t seed = 0;       ///< Of the first fit. It decides which rows are held out.
  Index user_summary_size = 0;  ///< 0 without `Options::summary`.
  Front front;
  std::vector<Step> steps;
  VectorXd spread;     ///< Of new rows behind the steps. All 1 for `Direction::to_data`.
  MatrixXd reference;  ///< Draws of x from the reference of `Direction::to_data`.
  MatrixXd markers;    ///< Where its markers ended.

  [[nodiscard]] bool to_gaussian() const { return info.direction == Direction::to_gaussian; }
};

}  // namespace condflow::detail
