#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <string_view>
#include <utility>

#include "condflow/features/check_derivatives.hpp"
#include "condflow/fit/front/fit_front.hpp"
#include "condflow/fit/front/fit_mixture.hpp"
#include "condflow/fit/setup/check_request.hpp"
#include "condflow/fit/steps/grow_hermite.hpp"
#include "condflow/fit/steps/to_data.hpp"
#include "condflow/fit/steps/to_gaussian.hpp"
#include "condflow/fit/table/prepare.hpp"

// A whole fit, stage by stage.

namespace condflow::detail {

/// Whether some bound lies within four standard deviations of its parameter's mean.
inline bool has_near_bound(const LocationScale& layer) {
  constexpr double near = 4;
  return highest(cells(layer.lower)) > -near || lowest(cells(layer.upper)) < near;
}

/// Adds the mixture layer to a front, if it gains.
inline double add_mixture(FitContext& context, const Table& table, const Split& split,
                          Model& model) {
  if (!may_mix(context, model.front.parameters()) || context.stopped()) return 0;
  // The layer's fit copies its rows. Most columns need no layer, and so many rows can tell.
  constexpr Index trial_rows = 200'000;
  const auto [sample, sample_split] = thinned(context.team, table, split, trial_rows);
  const std::vector<Index> columns =
      FrontMixtureFit(context, sample, sample_split, model.front).promising_columns();
  if (columns.empty() || !context.proceed({.stage = Stage::network, .fraction = 1})) return 0;
  const double gain = FrontMixtureFit(context, table, split, model.front).behind(columns);
  model.info.layers.mixture = !model.front.mixture.empty();
  return gain;
}

/// Fits the front and the steps. Bounds are first met by truncation. Where a short trial says that
/// the posterior is far from a truncated Gaussian, soft edges get a trial too, and the better flow
/// goes on.
template <FeatureType Feature>
void fit_to_gaussian(FitContext& context, const Table& table, const Split& split, Model& model) {
  constexpr Index trial_tries = 200;
  constexpr double large_gain = 0.35;  // nats for each parameter: half of the variance
  const bool in_doubt =
      context.around.recipe.soft_edges && has_near_bound(model.front.location_scale);
  const Index budget = context.step_budget();
  const Index trial = in_doubt ? std::min(trial_tries, budget) : budget;
  struct Trial {
    Residuals<float> rows;  // behind the Hermite steps, if it may go on
    double gain;            // of all that is not Gaussian, for each parameter
  };
  const auto begin = [&] {
    fit_front(context, table, split, model);
    double gain = add_mixture(context, table, split, model);
    Residuals<float> rows = grow_hermite<Feature>(context, table, split, model);
    const Index used = model.step_count();
    const auto first = model.report.learning_curve.size();
    Residuals<float> kept = in_doubt ? rows : Residuals<float>{};
    grow_to_gaussian<Feature>(context, std::move(rows), {used, trial - used}, model);
    gain += model.report.held_out_score - model.report.learning_curve[first].held_out_score;
    return Trial{std::move(kept), gain / real(model.front.parameters())};
  };
  Model other = model;
  Trial best = begin();
  if (best.gain > large_gain && in_doubt && !context.stopped()) {
    std::swap(model, other);
    soften_edges(model.front);
    context.pause_checkpoints(true);
    Trial soft = begin();
    context.pause_checkpoints(false);
    if (model.report.held_out_score > other.report.held_out_score) {
      best = std::move(soft);
    } else {
      std::swap(model, other);
    }
  }
  if (context.stopped()) {
    model.report.stop_reason = StopReason::callback;
  } else if (trial < budget && model.report.stop_reason == StopReason::max_steps) {
    grow_to_gaussian<Feature>(context, std::move(best.rows), {trial, budget - trial}, model);
  }
}

/// Whether some parameter ends at a hard edge that its bounds do not state.
inline bool has_unstated_edge(const FitContext& context, const Table& table,
                              const std::vector<Bounds>& bounds) {
  const MatrixXd x = table.sample(context.team, table.x, pilot_rows);
  for (Index k = 0; k < x.cols(); ++k) {
    const Bounds edges = hard_edges(SortedValues(column_of(x, k)));
    if ((std::isfinite(edges.lower) && std::isinf(at(bounds, k).lower)) ||
        (std::isfinite(edges.upper) && std::isinf(at(bounds, k).upper)))
      return true;
  }
  return false;
}

/// An edge that the front does not know lies at one value of x. Networks give each row a shift and
/// a scale of its own, and so smear it, and no later layer can make it sharp again. So where they
/// gain little, a flow of steps alone competes.
template <FeatureType Feature>
void fit_with_rival(FitContext& context, const Table& table, const Split& split, Model& model) {
  constexpr double little_gain = 0.15;  // nats for each parameter
  Model other = model;
  fit_to_gaussian<Feature>(context, table, split, model);
  const double gain = model.report.held_out_score - model.report.learning_curve[0].held_out_score;
  if (!model.info.layers.network || !context.around.recipe.soft_edges ||
      context.step_budget() == 0 || context.stopped() ||
      gain > little_gain * real(model.front.parameters()) ||
      !has_unstated_edge(context, table, model.info.bounds))
    return;
  std::swap(model, other);
  context.around.recipe.effort = context.around.recipe.mixture_effort = 0;
  context.pause_checkpoints(true);
  fit_to_gaussian<Feature>(context, table, split, model);
  context.pause_checkpoints(false);
  if (!(model.report.held_out_score > other.report.held_out_score)) std::swap(model, other);
  if (context.stopped()) model.report.stop_reason = StopReason::callback;
}

/// A step would move values out of their cells, so none follows a mixture that stands alone. Its
/// reference is N(0, I) as it is.
template <FeatureType Feature>
void score_lone_mixture(FitContext& context, const Table& table, const Split& split, Model& model) {
  const Residuals<float> rows = residuals_of<float, Feature>(context, table, split, model);
  const auto score = [&](Range range) {
    return latents_of(context, rows, range).mean_log_density(model.spread);
  };
  model.report.held_out_score = score({rows.training, rows.held_out()});
  context.record({Stage::network, std::ssize(model.report.learning_curve), 1,
                  score({0, rows.training}), model.report.held_out_score});
  model.report.stop_reason = context.stopped() ? StopReason::callback : StopReason::held_out;
}

template <FeatureType Feature>
void fit_exact_kinds(FitContext& context, const Table& table, const Split& split,
                     std::vector<MixtureColumn> kinds, Model& model) {
  fit_front(context, table, split, model);
  model.front.mixture_alone = model.info.layers.mixture = true;
  FrontMixtureFit(context, table, split, model.front).alone(std::move(kinds));
  score_lone_mixture<Feature>(context, table, split, model);
}

/// What is known of a flow before its table is read.
inline ModelInfo requested_info(const Options& options, Index parameters, Index data,
                                std::string_view feature) {
  ModelInfo info;
  info.parameter_names = names_or_default(options.parameter_names, parameters, "x");
  info.data_names = names_or_default(options.data_names, data, "y");
  info.bounds = options.bounds;
  info.bounds.resize(info.parameter_names.size());
  info.feature = feature;
  info.direction = options.direction;
  info.focus = options.focus;
  return info;
}

/// The directions that a fit is compiled for. A two-way model never takes the paper's.
enum class Directions : std::uint8_t { both, to_gaussian };

/// The default direction is fitted in float, whatever T is: a step is only as exact as its rows'
/// sampling noise allows.
template <std::floating_point T, FeatureType Feature, Directions directions = Directions::both>
Model fit_model(const Team& team, const RowReader& x, const RowReader& y, const Options& options,
                const Surroundings& around = {}) {
  check_derivatives<Feature>();
  check_request(team, x, y, options);
  Model model;
  FitContext context(options, team, model.report);
  context.around = around;
  const SerialEigen serial;
  model.info = requested_info(options, x.columns, y.columns, Feature::name);
  ModelInfo& info = model.info;
  model.seed = options.seed;
  model.spread = constants(x.columns, 1);

  Table table = prepare_table<T>(context, x, y, options.summary, model);
  std::vector<MixtureColumn> kinds = exact_kinds(context, table, info.bounds);
  spread_discrete_parameters(context, info, kinds, table);
  model.user_summary_size = options.summary ? table.y.columns : 0;
  info.rows = table.share.total;
  require_varying_parameters(team, table, info);
  Split split = split_rows(table, options.held_out_fraction, info.rows < small_table, model.report);
  if (split.cross_fitted()) split.folds = around.recipe.folds;
  model.front = choose_scaling(context, table, info.bounds);
  if (model.front.location_scale.network_inputs.size() == 0)
    context.warn("no data column varies, so the posterior is the prior");
  if constexpr (directions == Directions::both) {
    if (!model.to_gaussian()) {
      fit_front(context, table, split, model);
      choose_summary<Feature>(context, table, model);
      add_steps_to_data<T, Feature>(context, table, split, model);
      return model;
    }
  }
  if (!kinds.empty()) {
    fit_exact_kinds<Feature>(context, table, split, std::move(kinds), model);
    return model;
  }
  fit_with_rival<Feature>(context, table, split, model);
  grow_near_focus<Feature>(context, table, split, model);
  return model;
}

}  // namespace condflow::detail
