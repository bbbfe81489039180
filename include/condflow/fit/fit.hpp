#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>

#include "condflow/fit/check_options.hpp"
#include "condflow/fit/fit_linear.hpp"
#include "condflow/fit/fit_networks.hpp"
#include "condflow/fit/prepare.hpp"
#include "condflow/fit/to_data.hpp"
#include "condflow/fit/to_gaussian.hpp"

// A whole fit, and an update, stage by stage.

namespace condflow::detail {

/// With `front_to_fit`, a small table is cross-fitted and holds twice the share out of the steps.
inline Split split_rows(const FitContext& context, const Table& table, bool front_to_fit,
                        FitReport& report) {
  const Index n = table.share.total;
  const double fraction = context.options.held_out_fraction;
  const bool small = n < 2500;
  const double wanted = std::min(0.5, small ? 2 * fraction : fraction) * real(n);
  const Index held_out = fraction > 0 ? std::max<Index>(4, std::lround(wanted)) : 0;
  report.held_out_rows = held_out;
  return {.rows = table.rows(),
          .training = table.rows() - table.share.part_of(held_out),
          .folds = small && front_to_fit ? 8 : 1};
}

/// The observation to focus on, as the front sees it.
inline MatrixXd focus_row(const Options& options, const Model& model) {
  return summarised(options.focus->transpose(), options.summary, model.user_summary_size);
}

template <FeatureType Feature>
void add_steps_to_gaussian(FitContext& context, Residuals<float> rows, Model& model) {
  advance<Feature>(model.steps, rows, context.threads);
  if (!context.options.focus) return grow_to_gaussian<Feature>(context, rows, model);

  const std::vector<Index> near = rows_near<float>(
      context.team, rows.z, summary_at(model.front, focus_row(context.options, model)), 0.25);
  Residuals<float> local = subset(rows, near);
  const auto before = model.steps.size();
  grow_to_gaussian<Feature>(context, rows, model);
  const bool enough = team_sum(context.team, real(local.held_out())) >= 20;
  if (!enough || context.stopped()) return;
  advance<Feature>(std::span(model.steps).subspan(before), local, context.threads);
  grow_to_gaussian<Feature>(context, local, model);
}

template <std::floating_point T, FeatureType Feature>
void add_steps_to_data(FitContext& context, const Table& table, const Residuals<T>& rows,
                       Model& model) {
  const Options& options = context.options;
  if (model.reference.size() == 0) {
    model.reference = options.paper.reference.size() > 0
                          ? options.paper.reference
                          : table.sample(context.team, table.x, 20'000);
  }
  const Front marginal = model.front.marginal();
  const LocationScale& layer = marginal.location_scale;
  VectorXd unused = VectorXd::Zero(model.reference.rows());
  PaperProblem problem{
      .weights = cost_weights(options.paper, model.front, table.y.columns),
      .reference =
          marginal.forward(layer.condition<float>(MatrixXd(unused.size(), 0), layer.members),
                           model.reference, unused),
      .focus = std::nullopt,
      .max_steps = options.layers.transport ? options.max_steps.value_or(2000) : 0};
  if (options.focus) problem.focus = summary_at(model.front, focus_row(options, model));
  grow_to_data<T, Feature>(context, problem, rows, model);
  if (!options.layers.transport) model.report.stop_reason = StopReason::no_transport;

  // With y held at y*, a marker's path does not depend on when it is walked.
  model.markers.resize(0, 0);
  if (options.paper.markers.size() == 0) return;
  const MatrixXd observed = focus_row(options, model);
  model.markers = Evaluator<T, Feature>(model, observed, options.paper.markers.rows(),
                                        Purpose::draws, context.threads)
                      .from_reference(options.paper.markers)
                      .points;
}

inline void fit_front(FitContext& context, const Table& table, const Split& split, Model& model) {
  Front& front = model.front;
  front = choose_scaling(context, table, model.info.bounds);
  const LocationScale& layer = front.location_scale;
  const bool informative = layer.network_inputs.size() > 0;
  if (!informative) context.warn("no data column varies, so the posterior is the prior");
  fit_regressions(context, table, split, front);
  if (context.options.layers.network && informative)
    EnsembleFit(context, table, split, front).run();
  choose_summary(context, table, front);

  const auto bends = [](const ColumnWarps& columns) {
    return std::any_of(columns.warps.begin(), columns.warps.end(),
                       [](const Warp& warp) { return warp.logarithmic; });
  };
  model.info.layers = {.warp = bends(front.scaling) || bends(layer.network_inputs),
                       .linear = layer.has_linear(),
                       .network = layer.has_network(),
                       .transport = false};
}

inline void check_shapes(const Team& team, const RowReader& x, const RowReader& y,
                         const Options& options) {
  const VectorXd parameters = team_gather(team, real(x.columns));
  const VectorXd data = team_gather(team, real(y.columns));
  together(team, [&] {
    require(x.rows == y.rows, "x has ", x.rows, " rows and y has ", y.rows,
            ": each needs one row a simulation");
    require(x.columns > 0 && y.columns > 0, "x and y each need at least one column");
    require(x.columns <= 1000 && y.columns <= 10'000,
            "a fit takes at most 1000 parameters and 10000 data columns: summarise the data first");
    require(parameters(0) == real(x.columns) && data(0) == real(y.columns), "rank ", team.rank(),
            " has other numbers of columns than rank 0");
    check_options(options, x.columns, y.columns);
    if (!options.checkpoint.empty() && team.rank() == 0) require_writable(options.checkpoint);
  });
}

/// The default direction is fitted in float, whatever T is: a step is only as exact as its rows'
/// sampling noise allows.
template <std::floating_point T, FeatureType Feature>
Model fit_model(const Team& team, const RowReader& x, const RowReader& y, const Options& options) {
  check_shapes(team, x, y, options);
  Model model;
  FitContext context(options, team, model.report);
  const SerialEigen serial;
  ModelInfo& info = model.info;
  info.parameter_names = names_or_default(options.parameter_names, x.columns, "x");
  info.data_names = names_or_default(options.data_names, y.columns, "y");
  info.bounds = options.bounds;
  info.bounds.resize(info.parameter_names.size());
  info.feature = Feature::name;
  info.direction = options.direction;
  info.focus = options.focus;

  const Table table = prepare_table<T>(context, x, y, options.summary, model);
  model.user_summary_size = options.summary ? table.y.columns : 0;
  require_varying_parameters(team, table, info);
  const Split split = split_rows(context, table, true, model.report);
  fit_front(context, table, split, model);
  if (model.to_gaussian()) {
    add_steps_to_gaussian<Feature>(
        context, calibrated_residuals<float>(context, table, split, model.front), model);
  } else {
    add_steps_to_data<T, Feature>(
        context, table, calibrated_residuals<T>(context, table, split, model.front), model);
  }
  return model;
}

/// The online update. The front stays as it is, and the new rows drive further steps.
template <std::floating_point T, FeatureType Feature>
Model updated_model(const Team& team, Model model, const RowReader& x, const RowReader& y,
                    Options options) {
  ModelInfo& info = model.info;
  together(team, [&] {
    require(
        x.columns == std::ssize(info.parameter_names) && y.columns == std::ssize(info.data_names),
        "the new rows have ", x.columns, " parameters and ", y.columns,
        " data columns, but the flow has ", info.parameter_names.size(), " and ",
        info.data_names.size());
  });
  options.direction = info.direction;
  options.bounds = info.bounds;
  options.layers = {info.layers.warp, info.layers.linear, info.layers.network,
                    options.layers.transport};
  check_shapes(team, x, y, options);
  model.report = {};
  FitContext context(options, team, model.report);
  const SerialEigen serial;
  context.salt(info.rows);
  if (options.focus) info.focus = options.focus;

  const Table table = prepare_table<T>(context, x, y, options.summary, model);
  require(!options.summary || table.y.columns == model.user_summary_size, "the summary returns ",
          table.y.columns, " values, but the flow was fitted to ", model.user_summary_size);
  const Split split = split_rows(context, table, false, model.report);
  if (model.to_gaussian()) {
    add_steps_to_gaussian<Feature>(context, residuals_of<float>(context, table, split, model.front),
                                   model);
  } else {
    add_steps_to_data<T, Feature>(context, table,
                                  residuals_of<T>(context, table, split, model.front), model);
  }
  return model;
}

}  // namespace condflow::detail
