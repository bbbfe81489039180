#pragma once

#include <vector>

#include "condflow/fit/columns.hpp"
#include "condflow/fit/regression.hpp"
#include "condflow/layers/front.hpp"

// Fits the scaling and linear layers.

namespace condflow::detail {

/// Rows from which warps are chosen.
inline constexpr Index pilot_rows = 2048;

/// The cross-validated log-likelihood of a Gaussian linear model, up to a constant.
inline double linear_evidence(const Front& front, const MatrixXd& x, const MatrixXd& y) {
  const MatrixXd inputs = front.location_scale.regressors(y);
  const MatrixXd v = front.scaling.forward(x, infinity);
  const MatrixXd all = column_products(inputs, v);
  const Split split{.rows = x.rows(), .folds = 4};
  MatrixXd residuals = v;
  for (Index k = 0; k < split.folds; ++k) {
    const auto [first, count] = split.fold(k);
    const MatrixXd left_out = inputs.middleRows(first, count);
    const MatrixXd coefficients =
        ridge_regression(all - column_products(left_out, v.middleRows(first, count)), v.cols());
    residuals.middleRows(first, count) -= product<double>(left_out, coefficients);
  }
  const MatrixXd factor =
      covariance_factor(cross_product<double>(residuals, residuals) / real(x.rows()));
  return front.scaling.log_determinant(v).mean() - factor.diagonal().array().log().sum();
}

/// Chooses the warps. A warp can bend a relation that was straight, so x and the regressors keep
/// theirs only if a linear model is no worse for it.
inline Front choose_scaling(const FitContext& context, const Table& table,
                            const std::vector<Bounds>& bounds) {
  const Layers& layers = context.options.layers;
  const MatrixXd x = table.sample(context.team, table.x, pilot_rows);
  const MatrixXd y = table.sample(context.team, table.y, pilot_rows);
  const ColumnWarps plain_x = varying_columns(x, column_ranges(context.team, table, table.x));
  ColumnWarps plain_y = varying_columns(y, column_ranges(context.team, table, table.y));
  if (context.options.paper.weights.size() == 0)
    plain_y = without_collinear(context, table, y, plain_y);

  const Index d = x.cols();
  std::vector<Front> fronts(1);
  Front& warped = fronts.front();
  warped.location_scale = LocationScale::plain(VectorXd(d), VectorXd(d));
  warped.scaling = layers.warp ? choose_warps(x, plain_x, bounds, context.threads) : plain_x;
  warped.location_scale.network_inputs =
      layers.warp ? choose_warps(y, plain_y, {}, context.threads) : plain_y;
  if (layers.linear) warped.location_scale.linear_inputs = warped.location_scale.network_inputs;

  if (layers.warp && layers.linear) {
    fronts.resize(4, Front(warped));
    fronts[1].scaling = fronts[3].scaling = plain_x;
    fronts[2].location_scale.linear_inputs = fronts[3].location_scale.linear_inputs = plain_y;
  }
  VectorXd evidence = VectorXd::Zero(std::ssize(fronts));
  if (fronts.size() > 1) {
    parallel_for(evidence.size(), context.threads,
                 [&](Index k) { evidence(k) = linear_evidence(at(fronts, k), x, y); });
  }
  Index best = 0;
  for (Index k = 1; k < evidence.size(); ++k) best = evidence(k) > evidence(best) + 0.01 ? k : best;

  Front front = at(fronts, best);
  for (Index k = 0; k < d; ++k) {
    front.location_scale.lower(k) = at(front.scaling.warps, k).forward(at(bounds, k).lower);
    front.location_scale.upper(k) = at(front.scaling.warps, k).forward(at(bounds, k).upper);
  }
  return front;
}

/// The same front with soft edges in place of its truncation.
inline Front with_soft_edges(Front front) {
  LocationScale& layer = front.location_scale;
  for (Index k = 0; k < front.parameters(); ++k) {
    at(front.scaling.warps, k).edges = {layer.lower(k), layer.upper(k), 0.1};
  }
  layer.lower.setConstant(-infinity);
  layer.upper.setConstant(infinity);
  return front;
}

/// Gives the front one member for each fold: a regression on all the other rows.
inline void fit_regressions(const FitContext& context, const Table& table, const Split& split,
                            Front& front) {
  LocationScale& layer = front.location_scale;
  layer.members.resize(static_cast<std::size_t>(split.folds), Member(layer.members.front()));
  if (!context.options.layers.linear) return;

  const Index d = front.parameters();
  const auto sum_over = [&](Range range, Index size, const auto& products) {
    const auto add = [&](Index first, Index count, MatrixXd& sum) {
      const Range block{range.first + first, count};
      sum += products(layer.regressors(table.read(table.y, block)),
                      front.scaling.forward(table.read(table.x, block), infinity));
    };
    return team_sum(context.team,
                    sum_blocks(range.count, context.threads, MatrixXd::Zero(size, size), add));
  };

  const Index size = layer.linear_inputs.size() + 1 + d;
  const MatrixXd all = sum_over({0, split.rows}, size, column_products);
  MatrixXd scatter = MatrixXd::Zero(d, d);
  for (Index k = 0; k < split.folds; ++k) {
    MatrixXd& coefficients = at(layer.members, k).coefficients;
    coefficients = ridge_regression(all - sum_over(split.fold(k), size, column_products), d);
    // From the residuals themselves: the sums above cancel when there is almost no noise.
    scatter += sum_over(split.cross_fitted() ? split.fold(k) : Range{0, split.rows}, d,
                        [&](const MatrixXd& inputs, MatrixXd v) {
                          v -= product<double>(inputs, coefficients);
                          return cross_product<double>(v, v);
                        });
  }
  layer.factor = covariance_factor(scatter / real(table.share.total));
}

}  // namespace condflow::detail
