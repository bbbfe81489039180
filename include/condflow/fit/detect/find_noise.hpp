#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/distances.hpp"
#include "condflow/detail/polynomial_terms.hpp"
#include "condflow/detail/rounding.hpp"
#include "condflow/fit/detect/statistics.hpp"
#include "condflow/fit/table/tally.hpp"
#include "condflow/options.hpp"

// Noise-free data lie on a thin sheet. A regression leans on the sheet's thinnest directions, so an
// observation that is merely rounded gets an answer that is far off, and sure of itself.

namespace condflow::detail {

/// Up to 64 evenly spaced columns of those whose values seldom repeat. Counts are never exact.
inline std::vector<Index> smooth_columns(const MatrixXd& y) {
  constexpr Index most = 64;
  std::vector<Index> columns;
  for (Index k = 0; k < std::min(most, y.cols()); ++k) {
    const Index column = k * y.cols() / std::min(most, y.cols());
    const std::span<const double> values = column_of(y, column);
    if (!Tally(values).repeats() && robust_spread(SortedValues(values)) > 0)
      columns.push_back(column);
  }
  return columns;
}

/// How well a polynomial in x, fitted to a row's neighbours, predicts its y: for each column the
/// upper quartile of the errors, as a share of the warped column's spread.
inline VectorXd local_errors(const MatrixXd& x, const MatrixXd& y, const ColumnWarps& warps,
                             Index degree) {
  constexpr Index most_probes = 24;  // each costs a regression
  // Beyond twice the terms, so that a fit of few terms is stable.
  constexpr Index spare_neighbours = 5;
  constexpr double ridge = 1e-11;  // just above rounding, as an exact fit must stay exact
  constexpr double upper_quartile = 0.75;
  const Index probes = std::min(most_probes, x.rows());
  const MatrixXd warped = warps.forward(y, infinity);
  const PolynomialTerms terms(x.cols(), degree);
  MatrixXd errors(probes, y.cols());
  for (Index i = 0; i < probes; ++i) {
    std::vector<Index> near = nearest_rows(x, row_of(x, i), 2 * terms.size() + spare_neighbours);
    std::erase(near, i);
    const MatrixXd basis = terms(centred_on(picked(x, near), row_of(x, i)));
    // The fit's value at the row is its constant term, which is a weighted sum of the neighbours.
    MatrixXd constant = zeros(terms.size(), 1);
    constant(0) = 1;
    const MatrixXd weights =
        product(basis, Cholesky(plus_identity(gram_matrix(basis), ridge)).solve(constant));
    const MatrixXd plain = cross_product(weights, picked(y, near));
    const MatrixXd bent = cross_product(weights, picked(warped, near));
    for (Index k = 0; k < y.cols(); ++k) {
      errors(i, k) = std::min({1.0, std::abs(at(warps.warps, k).forward(plain(k)) - warped(i, k)),
                               std::abs(bent(k) - warped(i, k))});
    }
  }
  VectorXd typical(y.cols());
  for (Index k = 0; k < y.cols(); ++k) {
    typical(k) = SortedValues(column_of(errors, k)).quantile(upper_quartile) /
                 robust_spread(SortedValues(column_of(warped, k)));
  }
  return typical;
}

/// The share of their spread that data without noise get: well above rounding, and below what
/// matters.
inline constexpr double trace_of_noise = 1e-3;

/// The rounding of a table or a solver leaves less than this share of a column's spread.
inline constexpr double numerical_error = 3e-5;

/// The share of each column's spread that the rounding of its digits explains.
inline VectorXd rounding_errors(const MatrixXd& y) {
  constexpr double digits_reach = 3;  // a local fit adds up the rounding of its rows
  VectorXd shares(y.cols());
  for (Index k = 0; k < y.cols(); ++k) {
    const double spread = robust_spread(SortedValues(column_of(y, k)));
    shares(k) = std::max(digits_reach * usual_last_digit(column_of(y, k)) / spread, faintest_noise);
  }
  return shares;
}

/// The highest that the rows can bear. 0 if they bear none.
inline Index local_degree(const MatrixXd& x) {
  constexpr Index affordable_terms = 130;  // the cost is cubic in them
  constexpr Index rows_per_term = 4;       // so that the neighbours are half of the rows at most
  constexpr Index highest_degree = 5;
  const Index most_terms = std::min(affordable_terms, x.rows() / rows_per_term);
  Index degree = x.cols() > 0 ? highest_degree : 0;
  while (degree > 0 && PolynomialTerms::count(x.cols(), degree) > real(most_terms)) --degree;
  return degree;
}

/// Whether half the columns are functions of x. Noise would set a floor under the errors, so they
/// must be negligible, or small and still falling with the degree.
inline bool follows_from_parameters(const MatrixXd& x, const MatrixXd& y) {
  constexpr double small_error = 3e-3;
  const MatrixXd standard = warped_columns(x).forward(x, infinity);
  const Index degree = local_degree(standard);
  if (degree == 0) return false;
  const ColumnWarps warps = warped_columns(y);
  const VectorXd errors = local_errors(standard, y, warps, degree);
  if (SortedValues(errors).quantile(0.5) > small_error) return false;
  const VectorXd coarser = local_errors(standard, y, warps, std::max<Index>(degree - 2, 1));
  const VectorXd next = local_errors(standard, y, warps, degree - 1);
  // A smooth function's error falls with the degree, and noise does not.
  constexpr double fall_in_one_degree = 0.6;
  constexpr double fall_in_two = 0.3;
  const VectorXd rounding = rounding_errors(y);
  Index exact = 0;
  for (Index k = 0; k < y.cols(); ++k) {
    const bool falling =
        errors(k) < fall_in_one_degree * next(k) && errors(k) < fall_in_two * coarser(k);
    exact += errors(k) < small_error && (errors(k) < rounding(k) || falling) ? 1 : 0;
  }
  return 2 * exact >= y.cols();
}

/// Whether the columns fade into linear functions of the earlier ones, as the points of smooth
/// curves do. That needs no x, so it also works with many parameters, or hidden ones. A column that
/// is just a sum of others does not count: it is exact at once.
inline bool fades_to_a_sheet(const MatrixXd& y) {
  constexpr double outlying = 10;  // a few huge rows would make any columns look alike
  std::vector<Index> rows = index_range(0, y.rows());
  for (Index k = 0; k < y.cols(); ++k) {
    const SortedValues sorted(column_of(y, k));
    const double median = sorted.quantile(0.5);
    const double reach = outlying * robust_spread(sorted);
    std::erase_if(rows, [&](Index i) { return std::abs(y(i, k) - median) > reach; });
  }
  constexpr Index spare_rows = 20;  // with fewer, columns are dependent by chance
  constexpr double nothing_left = 1e-9;
  constexpr double faint = 0.03;  // of a column's spread, left by those before it
  constexpr Index columns_per_thin = 4;
  if (std::ssize(rows) < 2 * y.cols() + spare_rows) return false;
  MatrixXd bulk = picked(y, rows);
  for (Index k = 0; k < y.cols(); ++k) normalise(column_of(bulk, k));
  const VectorXd left = orthonormalise(bulk, nothing_left);
  Index thin = 0;
  Index fading = 0;
  for (const double share : cells(left)) {
    thin += share < numerical_error ? 1 : 0;
    fading += share >= numerical_error && share < faint ? 1 : 0;
  }
  return fading >= 2 && thin >= std::max<Index>(2, y.cols() / columns_per_thin);
}

/// The rows without gaps, or none if they are too few to judge the noise by.
inline std::vector<Index> whole_rows(const MatrixXd& y) {
  constexpr Index fewest_rows = 40;
  std::vector<Index> rows = indices_where(y.rows(), [&](Index i) { return finite_row(y, i); });
  if (std::ssize(rows) < fewest_rows) rows.clear();
  return rows;
}

/// Whether the simulator adds no noise.
inline bool is_noise_free(const MatrixXd& x, const MatrixXd& y) {
  const std::vector<Index> rows = whole_rows(y);
  if (rows.empty()) return false;
  MatrixXd data = picked(y, rows);
  data = picked_columns(data, smooth_columns(data));
  return data.cols() > 0 &&
         (follows_from_parameters(picked(x, rows), data) || fades_to_a_sheet(data));
}

/// The noise that gives the sheet some thickness: 0.1% of the widest column's spread, since columns
/// tend to be rounded alike, but at most 2% of a column's own, since they may have other units.
inline std::vector<Noise> jitter_for(const MatrixXd& y) {
  VectorXd spreads(y.cols());
  for (Index k = 0; k < y.cols(); ++k) {
    const SortedValues sorted(column_of(y, k));
    spreads(k) = sorted.size() > 0 ? robust_spread(sorted) : 0;
  }
  constexpr double few_columns = 12;
  constexpr double most_of_own_spread = 0.02;  // a narrow column must not drown
  // Many columns average their noise away, so each can bear more.
  const double share = trace_of_noise * std::max(1.0, std::sqrt(real(y.cols()) / few_columns));
  const double common = share * highest(cells(spreads));
  std::vector<Noise> jitter;
  for (const double spread : cells(spreads))
    jitter.push_back({std::min(common, most_of_own_spread * spread)});
  return jitter;
}

/// 0.1% of its own spread for each column that is an exact function of x. Empty if none is.
inline std::vector<Noise> jitter_for_exact_columns(const MatrixXd& all_x, const MatrixXd& all_y) {
  const std::vector<Index> rows = whole_rows(all_y);
  if (rows.empty()) return {};
  MatrixXd x = picked(all_x, rows);
  MatrixXd y = picked(all_y, rows);
  const std::vector<Index> columns = smooth_columns(y);
  x = warped_columns(x).forward(x, infinity);
  y = picked_columns(y, columns);
  if (columns.empty() || local_degree(x) == 0) return {};
  const VectorXd errors = local_errors(x, y, warped_columns(y), local_degree(x));
  const VectorXd rounding = rounding_errors(y);
  std::vector<Noise> jitter;
  for (Index k = 0; k < y.cols(); ++k) {
    if (errors(k) >= std::min(rounding(k), numerical_error)) continue;
    jitter.resize(static_cast<std::size_t>(all_y.cols()));
    at(jitter, at(columns, k)).sd = trace_of_noise * robust_spread(SortedValues(column_of(y, k)));
  }
  return jitter;
}

}  // namespace condflow::detail
