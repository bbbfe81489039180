#pragma once

#include <cmath>
#include <vector>

#include "condflow/detail/matrices.hpp"

namespace condflow::detail {

/// Weights that sum to 1, from their logarithms.
struct Weights {
  VectorXd values;
  double log_mean = -infinity;  ///< Of the weights as they came.

  explicit Weights(const VectorXd& logs) : values(constants(logs.size(), 0)) {
    const double top = logs.maxCoeff();
    if (top == -infinity) return;
    for (Index i = 0; i < logs.size(); ++i) values(i) = std::exp(logs(i) - top);
    log_mean = top + std::log(values.mean());
    values /= values.sum();
  }

  /// As many equal weights would be as good.
  [[nodiscard]] double effective_size() const {
    return log_mean == -infinity ? 0 : 1 / values.squaredNorm();
  }

  /// Systematic resampling. The rows stay in order, so copies lie side by side.
  [[nodiscard]] std::vector<Index> resample(Index count, Rng& rng) const {
    Index last = values.size() - 1;
    while (last > 0 && values(last) == 0) --last;
    std::vector<Index> rows;
    const double offset = rng.uniform();
    double covered = values(0);
    for (Index i = 0, row = 0; i < count; ++i) {
      while (covered * real(count) < real(i) + offset && row < last) covered += values(++row);
      rows.push_back(row);
    }
    return rows;
  }
};

}  // namespace condflow::detail
