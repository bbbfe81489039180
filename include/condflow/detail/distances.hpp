#pragma once

#include <span>

#include "condflow/detail/tile.hpp"
#include "condflow/detail/vectors.hpp"

namespace condflow::detail {

/// Σ_k weight_k (point_k − centre_k)² for each row of `points`. No weights: all 1.
inline VectorXd squared_distances(Slice<const double> points, const VectorXd& centre,
                                  std::span<const double> weights = {}) {
  VectorXd distances(points.rows());
  for_tiles<double>(0, points.rows(), [&](Index row, Index count) {
    Tile<double> sum;
    for (Index k = 0; k < centre.size(); ++k) {
      const Tile<double> offset = Tile<double>::load(&points(row, k), count) - centre(k);
      sum.add_product(offset.square(), weights.empty() ? 1 : at(weights, k));
    }
    sum.store(&distances(row), count);
  });
  return distances;
}

/// exp(−(r² − nearest) / 2) for each r², kept clear of slow denormal numbers.
inline VectorXd gaussian_weights(VectorXd squares, double nearest = 0) {
  for_tiles<double>(0, squares.size(), [&](Index row, Index count) {
    const Tile<double> exponent = 0.5 * (nearest - Tile<double>::load(&squares(row), count));
    exponent.max(-100).exp().store(&squares(row), count);
  });
  return squares;
}

}  // namespace condflow::detail
