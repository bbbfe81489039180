// What a mixture layer does in double: its features, and each column's regression on them.
#pragma once

#include <cmath>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/fit/front/regression.hpp"
#include "condflow/fit/mixture/kinds.hpp"
#include "condflow/fit/table/columns.hpp"

namespace condflow::detail {

/// Uncorrelated features of these warps, by Gram–Schmidt. Those after the `leading` ones only add
/// what bends them, so they are kept smaller, and dropped sooner.
inline MixtureInputs whitened_inputs(ColumnWarps warps, Index leading, const MatrixXd& sample) {
  constexpr double least_own_sd = 1e-9;
  constexpr double least_bend = 2e-3;
  constexpr double bend_sd = 0.5;
  const Index size = warps.size();
  MatrixXd values = warps.forward(sample, infinity);
  MatrixXd weights = zeros(size + 1, size);
  const double n = real(sample.rows());
  std::vector<Index> kept;
  for (Index k = 0; k < size; ++k) {
    const std::span<double> own = column_of(values, k);
    weights(k, k) = 1;
    weights(size, k) = -mean_of(own);
    for (double& value : own) value += weights(size, k);
    project_out(values, weights, k, kept);
    const double sd = std::sqrt(dot(own, own) / n);
    if (!(sd > (k < leading ? least_own_sd : least_bend))) continue;
    scale(own, (k < leading ? 1 : bend_sd) / sd);
    scale(column_of(weights, k), (k < leading ? 1 : bend_sd) / sd);
    kept.push_back(k);
  }
  return {std::move(warps), picked_columns(weights, kept)};
}

/// The logarithm, for values that are not far below this typical one.
inline Warp log_warp(double typical) {
  constexpr double floor_share = 1e-3;
  return {.centre = 0, .width = floor_share * typical, .logarithmic = true};
}

/// Each input that varies, as it is most normal.
inline ColumnWarps normal_warps(const MatrixXd& sample) {
  constexpr Index warp_rows = 2048;
  constexpr Index fewest_values = 4;
  ColumnWarps warps;
  for (Index k = 0; k < sample.cols(); ++k) {
    const std::span<const double> all = column_of(sample, k);
    if (lowest(all) == highest(all)) continue;
    const auto some = all.first(static_cast<std::size_t>(std::min(warp_rows, sample.rows())));
    warps.columns.push_back(k);
    warps.warps.push_back(Tally(some).size() >= fewest_values ? choose_warp(some, plain_warp(all))
                                                              : plain_warp(all));
  }
  return warps;
}

/// The normal warps, and each input again as it is or as its logarithm: a simulator's laws are
/// often linear in one of the two.
inline MixtureInputs inputs_for(const MatrixXd& sample) {
  ColumnWarps warps = normal_warps(sample);
  const Index leading = warps.size();
  for (Index j = 0; j < leading; ++j) {
    const Index k = at(warps.columns, j);
    const std::span<const double> all = column_of(sample, k);
    const bool bent = at(warps.warps, j).logarithmic;
    if (!bent && lowest(all) <= 0) continue;
    warps.columns.push_back(k);
    warps.warps.push_back(bent ? plain_warp(all) : standardised(log_warp(mean_of(all)), all));
  }
  return whitened_inputs(std::move(warps), leading, sample);
}

/// The standard deviation of a normal law with these quartiles, or if they meet, with this
/// variance.
inline double quartile_sd(std::span<const double> values) {
  const double sd = robust_spread(SortedValues(values));
  return sd > 0 ? sd : std::sqrt(variance_of(values)) + 1e-100;
}

/// Fits the regression and the unit of a column that has its warp, on so many features.
inline void fit_regression(MixtureColumn& column, Index given, const MatrixXd& features,
                           const MatrixXd& y) {
  constexpr double least_unit = 1e-12;
  constexpr double least_in_cells = 0.3;
  column.regression = constants(given + 1, 0);
  const std::vector<Index> rows =
      indices_where(y.rows(), [&](Index i) { return column.in_rest(y(i, column.column)); });
  if (rows.size() < 2) return;
  const MatrixXd inputs =
      side_by_side(picked(columns_of(features, 0, given), rows), constants(std::ssize(rows), 1));
  MatrixXd v = picked(columns_of(y, column.column, 1), rows);
  const double median = SortedValues(cells(v)).quantile(0.5);
  for (double& value : cells(v)) value = column.warped(value);
  column.regression = vector_of(ridge_regression(column_products(inputs, v), 1));
  const MatrixXd residuals = regression_residuals(inputs, v, column.regression);
  column.unit =
      std::max({quartile_sd(cells(residuals)), least_unit,
                least_in_cells * (column.warped(median + column.spacing) - column.warped(median))});
}

/// For a layer whose columns have their kinds and warps.
inline void fit_regressions(MixtureLayer& layer, const MatrixXd& inputs, const MatrixXd& y) {
  const MatrixXd features = layer.features(inputs, y);
  Index given = layer.inputs.size();
  for (MixtureColumn& column : layer.columns) {
    fit_regression(column, given, features, y);
    given += column.feature_count();
  }
}

}  // namespace condflow::detail
