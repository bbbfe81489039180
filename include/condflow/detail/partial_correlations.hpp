#pragma once

#include <algorithm>
#include <cmath>

#include "condflow/detail/matrices.hpp"
#include "condflow/detail/product.hpp"

namespace condflow::detail {

/// The correlations of some columns, from which others are regressed out one by one.
class PartialCorrelations {
 public:
  explicit PartialCorrelations(MatrixXd columns) {
    for (Index k = 0; k < columns.cols(); ++k) normalise(column_of(columns, k));
    left_ = gram_matrix(columns);
  }

  void regress_out(Index j) {
    if (!varies(j)) return;
    const VectorXd shares = left_.col(j);
    for (Index k = 0; k < left_.cols(); ++k) left_.col(k) -= shares(k) / shares(j) * shares;
  }

  /// What column j would add to a regression of column k, in nats a row.
  [[nodiscard]] double gain(Index j, Index k) const {
    if (!varies(j) || !varies(k)) return 0;
    return -0.5 *
           std::log(std::max(1 - square(left_(j, k)) / (left_(j, j) * left_(k, k)), rounding));
  }

 private:
  static constexpr double rounding = 1e-12;

  [[nodiscard]] bool varies(Index j) const { return left_(j, j) > rounding; }

  MatrixXd left_;
};

}  // namespace condflow::detail
