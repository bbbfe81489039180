#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/fit/front/regression.hpp"
#include "condflow/fit/table/tally.hpp"
#include "condflow/two_way/data_view.hpp"

// Chooses what the likelihood sees, from a sample of rows that is the same on every rank.

namespace condflow::detail {

/// Finds a column's grid, or its commonest point mass.
inline ViewedColumn viewed_column(const MatrixXd& sample, Index column) {
  constexpr Index nearest_part = 10;  // a tenth of the others lie within three widths of the blur
  constexpr double share_of_gap = 0.3;
  const std::span<const double> values = column_of(sample, column);
  const Tally tally(values);
  ViewedColumn viewed{.column = column};
  if (tally.size() < 2) return viewed;
  const std::vector<double> masses = tally.point_masses(notable_share);
  std::vector<double> rest(values.begin(), values.end());
  if (!masses.empty()) std::erase(rest, masses.front());
  // Without its point mass, a grid's values still repeat.
  if (Tally(rest).grid_step() > 0) viewed.spacing = tally.grid_step();
  if (viewed.spacing > 0) {
    viewed.count = tally.whole() && tally.values.front() >= 0;
  } else if (!masses.empty()) {
    viewed.atom = masses.front();
    for (double& value : rest) value = std::abs(value - viewed.atom);
    const SortedValues distances{std::span<const double>(rest)};
    viewed.blur = share_of_gap * distances[distances.size() / nearest_part];
  }
  return viewed;
}

/// Low powers of the ranks of z, and their products in pairs while those are few, then a 1.
inline MatrixXd screening_terms(const MatrixXd& z) {
  constexpr Index most_paired = 8;
  const MatrixXd u = centred_ranks(z);
  const MatrixXd squares = u.cwiseProduct(u);
  MatrixXd terms = side_by_side(u, squares);
  for (Index k = 1; k < u.cols() && u.cols() <= most_paired; ++k) {
    MatrixXd pairs(u.rows(), k);
    for (Index l = 0; l < k; ++l) pairs.col(l) = u.col(k).cwiseProduct(u.col(l));
    terms = side_by_side(terms, pairs);
  }
  return side_by_side(terms, constants(u.rows(), 1));
}

/// The columns whose place or spread depends on z. By chance alone, n R² of a regression on p terms
/// is χ² with p degrees of freedom.
inline std::vector<Index> dependent_columns(const MatrixXd& z, const MatrixXd& y,
                                            const std::vector<Index>& candidates) {
  constexpr double threshold = 3.3;  // standard deviations, of the cube root of χ²
  constexpr double ridge = 1e-6;     // for terms that are collinear
  constexpr double constant_variance = 1e-12;
  const MatrixXd terms = screening_terms(z);
  const MatrixXd ranks = centred_ranks(picked_columns(y, candidates));
  const MatrixXd targets = side_by_side(ranks, MatrixXd(ranks.cwiseAbs()));
  const MatrixXd slopes =
      Cholesky(plus_identity(gram_matrix(terms), ridge)).solve(cross_product(terms, targets));
  const MatrixXd residuals = regression_residuals(terms, targets, slopes);
  const double p = real(terms.cols() - 1);
  const auto depends = [&](Index k) {
    const double total = variance_of(column_of(targets, k));
    const double chi_square = real(z.rows()) * (1 - variance_of(column_of(residuals, k)) / total);
    return total > constant_variance &&
           std::cbrt(chi_square / p) > 1 - 2 / (9 * p) + threshold * std::sqrt(2 / (9 * p));
  };
  std::vector<Index> found;
  for (Index k = 0; k < ranks.cols(); ++k) {
    if (depends(k) || depends(ranks.cols() + k)) found.push_back(at(candidates, k));
  }
  return found;
}

/// The columns that a flow was given, less the constant and the collinear ones.
inline std::vector<Index> distinct_inputs(const Model& flow) {
  const LocationScale& layer = flow.front.location_scale;
  return layer.has_linear() ? layer.linear_inputs.columns : layer.network_inputs.columns;
}

/// The data themselves. Of many columns, those that say nothing are left out, if they are enough to
/// matter: the test also misses columns that say little.
inline DataView view_of_columns(const Model& direct, const MatrixXd& z, const MatrixXd& y) {
  constexpr std::size_t most_unscreened = 12;
  std::vector<Index> columns = distinct_inputs(direct);
  if (columns.size() > most_unscreened) {
    const std::vector<Index> dependent = dependent_columns(z, y, columns);
    if (2 * dependent.size() < columns.size()) columns = dependent;
  }
  DataView view;
  for (const Index column : columns) view.columns.push_back(viewed_column(y, column));
  return view;
}

/// The direct flow's estimates, as far as they vary, and are not functions of one another.
inline DataView view_of_estimates(MatrixXd estimates) {
  DataView view{.of_estimate = true, .columns = {}};
  for (Index k = 0; k < estimates.cols(); ++k) {
    constexpr double least_own_share = 1e-4;  // of the variance; 1 is the parameter's
    estimates.col(k).array() -= estimates.col(k).mean();
    for (const ViewedColumn& earlier : view.columns) {
      const VectorXd other = estimates.col(earlier.column);
      estimates.col(k) -= other.dot(estimates.col(k)) / other.squaredNorm() * other;
    }
    if (variance_of(column_of(estimates, k)) > least_own_share)
      view.columns.push_back({.column = k});
  }
  return view;
}

}  // namespace condflow::detail
