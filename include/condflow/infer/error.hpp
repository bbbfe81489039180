#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "condflow/detail/assessment.hpp"
#include "condflow/detail/matrices.hpp"
#include "condflow/detail/sorted_values.hpp"
#include "condflow/fit/front/regression.hpp"

// How far the posterior of `infer` may be off, from the simulations that are already paid for.

namespace condflow::detail {

/// They stand for the draws, less their far tails.
inline VectorXd even_quantiles(const MatrixXd& draws, Index column) {
  constexpr Index levels = 50;
  const SortedValues sorted(column_of(draws, column));
  VectorXd quantiles(levels);
  for (Index i = 0; i < levels; ++i) quantiles(i) = sorted.quantile((real(i) + 0.5) / levels);
  return quantiles;
}

/// Each parameter's Wasserstein distance, in its standard deviations in `draws`.
inline VectorXd marginal_distances(const MatrixXd& other, const MatrixXd& draws) {
  VectorXd distances(draws.cols());
  for (Index k = 0; k < draws.cols(); ++k) {
    const VectorXd own = even_quantiles(draws, k);
    const double spread = std::sqrt(variance_of(cells(own)));
    // A whole number that has become certain has no spread.
    distances(k) = (own - even_quantiles(other, k)).cwiseAbs().mean() / (spread > 0 ? spread : 1);
  }
  return distances;
}

/// Each of `halves` is the posterior from half of the rows. By chance it lies as far from that of
/// all rows as that does from the truth, and a bias that more rows would mend adds to it.
inline void estimate_error(const std::vector<MatrixXd>& halves, const MatrixXd& draws,
                           const std::vector<std::string>& names, Assessment& assessment) {
  constexpr double nearly_worst = 0.8;
  assessment.error.reset();
  if (halves.empty()) return;
  VectorXd squares = constants(draws.cols(), 0);
  for (const MatrixXd& half : halves) squares += marginal_distances(half, draws).cwiseAbs2();
  const VectorXd errors = (squares / real(std::ssize(halves))).cwiseSqrt();
  assessment.error = errors.maxCoeff();
  assessment.worst.clear();
  for (const Index k : highest_first(errors)) {
    if (errors(k) >= nearly_worst * errors.maxCoeff()) assessment.worst.push_back(at(names, k));
  }
}

/// The root mean square error of a linear estimate of each x from y, on rows that it has not seen.
inline VectorXd linear_errors(MatrixXd x, MatrixXd y) {
  x.rowwise() -= x.colwise().mean().eval();
  for (Index k = 0; k < y.cols(); ++k) {
    y.col(k).array() -= y.col(k).mean();
    if (const double size = y.col(k).stableNorm(); size > 0)
      y.col(k) *= std::sqrt(real(y.rows())) / size;
  }
  const MatrixXd inputs = side_by_side(y, constants(y.rows(), 1));
  const Index half = x.rows() / 2;
  const MatrixXd slopes =
      ridge_regression(column_products(rows_of(inputs, 0, half), rows_of(x, 0, half)), x.cols());
  const MatrixXd misses =
      regression_residuals(rows_of(inputs, half, half), rows_of(x, half, half), slopes);
  return misses.colwise().norm() / std::sqrt(real(half));
}

/// (x, y) are runs from the posterior. Such a y tells about as much as the observation did, so it
/// leaves half of an exact posterior's variance, or more. `traced`: the fit blurred the data.
inline std::optional<Warning> width_warning(const MatrixXd& x, const MatrixXd& y,
                                            const MatrixXd& draws,
                                            const std::vector<std::string>& names, bool traced) {
  constexpr double least_left = 0.35;  // of the sd: half of the √½ that is expected
  constexpr double finest = 1e-6;      // the regression resolves no more
  constexpr Index fewest_rows = 30;
  constexpr Index most_columns = 300;  // its cost is cubic in them
  const std::vector<Index> whole = finite_rows(y);
  if (std::ssize(whole) < fewest_rows || y.cols() > most_columns) return std::nullopt;
  const VectorXd errors = linear_errors(picked(x, whole), picked(y, whole));

  Warning warning{traced ? "trace_of_noise" : "too_wide"};
  double least = least_left;
  for (Index k = 0; k < x.cols(); ++k) {
    const VectorXd quantiles = even_quantiles(draws, k);
    // The runs may lack a rare value of a discrete parameter, and then predict the usual one.
    const double spread =
        std::sqrt(std::min(variance_of(cells(quantiles)), variance_of(column_of(x, k))));
    if (!(errors(k) < least_left * spread)) continue;
    warning.columns.push_back(at(names, k));
    least = std::min(least, std::max(errors(k) / spread, finest));
  }
  if (warning.columns.empty()) return std::nullopt;
  warning.figures = {{"factor", 1 / least}};
  warning.text =
      sentence("the posterior is too wide: the data fix ", as_list(warning.columns), " up to ",
               nearest_index(1 / least), " times as closely as the draws show. ",
               traced ? "The simulations seemed free of noise, so the fit added a trace. Give the "
                        "measurement's noise with --noise (InferOptions::noise), or narrow the "
                        "prior to the draws' range and run again"
                      : "Raise the budget, or narrow the prior to the draws' range");
  return warning;
}

}  // namespace condflow::detail
