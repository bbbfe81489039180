#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "condflow/detail/cholesky.hpp"
#include "condflow/detail/product.hpp"

namespace condflow::detail {

/// Ridge regression from the sums of products of (inputs, 1, outputs). Each output takes the
/// penalty that generalised cross-validation prefers. The last row of the result holds intercepts.
inline MatrixXd ridge_regression(const MatrixXd& products, Index outputs) {
  const Index inputs = products.rows() - outputs - 1;
  const double n = products(inputs, inputs);
  VectorXd means = row_of(products, inputs);
  scale(cells(means), 1 / n);
  MatrixXd centred = products;
  for (Index j = 0; j < centred.cols(); ++j)
    add_scaled(column_of(centred, j), -n * means(j), cells(means));
  const MatrixXd gram = matrix_of(columns_of(rows_of(centred, 0, inputs), 0, inputs));
  const MatrixXd cross = matrix_of(columns_of(rows_of(centred, 0, inputs), inputs + 1, outputs));
  const auto total_squares = [&](Index k) { return centred(inputs + 1 + k, inputs + 1 + k); };

  MatrixXd coefficients = zeros(inputs + 1, outputs);
  const Slice<double> best_slopes = rows_of(coefficients, 0, inputs);
  VectorXd least(outputs);
  for (Index k = 0; k < outputs; ++k) least(k) = total_squares(k) / square(n - 1);
  // For each row, from inputs that are mostly noise to exact ones.
  constexpr std::array penalties{10.0, 1.0, 0.3, 0.1, 0.03, 1e-2, 1e-3, 1e-4, 1e-6, 1e-9, 1e-13};
  constexpr double caution = 1.4;  // plain cross-validation, at 1, tends to overfit
  for (const double penalty : penalties) {
    if (inputs == 0) break;
    const Cholesky factor(plus_identity(gram, penalty * n));
    if (!factor.succeeded()) break;
    const MatrixXd slopes = factor.solve(cross);
    const double spare = n - 1 - caution * trace_of(factor.solve(gram));
    if (spare < 1) break;
    for (Index k = 0; k < outputs; ++k) {
      const std::span<const double> own = column_of(slopes, k);
      const double squares =
          total_squares(k) - dot(own, column_of(cross, k)) - penalty * n * dot(own, own);
      if (const double error = std::max(squares, 0.0) / square(spare); error <= least(k)) {
        least(k) = error;
        copy_cells(columns_of(slopes, k, 1), columns_of(best_slopes, k, 1));
      }
    }
  }
  for (Index k = 0; k < outputs; ++k) {
    coefficients(inputs, k) = means(inputs + 1 + k) - dot(column_of(best_slopes, k),
                                                          column_of(rows_of(means, 0, inputs), 0));
  }
  return coefficients;
}

/// The sums of products of the columns of (regressors, outputs).
inline MatrixXd column_products(Slice<const double> regressors, Slice<const double> outputs) {
  return gram_matrix(side_by_side(regressors, outputs));
}

/// outputs − regressors × coefficients
inline MatrixXd regression_residuals(Slice<const double> regressors, Slice<const double> outputs,
                                     const MatrixXd& coefficients) {
  MatrixXd residuals = matrix_of(outputs);
  const MatrixXd prediction = product(regressors, coefficients);
  add_scaled(cells(residuals), -1.0, cells(prediction));
  return residuals;
}

/// The regression on all rows but some, from the sums of products of both.
inline MatrixXd regression_without(MatrixXd all, const MatrixXd& left_out, Index outputs) {
  add_scaled(cells(all), -1.0, cells(left_out));
  return ridge_regression(all, outputs);
}

/// The Cholesky factor of the covariance of n standardised rows, kept away from singular.
inline MatrixXd covariance_factor(MatrixXd scatter, Index n) {
  scale(cells(scatter), 1 / real(n));
  constexpr double ridge = 1e-12;           // above the rounding of the sums
  constexpr double least_variance = 1e-26;  // for a residual that is exactly 0
  for (Index k = 0; k < scatter.rows(); ++k)
    scatter(k, k) = scatter(k, k) * (1 + ridge) + least_variance;
  return Cholesky(scatter).lower();
}

}  // namespace condflow::detail
