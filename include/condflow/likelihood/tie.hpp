#pragma once

#include <cmath>

#include "condflow/detail/vectors.hpp"

namespace condflow::detail {

/// A data column that is measured from a reference: a weighted sum of the row's conditions, of its
/// columns that have no tie, and of 1. A value that equals a condition, or the rest of a total,
/// then lies at one place in every row, where it can have a probability of its own.
struct Tie {
  VectorXd weights{};  ///< Empty: the column stands as it is.
  bool ratio =
      false;  ///< The measure is y / reference, which keeps an edge at 0 too. Else y − reference.
  double tolerance = 0;  ///< Within which the two are equal.

  [[nodiscard]] bool empty() const { return weights.size() == 0; }

  /// From a row of conditions and a row of data.
  [[nodiscard]] double reference(const MatrixXd& conditions, Index row, const MatrixXd& y,
                                 Index i) const {
    double sum = weights(weights.size() - 1);
    for (Index j = 0; j + 1 < weights.size(); ++j) {
      if (weights(j) != 0)
        sum +=
            weights(j) * (j < conditions.cols() ? conditions(row, j) : y(i, j - conditions.cols()));
    }
    return sum;
  }

  [[nodiscard]] double measured(double y, double from) const {
    if (std::abs(y - from) <= tolerance) y = from;
    return ratio ? y / from : y - from;
  }

  [[nodiscard]] double restored(double measure, double from) const {
    return ratio ? measure * from : measure + from;
  }
};

}  // namespace condflow::detail
