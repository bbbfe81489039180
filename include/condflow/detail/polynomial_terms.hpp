#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/random.hpp"
#include "condflow/detail/sorted_values.hpp"

// The parts of a local polynomial regression.

namespace condflow::detail {

/// The monomials of some variables up to a degree: 1, then the variables, then their products.
class PolynomialTerms {
 public:
  PolynomialTerms(Index variables, Index degree) {
    for (Index power = 0, first = 0; power < degree; ++power) {
      for (const Index end = size(); first < end; ++first) {
        for (Index k = at(factors_, first); k < variables; ++k) {
          parents_.push_back(first);
          factors_.push_back(k);
        }
      }
    }
  }

  /// How many there would be.
  static double count(Index variables, Index degree) {
    return degree == 0 ? 1 : count(variables, degree - 1) * real(variables + degree) / real(degree);
  }

  [[nodiscard]] Index size() const { return std::ssize(parents_); }
  /// Term k is an earlier term, its parent, times a variable, its factor.
  [[nodiscard]] Index parent(Index k) const { return at(parents_, k); }
  [[nodiscard]] Index factor(Index k) const { return at(factors_, k); }

  /// A column for each term.
  [[nodiscard]] MatrixXd operator()(const MatrixXd& points) const {
    MatrixXd terms(points.rows(), size());
    for (Index k = 0; k < size(); ++k) {
      for (Index i = 0; i < points.rows(); ++i) {
        terms(i, k) = k == 0 ? 1 : terms(i, parent(k)) * points(i, factor(k));
      }
    }
    return terms;
  }

 private:
  std::vector<Index> parents_{0};
  std::vector<Index> factors_{0};
};

/// The rows' offsets from a point, with each column scaled into [−1, 1].
inline MatrixXd centred_on(MatrixXd rows, const VectorXd& point) {
  for (Index k = 0; k < rows.cols(); ++k) {
    const std::span<double> column = column_of(rows, k);
    for (double& value : column) value -= point(k);
    const double reach = std::max(highest(column), -lowest(column));
    if (reach > 0) scale(column, 1 / reach);
  }
  return rows;
}

}  // namespace condflow::detail
