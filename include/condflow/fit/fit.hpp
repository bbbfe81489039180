#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>

#include "condflow/fit/check_options.hpp"
#include "condflow/fit/continuation.hpp"
#include "condflow/fit/fit_front.hpp"
#include "condflow/fit/prepare.hpp"
#include "condflow/fit/to_data.hpp"
#include "condflow/fit/to_gaussian.hpp"

// A whole fit, and an update, stage by stage.

namespace condflow::detail {

/// Tables with fewer rows are cross-fitted.
inline const Index small_table = 2000;
inline constexpr Index cross_folds = 8;

/// Below 4000 rows the held-out share grows, up to double, so that it can still judge.
inline Split split_rows(const FitContext& context, const Table& table, bool cross_fitted,
                        FitReport& report) {
  const double n = real(table.share.total);
  const double fraction = std::min(
      0.5, context.options.held_out_fraction * std::clamp(std::pow(4000 / n, 0.3), 1.0, 2.0));
  report.held_out_rows = fraction > 0 ? std::max<Index>(4, std::lround(fraction * n)) : 0;
  return {.rows = table.rows(),
          .training = table.rows() - table.share.part_of(report.held_out_rows),
          .folds = cross_fitted ? cross_folds : 1};
}

/// The observation to focus on, as the front sees it.
inline MatrixXd focus_row(const Options& options, const Model& model) {
  return summarised(options.focus->transpose(), options.summary, model.user_summary_size);
}

/// Adds steps that are learnt from all rows, or from those `near_focus`.
template <FeatureType Feature>
void add_steps_to_gaussian(FitContext& context, const Table& table, const Split& split,
                           bool near_focus, Model& model) {
  Residuals<float> rows = residuals_of<float>(context, table, split, model.front);
  if (near_focus) {
    const VectorXd focus = summary_at(model.front, focus_row(context.options, model));
    rows = subset(rows, rows_near<float>(context.team, rows.z, focus, 0.25));
    if (team_sum(context.team, real(rows.held_out())) < 20) {
      return context.warn("there are too few rows near the focus, so it had no effect");
    }
  }
  advance<Feature>(model.steps, rows, context.threads);
  grow_to_gaussian<Feature>(context, rows, model);
}

/// Whether the steps added so much that the posterior is clearly no truncated Gaussian.
inline bool far_from_gaussian(const Model& model) {
  const std::vector<Progress>& curve = model.report.learning_curve;
  const auto start = std::find_if(curve.begin(), curve.end(), [](const Progress& point) {
    return point.stage == Stage::transport;
  });
  return model.report.held_out_score - start->held_out_score >
         0.35 * real(model.front.parameters());
}

/// Fits the front and the steps. Bounds are first met by truncation. Where that may have been the
/// wrong choice, it starts again with soft edges, and keeps the better flow.
template <FeatureType Feature>
void fit_to_gaussian(FitContext& context, const Table& table, const Split& split, Model& model) {
  const Model blank = model;
  fit_front(context, table, split, model);
  add_steps_to_gaussian<Feature>(context, table, split, false, model);
  const LocationScale& layer = blank.front.location_scale;
  const bool bounded = (layer.lower.array() > -4).any() || (layer.upper.array() < 4).any();
  if (!bounded || !far_from_gaussian(model) || context.stopped()) return;

  Model first = std::exchange(model, blank);
  model.front = with_soft_edges(model.front);
  context.pause_checkpoints(true);
  fit_front(context, table, split, model);
  add_steps_to_gaussian<Feature>(context, table, split, false, model);
  context.pause_checkpoints(false);
  if (!(model.report.held_out_score > first.report.held_out_score)) model = std::move(first);
  if (context.stopped()) model.report.stop_reason = StopReason::callback;
}

template <std::floating_point T, FeatureType Feature>
void add_steps_to_data(FitContext& context, const Table& table, const Split& split, Model& model) {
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
  grow_to_data<T, Feature>(context, problem, residuals_of<T>(context, table, split, model.front),
                           model);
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
  model.seed = options.seed;
  model.spread = VectorXd::Ones(x.columns);

  const Table table = prepare_table<T>(context, x, y, options.summary, model);
  model.user_summary_size = options.summary ? table.y.columns : 0;
  info.rows = table.share.total;
  require_varying_parameters(team, table, info);
  const Split split = split_rows(context, table, info.rows < small_table, model.report);
  model.front = choose_scaling(context, table, info.bounds);
  if (model.front.location_scale.network_inputs.size() == 0)
    context.warn("no data column varies, so the posterior is the prior");
  if (!model.to_gaussian()) {
    fit_front(context, table, split, model);
    add_steps_to_data<T, Feature>(context, table, split, model);
    return model;
  }
  fit_to_gaussian<Feature>(context, table, split, model);
  if (options.focus && !context.stopped())
    add_steps_to_gaussian<Feature>(context, table, split, true, model);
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
  options.layers = {info.layers.warp, info.layers.linear, info.layers.kernel, info.layers.network,
                    options.layers.transport};
  check_shapes(team, x, y, options);
  model.report = {};
  FitContext context(options, team, model.report);
  const SerialEigen serial;
  context.continue_from(model);
  if (options.focus) info.focus = options.focus;

  const Table table = prepare_table<T>(context, x, y, options.summary, model);
  require(!options.summary || table.y.columns == model.user_summary_size, "the summary returns ",
          table.y.columns, " values, but the flow was fitted to ", model.user_summary_size);
  const bool resumed = is_first_table(team, table, y, info);
  if (!resumed && repeats_rows(team, x, y, info)) {
    context.warn(
        "the flow has learnt from some of these rows before, so its held-out score is optimistic; "
        "give it only new rows, or fit anew");
  }
  info.rows += resumed ? 0 : table.share.total;
  const bool cross_fitted =
      resumed && std::ssize(model.front.location_scale.members) == cross_folds;
  const Split split = split_rows(context, table, cross_fitted, model.report);
  if (!model.to_gaussian()) {
    add_steps_to_data<T, Feature>(context, table, split, model);
    return model;
  }
  add_steps_to_gaussian<Feature>(context, table, split, false, model);
  if (options.focus && !context.stopped())
    add_steps_to_gaussian<Feature>(context, table, split, true, model);
  return model;
}

}  // namespace condflow::detail
