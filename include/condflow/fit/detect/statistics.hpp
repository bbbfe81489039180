#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "condflow/detail/directions.hpp"
#include "condflow/detail/matrices.hpp"
#include "condflow/detail/sorted_values.hpp"
#include "condflow/fit/table/columns.hpp"

// Small statistics of the columns of a sample, which the detectors share.

namespace condflow::detail {

/// A dependence of this many standard errors is no accident, even among thousands of tests.
inline constexpr double clear_evidence = 4.7;

/// Each column's ranks, normalised. Ties share a rank.
inline MatrixXd rank_scores(MatrixXd sample) {
  sample = centred_ranks(std::move(sample));
  for (Index k = 0; k < sample.cols(); ++k) normalise(column_of(sample, k));
  return sample;
}

/// The rank scores and their normalised squares: they see a dependence of a level or of a spread.
inline MatrixXd rank_features(const MatrixXd& sample) {
  const MatrixXd scores = rank_scores(sample);
  MatrixXd squares = scores;
  for (double& value : cells(squares)) value *= value;
  for (Index k = 0; k < squares.cols(); ++k) normalise(column_of(squares, k));
  return side_by_side(scores, squares);
}

/// The largest correlation of a normalised column with any of the features, in standard errors.
inline double dependence(std::span<const double> column, const MatrixXd& features) {
  double largest = 0;
  for (Index k = 0; k < features.cols(); ++k) {
    largest = std::max(largest, std::abs(dot(column, column_of(features, k))));
  }
  return largest * std::sqrt(real(features.rows()));
}

/// The columns of a sample that vary, standardised.
inline ColumnWarps standard_columns(const MatrixXd& sample) {
  VectorXd ranges(sample.cols());
  for (Index k = 0; k < sample.cols(); ++k) {
    ranges(k) = highest(column_of(sample, k)) - lowest(column_of(sample, k));
  }
  return varying_columns(sample, ranges);
}

/// The same, with a logarithmic warp for those that it suits.
inline ColumnWarps warped_columns(const MatrixXd& sample, int threads = 1) {
  return choose_warps(sample, standard_columns(sample), {}, threads);
}

}  // namespace condflow::detail
