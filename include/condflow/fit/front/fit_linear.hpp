#pragma once

#include <vector>

#include "condflow/fit/front/regression.hpp"
#include "condflow/fit/table/columns.hpp"
#include "condflow/fit/table/split.hpp"
#include "condflow/layers/front.hpp"

// Fits the scaling and linear layers.

namespace condflow::detail {

/// Rows from which warps are chosen.
inline constexpr Index pilot_rows = 2048;

/// The cross-validated log-likelihood of a Gaussian linear model, up to a constant.
inline double linear_evidence(const ColumnWarps& scaling, const ColumnWarps& regressors,
                              const MatrixXd& x, const MatrixXd& y) {
  const MatrixXd inputs = with_intercept(regressors, y);
  const MatrixXd v = scaling.forward(x, infinity);
  const MatrixXd all = column_products(inputs, v);
  constexpr Index folds = 4;  // enough to rank two linear models
  const Split split{.rows = x.rows(), .folds = folds};
  MatrixXd residuals(v.rows(), v.cols());
  for (Index k = 0; k < split.folds; ++k) {
    const auto [first, count] = split.fold(k);
    const Slice<const double> own_inputs = rows_of(inputs, first, count);
    const Slice<const double> own_v = rows_of(v, first, count);
    const MatrixXd coefficients =
        regression_without(all, column_products(own_inputs, own_v), v.cols());
    copy_cells(regression_residuals(own_inputs, own_v, coefficients),
               rows_of(residuals, first, count));
  }
  return scaling.mean_log_determinant(v) -
         log_determinant_of(covariance_factor(gram_matrix(residuals), x.rows()));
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
  const ColumnWarps warped_x = layers.warp && !context.around.recipe.unwarped
                                   ? choose_warps(x, plain_x, bounds, context.threads)
                                   : plain_x;
  const ColumnWarps warped_y =
      layers.warp ? choose_data_warps(y, plain_y, context.around.data_warps, context.threads)
                  : plain_y;
  const auto scaling = [&](Index choice) -> const ColumnWarps& {
    return choice % 2 == 0 ? warped_x : plain_x;
  };
  const auto regressors = [&](Index choice) -> const ColumnWarps& {
    return choice < 2 ? warped_y : plain_y;
  };
  Index best = 0;
  if (layers.warp && layers.linear) {
    constexpr Index choices = 4;         // x and y, each warped or plain
    constexpr double least_gain = 0.01;  // nats a row; the warps win ties
    VectorXd assessment(choices);
    parallel_for(choices, context.threads, [&](Index k) {
      assessment(k) = linear_evidence(scaling(k), regressors(k), x, y);
    });
    for (Index k = 1; k < choices; ++k)
      best = assessment(k) > assessment(best) + least_gain ? k : best;
  }

  Front front{scaling(best), LocationScale::plain(constants(d, 0), constants(d, 0)), {}};
  front.location_scale.network_inputs = warped_y;
  if (layers.linear) front.location_scale.linear_inputs = regressors(best);
  for (Index k = 0; k < d; ++k) {
    front.location_scale.lower(k) = at(front.scaling.warps, k).forward(at(bounds, k).lower);
    front.location_scale.upper(k) = at(front.scaling.warps, k).forward(at(bounds, k).upper);
  }
  return front;
}

/// Puts soft edges in place of the front's truncation.
inline void soften_edges(Front& front) {
  constexpr double margin = 0.05;  // standard deviations; the bulk stays as it is
  LocationScale& layer = front.location_scale;
  for (Index k = 0; k < front.parameters(); ++k) {
    at(front.scaling.warps, k).edges = {layer.lower(k), layer.upper(k), margin};
    layer.lower(k) = -infinity;
    layer.upper(k) = infinity;
  }
}

/// Gives the front one member for each fold: a regression on all the other rows.
inline void fit_regressions(const FitContext& context, const Table& table, const Split& split,
                            Front& front) {
  LocationScale& layer = front.location_scale;
  while (std::ssize(layer.members) < split.folds)
    layer.members.push_back(Member(layer.members.front()));
  if (!context.options.layers.linear) return;

  const Index d = front.parameters();
  const Index size = layer.linear_inputs.size() + 1 + d;
  // The team's sum of products(regressors, v), a square of this side, over some rows.
  const auto sum_over = [&](Range range, Index side, const auto& products) {
    const auto add = [&](Index first, Index count, MatrixXd& sum) {
      const Range block{range.first + first, count};
      const MatrixXd part =
          products(with_intercept(layer.linear_inputs, table.read(table.y, block)),
                   front.scaling.forward(table.read(table.x, block), infinity));
      add_scaled(cells(sum), 1.0, cells(part));
    };
    return team_sum(context.team, sum_blocks(range.count, context.threads, zeros(side, side), add));
  };

  const MatrixXd all = sum_over({0, split.rows}, size, column_products);
  MatrixXd scatter = zeros(d, d);
  for (Index k = 0; k < split.folds; ++k) {
    MatrixXd& coefficients = at(layer.members, k).coefficients;
    coefficients = regression_without(all, sum_over(split.fold(k), size, column_products), d);
    // From the residuals themselves: the sums above cancel when there is almost no noise.
    const MatrixXd part =
        sum_over(split.cross_fitted() ? split.fold(k) : Range{0, split.rows}, d,
                 [&](const MatrixXd& inputs, const MatrixXd& v) {
                   return gram_matrix(regression_residuals(inputs, v, coefficients));
                 });
    add_scaled(cells(scatter), 1.0, cells(part));
  }
  for (Index k = 0; k < d && context.around.recipe.diagonal; ++k) {
    for (Index l = 0; l < k; ++l) scatter(k, l) = scatter(l, k) = 0;
  }
  layer.factor = covariance_factor(std::move(scatter), table.share.total);
}

}  // namespace condflow::detail
