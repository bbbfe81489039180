#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/coding/digest.hpp"
#include "condflow/fit/detect/statistics.hpp"

// The two digests that are learnt from rows: principal components, and a choice of columns.

namespace condflow::detail {

/// More numbers than this are no longer a digest.
inline constexpr Index widest_digest = 40;

/// The principal components that stand above the noise. A first pass finds each column's noise, and
/// the second weighs the columns by it, as least squares would.
inline Digest principal_components(const MatrixXd& y, ColumnWarps inputs, Index fewest, Rng rng) {
  constexpr double farthest = 8;        // an outlier must not claim a component
  constexpr double least_noise = 1e-4;  // of a column's spread
  constexpr Index columns_each = 3;     // what the components leave must show the noise
  constexpr Index rows_each = 8;
  // A column that is a component has no noise left to measure.
  constexpr double least_kept = 0.05;
  const Index count =
      std::min({widest_digest, inputs.size() / columns_each + 1, y.rows() / rows_each + 1});
  MatrixXd z = inputs.forward(y, farthest);
  MatrixXd directions = leading_directions(z, count, rng);
  MatrixXd rest = product_with_transpose(product(z, directions), directions);
  add_scaled(cells(rest), -1.0, cells(z));
  for (Index k = 0; k < z.cols(); ++k) {
    // The components have absorbed a share of this column's noise: its leverage.
    const VectorXd own = row_of(directions, k);
    const double kept = std::max(1 - dot(cells(own), cells(own)), least_kept);
    const double noise = std::max(std::sqrt(variance_of(column_of(rest, k)) / kept), least_noise);
    at(inputs.warps, k).sd *= noise;
    scale(column_of(z, k), 1 / noise);
  }
  directions = leading_directions(z, count, rng);
  const MatrixXd scores = product(z, directions);
  constexpr double leeway = 1.1;  // for the error of the noise's estimate
  // Pure noise of variance 1 reaches this far (Marchenko–Pastur).
  const double edge = leeway * square(1 + std::sqrt(real(z.cols()) / real(z.rows())));
  Index kept = count;
  while (kept > fewest && variance_of(column_of(scores, kept - 1)) < edge) --kept;
  return {.kind = Digest::Kind::components,
          .inputs = std::move(inputs),
          .loadings = matrix_of(columns_of(directions, 0, kept))};
}

/// The columns that depend most clearly on the parameters, for a few among many that say nothing.
inline Digest telling_columns(const MatrixXd& x, const MatrixXd& y) {
  const MatrixXd features = rank_features(x);
  VectorXd assessment(y.cols());
  for (Index k = 0; k < y.cols(); ++k) {
    const MatrixXd own = rank_features(matrix_of(columns_of(y, k, 1)));
    assessment(k) =
        std::max(dependence(column_of(own, 0), features), dependence(column_of(own, 1), features));
  }
  const SortedValues sorted(assessment);
  const double least =
      std::max(clear_evidence, sorted[std::max<Index>(y.cols() - widest_digest, 0)]);
  Digest digest;
  for (Index k = 0; k < y.cols() && digest.size() < widest_digest; ++k) {
    if (assessment(k) < least) continue;
    digest.inputs.columns.push_back(k);
    digest.inputs.warps.emplace_back();
  }
  return digest;
}

}  // namespace condflow::detail
