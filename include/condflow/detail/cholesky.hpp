#pragma once

#include <Eigen/Cholesky>
#include <concepts>

#include "condflow/detail/vectors.hpp"

namespace condflow::detail {

/// A = L Lᵀ for a positive definite A. All solves come here, so Eigen's are compiled once.
class Cholesky {
 public:
  explicit Cholesky(const MatrixXd& matrix) : factor_(matrix) {}

  [[nodiscard]] bool succeeded() const { return factor_.info() == Eigen::Success; }

  [[nodiscard]] MatrixXd lower() const {
    MatrixXd factor = factor_.matrixLLT();
    for (Index j = 0; j < factor.cols(); ++j) std::fill_n(&factor(0, j), j, 0.0);
    return factor;
  }

  /// A⁻¹ b
  [[nodiscard]] MatrixXd solve(MatrixXd b) const {
    if (b.size() > 0) factor_.solveInPlace(b);
    return b;
  }

  [[nodiscard]] MatrixXd inverse() const { return solve(identity(factor_.rows())); }

 private:
  Eigen::LLT<MatrixXd> factor_;
};

template <std::floating_point T>
T trace_of(const Eigen::MatrixX<T>& matrix) {
  T sum = 0;
  for (Index k = 0; k < matrix.rows(); ++k) sum += matrix(k, k);
  return sum;
}

/// A + amount × I
inline MatrixXd plus_identity(MatrixXd matrix, double amount) {
  for (Index k = 0; k < matrix.rows(); ++k) matrix(k, k) += amount;
  return matrix;
}

/// log det L for a triangular L.
inline double log_determinant_of(const MatrixXd& factor) {
  double sum = 0;
  for (Index k = 0; k < factor.rows(); ++k) sum += std::log(factor(k, k));
  return sum;
}

}  // namespace condflow::detail
