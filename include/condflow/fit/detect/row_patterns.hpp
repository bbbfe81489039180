#pragma once

// Cheap signs that a row of data holds repeated measurements, a series or a wave.

#include <cmath>
#include <numbers>

#include "condflow/coding/data_coding.hpp"
#include "condflow/detail/partial_correlations.hpp"
#include "condflow/fit/detect/statistics.hpp"

namespace condflow::detail {

/// Whether each column is as often above the next as below it.
inline bool has_one_law(const MatrixXd& y) {
  for (Index k = 0; k + 1 < y.cols(); ++k) {
    double rises = 0;
    for (Index i = 0; i < y.rows(); ++i) rises += (y(i, k + 1) > y(i, k)) - (y(i, k + 1) < y(i, k));
    if (std::abs(rises) >= clear_evidence * std::sqrt(real(y.rows()))) return false;
  }
  return true;
}

/// Whether the lowest and highest of some repeated measurements add to a regression on them all.
/// They do where the data bound a parameter, and networks find such an edge only roughly.
inline bool extremes_tell(const MatrixXd& x, const MatrixXd& y) {
  constexpr double least_gain = 0.1;  // nats a row
  constexpr double lucky_nats = 20;
  constexpr Index most_columns = 100;
  const Index m = y.cols();
  if (m < 2 || m > most_columns || !has_one_law(y)) return false;
  PartialCorrelations columns(side_by_side(with_extremes(y), x));
  double gain = 0;
  for (Index j = 0; j < m + 2; ++j) {
    for (Index k = 0; j >= m && k < x.cols(); ++k) gain += columns.gain(j, m + 2 + k);
    columns.regress_out(j);
  }
  return gain > least_gain + (lucky_nats + real(x.cols())) / real(y.rows());
}

/// Whether neighbouring columns are alike: close points of a curve, or all with one law and one
/// correlation with the next, as in trials and stationary series.
inline bool looks_like_a_series(const MatrixXd& y) {
  constexpr double smooth = 0.8;
  const MatrixXd scores = rank_scores(y);
  VectorXd correlations(y.cols() - 1);
  const double error = 1 / std::sqrt(real(y.rows()));
  for (Index k = 0; k + 1 < y.cols(); ++k) {
    correlations(k) = dot(column_of(scores, k), column_of(scores, k + 1));
  }
  const SortedValues sorted(correlations);
  constexpr double low = 0.1;  // a few odd columns do not count
  constexpr double high = 0.9;
  return sorted.quantile(0.5) > smooth ||
         (has_one_law(y) && sorted.quantile(high) - sorted.quantile(low) < clear_evidence * error);
}

/// Whether one wave of several cycles explains most of a usual row. Networks find its frequency
/// only roughly, however short the row is.
inline bool oscillates(const MatrixXd& y) {
  constexpr Index fewest_columns = 16;  // a wave has five numbers, and would fit fewer by chance
  constexpr Index sampled_rows = 32;    // each costs a nonlinear fit
  constexpr double two_cycles = 4 * std::numbers::pi;
  constexpr double most_left = 0.25;  // of the row's variance
  const MatrixXd few = first_rows(y, sampled_rows);
  if (few.cols() < fewest_columns || !all_finite(few)) return false;
  const MatrixXd waves = Digest{.kind = Digest::Kind::waves}(few);
  const auto wavy = indices_where(few.rows(), [&](Index i) {
    const VectorXd row = row_of(few, i);
    const bool lasts = waves(i, 1) < waves(i, 0) / std::numbers::pi;  // its decay, and its phase
    return waves(i, 0) > two_cycles && lasts &&
           std::exp(waves(i, waves.cols() - 1)) < most_left * variance_of(cells(row));
  });
  return 2 * std::ssize(wavy) > few.rows();
}

/// Whether a contest is worth its time. The networks cope with up to 100 columns of most kinds.
inline bool may_compress(const MatrixXd& y) {
  constexpr Index fewest_rows = 100;
  constexpr Index fewest_columns = 24;
  constexpr Index always_above = 100;
  constexpr Index sampled_rows = 1024;
  if (y.rows() < fewest_rows) return false;
  return y.cols() > always_above || oscillates(y) ||
         (y.cols() >= fewest_columns && looks_like_a_series(first_rows(y, sampled_rows)));
}

}  // namespace condflow::detail
