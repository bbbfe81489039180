#pragma once

#include <algorithm>
#include <span>
#include <vector>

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

/// Counted from 0.
inline double nth_smallest(VectorXd values, Index n) {
  constexpr Index few = 32;  // a heap of so many turns nearly every value away at once
  double* const first = values.data();
  n < few ? std::partial_sort(first, first + n + 1, first + values.size())
          : std::nth_element(first, first + n, first + values.size());
  return values(n);
}

/// The `count` rows nearest to a point, in their own order.
inline std::vector<Index> nearest_rows(const MatrixXd& rows, const VectorXd& point, Index count) {
  const VectorXd distances = squared_distances(rows, point);
  const double radius = count < rows.rows() ? nth_smallest(distances, count - 1) : infinity;
  std::vector<Index> near;
  for (Index i = 0; i < rows.rows() && std::ssize(near) < count; ++i) {
    if (distances(i) <= radius) near.push_back(i);
  }
  return near;
}

/// exp(−(r² − nearest) / 2) for each r², kept clear of slow denormal numbers.
inline VectorXd gaussian_weights(VectorXd squares, double nearest = 0) {
  constexpr double least_exponent = -100;
  for_tiles<double>(0, squares.size(), [&](Index row, Index count) {
    const Tile<double> exponent = 0.5 * (nearest - Tile<double>::load(&squares(row), count));
    exponent.max(least_exponent).exp().store(&squares(row), count);
  });
  return squares;
}

}  // namespace condflow::detail
