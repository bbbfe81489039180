#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/vectors.hpp"

namespace condflow::detail {

/// x[lesser] ≤ x[greater]
struct Order {
  Index lesser = 0;
  Index greater = 0;
  bool strict = false;

  [[nodiscard]] bool holds(const MatrixXd& x, Index i) const {
    return strict ? x(i, lesser) < x(i, greater) : x(i, lesser) <= x(i, greater);
  }
};

/// Σ weights[k] x[columns[k]] = value, or ≤ value if it is not `exact`.
struct Total {
  std::vector<Index> columns;
  std::vector<double> weights;
  double value = 1;
  double tolerance = 0;  ///< What the table's rounding may add.
  bool exact = true;
  bool shares = true;  ///< No term is negative.

  [[nodiscard]] double sum(const MatrixXd& x, Index i) const {
    double terms = 0;
    for (std::size_t k = 0; k < columns.size(); ++k) terms += weights[k] * x(i, columns[k]);
    return terms;
  }

  [[nodiscard]] bool holds(const MatrixXd& x, Index i) const {
    for (const Index k : columns) {
      if (shares && x(i, k) < 0) return false;
    }
    const double excess = sum(x, i) - value;
    return (exact ? std::abs(excess) : excess) <= tolerance;
  }
};

/// What holds among the parameters of every row.
struct Relations {
  std::vector<Order> orders;  ///< Those that end at a parameter come before those that start there.
  std::vector<Total> totals;

  [[nodiscard]] bool empty() const { return orders.empty() && totals.empty(); }

  [[nodiscard]] bool hold(const MatrixXd& x, Index i) const {
    const auto holds = [&](const auto& relation) { return relation.holds(x, i); };
    return std::all_of(orders.begin(), orders.end(), holds) &&
           std::all_of(totals.begin(), totals.end(), holds);
  }
};

}  // namespace condflow::detail
