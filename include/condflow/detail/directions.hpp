#pragma once

#include <span>

#include "condflow/detail/product.hpp"
#include "condflow/detail/random.hpp"

namespace condflow::detail {

/// Gram–Schmidt, in place. Returns the length that each column had beside the earlier ones. One
/// with less than `least` becomes 0.
inline VectorXd orthonormalise(MatrixXd& columns, double least) {
  VectorXd lengths(columns.cols());
  for (Index k = 0; k < columns.cols(); ++k) {
    const std::span<double> own = column_of(columns, k);
    for (Index pass = 0; pass < 2 * k; ++pass) {  // twice, to remove the rounding of the first
      add_scaled(own, -dot(own, column_of(columns, pass % k)), column_of(columns, pass % k));
    }
    lengths(k) = std::sqrt(dot(own, own));
    scale(own, lengths(k) > least ? 1 / lengths(k) : 0.0);
  }
  return lengths;
}

/// The leading eigenvectors of zᵀz, by orthogonal iteration.
inline MatrixXd leading_directions(const MatrixXd& z, Index count, Rng& rng) {
  constexpr int iterations = 4;  // only those well above the noise matter, and they settle fast
  constexpr double vanished = 1e-200;  // however faint a direction is, it stays
  MatrixXd directions = normal_matrix(z.cols(), count, rng);
  for (int iteration = 0; iteration < iterations; ++iteration) {
    directions = cross_product(z, product(z, directions));
    orthonormalise(directions, vanished);
  }
  return directions;
}

}  // namespace condflow::detail
