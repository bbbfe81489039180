#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/coding/discrete.hpp"
#include "condflow/coding/relations.hpp"
#include "condflow/detail/normal.hpp"
#include "condflow/layers/warp.hpp"

namespace condflow::detail {

/// What stands between the parameters and a flow, which knows only free continuous coordinates:
///
///     p(x | y) = Π_j P(k_j | y, k_1, ..., k_(j−1)) × flow(t | y, k) × |det ∂t/∂x|
///
/// k are the discrete parameters, and t the others' `FreeCoordinates`.
struct ParameterCoding {
  std::vector<Discrete> discrete;
  ColumnWarps inputs;  ///< The coded data, as the classifiers see them.
  Relations relations;
  double held_out_score = 0;  ///< The mean log-probability of the discrete parameters.

  /// Whether the flow sees the parameters as they are.
  [[nodiscard]] bool empty() const { return discrete.empty() && relations.empty(); }

  /// Whether row i has only known discrete values, and keeps the relations.
  [[nodiscard]] bool admits(const MatrixXd& x, Index i) const {
    for (const Discrete& each : discrete) {
      if (!each.takes(x(i, each.column))) return false;
    }
    return relations.hold(x, i);
  }

  /// What the flow is conditioned on: the coded data, then the discrete parameters of each row.
  [[nodiscard]] MatrixXd flow_data(MatrixXd data, const MatrixXd& x) const {
    for (const Discrete& each : discrete) data = side_by_side(data, each.indicators(x));
    return data;
  }

  /// Cut off where the networks have seen little.
  [[nodiscard]] MatrixXd classifier_inputs(const MatrixXd& data) const {
    constexpr double reach = 8;  // standard deviations
    return inputs.forward(data, reach);
  }

  /// Each value has a cell of N(0, 1) with its probability as mass. This puts the middle of that
  /// cell in z, and adds log P − log φ(z), so that the formula of a flow's density still holds.
  void to_reference(const MatrixXd& data, const MatrixXd& x, MatrixXd& z,
                    VectorXd& log_determinant) const {
    MatrixXd seen = classifier_inputs(data);
    for (const Discrete& each : discrete) {
      const MatrixXd chances = each.probabilities(seen);
      for (Index i = 0; i < x.rows(); ++i) {
        const Index level = each.level_of(x(i, each.column));
        double below = 0.5 * chances(i, level);
        double above = below;
        for (Index k = 0; k < each.levels(); ++k) {
          if (k != level) (k < level ? below : above) += chances(i, k);
        }
        const double middle = below < above ? -tail_quantile(below) : tail_quantile(above);
        z(i, each.column) = middle;
        log_determinant(i) += std::log(chances(i, level)) + 0.5 * square(middle) + log_root_two_pi;
      }
      seen = side_by_side(seen, each.indicators(x));
    }
  }

  /// The inverse: fills the discrete columns of x with the values whose cells hold z.
  void from_reference(const MatrixXd& data, const MatrixXd& z, MatrixXd& x,
                      VectorXd& log_determinant) const {
    MatrixXd seen = classifier_inputs(data);
    for (const Discrete& each : discrete) {
      const MatrixXd chances = each.probabilities(seen);
      for (Index i = 0; i < x.rows(); ++i) {
        const double point = z(i, each.column);
        const Index step = point < 0 ? 1 : -1;  // from the nearer tail, which has more digits
        Index level = point < 0 ? 0 : each.levels() - 1;
        double mass = tail_mass(std::abs(point));
        for (Index left = each.levels() - 1; left > 0 && mass > chances(i, level); --left) {
          mass -= chances(i, level);
          level += step;
        }
        x(i, each.column) = at(each.values, level);
        log_determinant(i) -= std::log(chances(i, level)) + 0.5 * square(point) + log_root_two_pi;
      }
      seen = side_by_side(seen, each.indicators(x));
    }
  }
};

}  // namespace condflow::detail
