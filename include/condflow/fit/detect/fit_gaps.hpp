#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/coding/gaps.hpp"
#include "condflow/fit/detect/statistics.hpp"

namespace condflow::detail {

/// The columns whose gaps depend on the parameters, as below a detection limit.
inline std::vector<Index> telling_gaps(const MatrixXd& x, const MatrixXd& y) {
  constexpr double fewest_gaps = 10;  // with fewer, the test's normal law does not hold
  const MatrixXd features = rank_features(x);
  std::vector<Index> telling;
  VectorXd missing(y.rows());
  for (Index k = 0; k < y.cols(); ++k) {
    for (Index i = 0; i < y.rows(); ++i) missing(i) = std::isnan(y(i, k)) ? 1 : 0;
    if (sum_of(cells(missing)) < fewest_gaps) continue;
    normalise(cells(missing));
    if (dependence(cells(missing), features) > clear_evidence) telling.push_back(k);
  }
  return telling;
}

/// The normal law of some standardised columns with gaps, by expectation–maximisation.
inline GapGroup fit_gap_group(const MatrixXd& z) {
  constexpr double ridge = 1e-7;  // for columns that are constant or collinear
  constexpr int iterations = 12;  // the filled values need only be plausible
  const Index m = z.cols();
  GapGroup group{index_range(0, m), constants(m, 0), identity(m)};
  for (int rounds = all_finite(z) ? 1 : iterations; rounds > 0; --rounds) {
    MatrixXd whole = z;
    MatrixXd scatter = zeros(m, m);
    for (Index i = 0; i < z.rows(); ++i) {
      const auto [gaps, precision] = group.fill(whole, i);
      if (gaps.empty()) continue;
      const MatrixXd doubt = Cholesky(precision).inverse();
      for (Index a = 0; a < doubt.rows(); ++a) {
        for (Index b = 0; b < doubt.rows(); ++b) scatter(at(gaps, b), at(gaps, a)) += doubt(b, a);
      }
    }
    for (Index k = 0; k < m; ++k) group.mean(k) = subtract_mean(column_of(whole, k));
    const MatrixXd products = gram_matrix(whole);
    add_scaled(cells(scatter), 1.0, cells(products));
    scale(cells(scatter), 1 / real(z.rows()));
    group.precision = Cholesky(plus_identity(std::move(scatter), ridge)).inverse();
  }
  return group;
}

/// Learns to fill the gaps of rows like these. Wide data are dealt out to several groups, like
/// cards, so that each group spans a whole curve.
inline Gaps fit_gaps(const MatrixXd& y, int threads) {
  const Index m = y.cols();
  Gaps gaps{{index_range(0, m), std::vector<Warp>(static_cast<std::size_t>(m))}, {}, {}};
  parallel_for(m, threads, [&](Index k) {
    const std::span<const double> column = column_of(y, k);
    std::vector<double> values(column.begin(), column.end());
    std::erase_if(values, [](double value) { return std::isnan(value); });
    if (!values.empty()) at(gaps.warps.warps, k) = choose_warp(values, plain_warp(values));
  });
  const MatrixXd z = gaps.warps.forward(y, Gaps::farthest);
  constexpr Index rows_per_column = 16;
  constexpr Index narrowest = 4;
  constexpr Index widest = 48;
  // A group's cost grows with the cube of its width, and its covariance needs many rows a column.
  const Index count = ceil_div(m, std::clamp(y.rows() / rows_per_column, narrowest, widest));
  gaps.groups.resize(static_cast<std::size_t>(count));
  parallel_for(count, threads, [&](Index g) {
    std::vector<Index> columns;
    for (Index k = g; k < m; k += count) columns.push_back(k);
    at(gaps.groups, g) = fit_gap_group(picked_columns(z, columns));
    at(gaps.groups, g).columns = std::move(columns);
  });
  return gaps;
}

}  // namespace condflow::detail
