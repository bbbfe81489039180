#pragma once

#include <vector>

#include "condflow/detail/vectors.hpp"

namespace condflow::detail {

/// One elementary map, z ← z − ∇_λ φ(z) with φ = Σ β_j F_j.
///
/// The features see a view of z: the listed columns, each times its scale. The first
/// `mobility.size()` of them move, and have scale 1. The rest only say how they move.
struct Step {
  std::vector<Index> columns;
  VectorXd scales;
  VectorXd mobility;    ///< 1 / λ_k of each moved column.
  MatrixXd centres;     ///< One row a feature, in the view.
  VectorXd bandwidths;  ///< α_j
  VectorXd beta;

  [[nodiscard]] Index dimension() const { return std::ssize(columns); }
  [[nodiscard]] Index moved() const { return mobility.size(); }
  [[nodiscard]] Index features() const { return centres.rows(); }
};

/// A step without features under the cost ½ Σ λ_k |Δz_k|². Columns with a finite λ_k move, and
/// come last to first, so that the moved columns of x precede those of y.
inline Step step_for_cost(const VectorXd& weights) {
  Step step;
  const auto take = [&](bool moving) {
    for (Index k = weights.size() - 1; k >= 0; --k) {
      if ((weights(k) < infinity) == moving) step.columns.push_back(k);
    }
  };
  take(true);
  step.mobility.resize(step.dimension());
  for (Index k = 0; k < step.moved(); ++k) step.mobility(k) = 1 / weights(at(step.columns, k));
  take(false);
  step.scales = constants(weights.size(), 1);
  return step;
}

/// A step of `step_for_cost` with y, the columns before `first_x`, held still.
inline Step holding_y(Step step, Index first_x) {
  Index moved = 0;
  while (moved < step.moved() && at(step.columns, moved) >= first_x) ++moved;
  step.mobility = vector_of(rows_of(step.mobility, 0, moved));
  return step;
}

/// Points as a step sees them: where each of its columns begins. It owns nothing.
template <class T>
struct Cloud {
  std::vector<const T*> columns;
  Index rows = 0;

  Cloud(const Step& step, Slice<const T> z) : rows(z.rows()) {
    for (const Index column : step.columns) columns.push_back(column_of(z, column).data());
  }
};

}  // namespace condflow::detail
