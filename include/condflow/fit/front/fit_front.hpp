#pragma once

#include <utility>

#include "condflow/fit/front/fit_kernel.hpp"
#include "condflow/fit/front/fit_linear.hpp"
#include "condflow/fit/front/fit_networks.hpp"
#include "condflow/fit/front/residuals.hpp"

namespace condflow::detail {

/// Networks on all of y. A regression that explains little is mostly noise, which they would have
/// to undo. So they first try without it, and that stands if they gain as much again as it did.
inline EnsembleResult fit_full_networks(FitContext& context, const Table& table, const Split& split,
                                        Front& front) {
  constexpr double weak_gain = 0.2;  // nats for each parameter: a third of the variance
  const LocationScale& layer = front.location_scale;
  const double linear_gain = -log_determinant_of(layer.factor);
  if (layer.has_linear() && !split.cross_fitted() &&
      linear_gain < weak_gain * real(front.parameters())) {
    const double to_beat = EnsembleFit(context, table, split, front).held_out_score() + linear_gain;
    Front bare = front;
    bare.location_scale.linear_inputs = {};
    fit_regressions(context, table, split, bare);
    EnsembleResult result = EnsembleFit(context, table, split, bare).run();
    if (bare.location_scale.has_network() && result.score > to_beat) {
      front = std::move(bare);
      return result;
    }
  }
  return EnsembleFit(context, table, split, front).run();
}

/// Fits the location and scale of a front that has its warps. Held-out rows choose between the
/// linear layer, networks on all of y, networks on the linear prediction alone, and a kernel mean.
inline void fit_location_scale(FitContext& context, const Table& table, const Split& split,
                               Front& front) {
  const Layers& layers = context.options.layers;
  fit_regressions(context, table, split, front);
  const Front linear = front;
  const Index m = linear.location_scale.network_inputs.size();
  constexpr Index most_kernel_parameters = 4;  // each needs a process of its own
  constexpr Index most_kernel_inputs = 32;     // each has a precision to tune
  const bool kernel = layers.kernel && split.cross_fitted() &&
                      front.parameters() <= most_kernel_parameters && m <= most_kernel_inputs;
  if (m == 0 || !(layers.network || kernel) || context.around.recipe.effort == 0) return;

  EnsembleResult best =
      layers.network ? fit_full_networks(context, table, split, front)
                     : EnsembleResult{EnsembleFit(context, table, split, front).held_out_score()};
  if (best.overfitted && linear.location_scale.has_linear() && !context.stopped()) {
    Front lean = linear;
    lean.location_scale.network_inputs = {};
    EnsembleResult rival = EnsembleFit(context, table, split, lean).run();
    if (lean.location_scale.has_network() && rival.score > best.score) {
      front = std::move(lean);
      best = std::move(rival);
    }
  }
  if (kernel && !context.stopped()) {
    Front smooth = linear;
    // Its settings were tuned on the rows that score it, which is worth up to two nats each.
    const double optimism = 2 * real(front.parameters() * (m + 2)) / real(table.share.total);
    const double lead = context.around.recipe.kernel_lead;
    if (fit_kernel_mean(context, table, split, smooth) - optimism + lead > best.score) {
      front = std::move(smooth);
      return;
    }
  }
  for (const Progress& point : best.curve) context.record(point);
}

inline void fit_front(FitContext& context, const Table& table, const Split& split, Model& model) {
  fit_location_scale(context, table, split, model.front);

  const LocationScale& layer = model.front.location_scale;
  model.info.layers = {.warp = model.front.scaling.bends() || layer.linear_inputs.bends() ||
                               layer.network_inputs.bends(),
                       .linear = layer.has_linear(),
                       .kernel = layer.has_kernel(),
                       .network = layer.has_network(),
                       .transport = false,
                       .mixture = false};
}

}  // namespace condflow::detail
