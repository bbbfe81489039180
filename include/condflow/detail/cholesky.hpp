#pragma once

#include <Eigen/Cholesky>
#include <utility>

#include "condflow/detail/product.hpp"

namespace condflow::detail {

/// A = L Lᵀ for a positive definite A. All solves come here, so Eigen's are compiled once.
class Cholesky {
 public:
  explicit Cholesky(const MatrixXd& matrix) : factor_(matrix) {}

  [[nodiscard]] bool succeeded() const { return factor_.info() == Eigen::Success; }
  [[nodiscard]] MatrixXd lower() const { return factor_.matrixL(); }

  /// A⁻¹ b
  [[nodiscard]] MatrixXd solve(MatrixXd b) const {
    if (b.size() > 0) factor_.solveInPlace(b);
    return b;
  }

  [[nodiscard]] MatrixXd inverse() const {
    return solve(MatrixXd::Identity(factor_.rows(), factor_.rows()));
  }

 private:
  Eigen::LLT<MatrixXd> factor_;
};

}  // namespace condflow::detail
