#pragma once

#include "condflow/detail/types.hpp"

namespace condflow::detail {

/// exp(−½ Σ_k precision_k (a_ik − b_jk)²) for each row i of a and j of b.
inline MatrixXd gaussian_kernel(const MatrixXd& a, const MatrixXd& b, const VectorXd& precision) {
  MatrixXd kernel(a.rows(), b.rows());
  Eigen::ArrayXd exponent(a.rows());
  for (Index j = 0; j < b.rows(); ++j) {
    exponent.setZero();
    for (Index k = 0; k < a.cols(); ++k)
      exponent -= 0.5 * precision(k) * (a.col(k).array() - b(j, k)).square();
    kernel.col(j) = exponent.max(-100.0).exp();
  }
  return kernel;
}

/// The mean of a Gaussian process for each parameter. On a few hundred rows of a smooth relation it
/// does better than a network.
struct KernelMean {
  MatrixXd points;      ///< Rows of warped data. None turns the layer off.
  MatrixXd precisions;  ///< 1 / length² of each data column, in a column for each parameter.

  /// `weights` has a row for each point, and a column for each parameter.
  void add_to(MatrixXd& prediction, const MatrixXd& data, const MatrixXd& weights) const {
    for (Index k = 0; k < precisions.cols(); ++k) {
      const MatrixXd kernel = gaussian_kernel(data, points, precisions.col(k));
      for (Index j = 0; j < points.rows(); ++j) prediction.col(k) += weights(j, k) * kernel.col(j);
    }
  }
};

}  // namespace condflow::detail
