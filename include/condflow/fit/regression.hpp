#pragma once

#include <algorithm>
#include <cmath>

#include "condflow/detail/cholesky.hpp"

namespace condflow::detail {

/// Ridge regression from the sums of products of (inputs, 1, outputs). Each output takes the
/// penalty that generalised cross-validation prefers. The last row of the result holds intercepts.
inline MatrixXd ridge_regression(const MatrixXd& products, Index outputs) {
  const Index inputs = products.rows() - outputs - 1;
  const double n = products(inputs, inputs);
  const MatrixXd means = products.col(inputs) / n;
  const MatrixXd centred = products - n * product<double>(means, transposed<double>(means));
  const MatrixXd gram = centred.topLeftCorner(inputs, inputs);
  const MatrixXd cross = centred.topRightCorner(inputs, outputs);

  MatrixXd coefficients = MatrixXd::Zero(inputs + 1, outputs);
  VectorXd least = centred.diagonal().tail(outputs) / square(n - 1);
  for (const double penalty : {10.0, 1.0, 0.3, 0.1, 0.03, 1e-2, 1e-3, 1e-4, 1e-6, 1e-9, 1e-13}) {
    if (inputs == 0) break;
    const Cholesky factor(gram + penalty * n * MatrixXd::Identity(inputs, inputs));
    if (!factor.succeeded()) break;
    const MatrixXd slopes = factor.solve(cross);
    const double spare = n - 1 - 1.4 * factor.solve(gram).trace();  // 1.4: against overfitting
    if (spare < 1) break;
    for (Index k = 0; k < outputs; ++k) {
      const double squares = centred(inputs + 1 + k, inputs + 1 + k) -
                             slopes.col(k).dot(cross.col(k)) -
                             penalty * n * slopes.col(k).squaredNorm();
      if (const double error = std::max(squares, 0.0) / square(spare); error <= least(k)) {
        least(k) = error;
        coefficients.col(k).head(inputs) = slopes.col(k);
      }
    }
  }
  for (Index k = 0; k < outputs; ++k) {
    coefficients(inputs, k) =
        means(inputs + 1 + k) - coefficients.col(k).head(inputs).dot(means.col(0).head(inputs));
  }
  return coefficients;
}

/// The sums of products of the columns of (regressors, outputs).
inline MatrixXd column_products(const MatrixXd& regressors, const MatrixXd& outputs) {
  MatrixXd both(regressors.rows(), regressors.cols() + outputs.cols());
  both.leftCols(regressors.cols()) = regressors;
  both.rightCols(outputs.cols()) = outputs;
  return cross_product<double>(both, both);
}

/// The Cholesky factor of a covariance of standardised values, kept away from singular.
inline MatrixXd covariance_factor(MatrixXd covariance) {
  covariance.diagonal().array() = covariance.diagonal().array() * (1 + 1e-12) + 1e-26;
  return Cholesky(covariance).lower();
}

}  // namespace condflow::detail
