#pragma once

#include "condflow/detail/distances.hpp"

namespace condflow::detail {

/// exp(−½ Σ_k precision_k (a_ik − b_k)²) for each row i of a.
inline VectorXd gaussian_kernel(const MatrixXd& a, const VectorXd& b,
                                std::span<const double> precision) {
  return gaussian_weights(squared_distances(a, b, precision));
}

/// The mean of a Gaussian process for each parameter. On a few hundred rows of a smooth relation it
/// does better than a network.
struct KernelMean {
  MatrixXd points;      ///< Rows of warped data. None turns the layer off.
  MatrixXd precisions;  ///< 1 / length² of each data column, in a column for each parameter.

  /// `weights` has a row for each point, and a column for each parameter.
  void add_to(MatrixXd& prediction, const MatrixXd& data, const MatrixXd& weights) const {
    for (Index k = 0; k < precisions.cols(); ++k) {
      for (Index i = 0; i < data.rows(); ++i) {
        const VectorXd kernel = gaussian_kernel(points, row_of(data, i), column_of(precisions, k));
        prediction(i, k) += dot(cells(kernel), column_of(weights, k));
      }
    }
  }
};

}  // namespace condflow::detail
