#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "condflow/fit/steps/hermite_stepper.hpp"
#include "condflow/fit/steps/spread.hpp"

// The Hermite steps of a fit. They locate and scale the residuals, which the radial steps then
// shape.

namespace condflow::detail {

/// Adds steps while rows that they have not learnt from gain: the held-out ones, and each training
/// row as if it were left out. Returns the rows' u behind them.
template <FeatureType Feature>
Residuals<float> add_hermite_steps(FitContext& context, const Table& table, const Split& split,
                                   Model& model) {
  constexpr Index most_tries = 40;
  // The centres grow in number while the steps gain much. Their cost grows with the square.
  constexpr Index fewest_centres = 128;
  constexpr Index rows_each = 4;
  const Index most_centres =
      std::min(4 * fewest_centres, table.share.total / context.around.copies / rows_each);
  const double large_gain = 0.02 * real(model.front.parameters());
  const bool little_left = model.front.location_scale.curved();
  const Index patience = little_left ? 2 : 3;
  // The training rows count for most, unless networks have learnt from them. The held-out rows must
  // then show a gain of two standard errors alone, which is so many nats in all.
  const bool seen = little_left && !split.cross_fitted();
  const double held_out_weight = seen ? 1 : 0.3;
  constexpr double lucky_nats = 8;
  const double judges =
      team_sum(context.team, real(split.rows - split.training)) / real(context.around.copies);
  // A step blurs what is sharp for the radial steps, so it must gain more than a trace.
  const double price = large_gain / 10 + (seen ? lucky_nats / judges : 0);

  HermiteStepper<Feature> stepper(context, table, split, model.front);
  const auto scored = [&](const Residuals<float>& rows, Index steps) {
    const Latents training = latents_of(context, rows, {0, rows.training});
    const Latents held_out = latents_of(context, rows, {rows.training, rows.held_out()});
    const VectorXd spread = honest_spread(training, held_out);
    return Progress{Stage::transport, steps, real(steps) / real(context.step_budget()),
                    training.mean_log_density(spread), held_out.mean_log_density(spread)};
  };
  Progress best = scored(stepper.rows(), 0);
  context.record(best);
  Index centres = little_left ? fewest_centres : 2 * fewest_centres;
  Index failures = 0;
  for (Index tried = 0; tried < std::min(most_tries, context.step_budget() / 2); ++tried) {
    if (failures >= patience || !context.proceed(best)) break;
    auto made = stepper.next(std::min(centres, most_centres));
    if (!made) break;
    const Progress now = scored(made->rows, model.step_count() + 1);
    const double held_out_gain = now.held_out_score - best.held_out_score;
    const double gain =
        std::lerp(now.training_score - best.training_score, held_out_gain, held_out_weight);
    centres = gain > large_gain ? std::min(2 * centres, most_centres)
                                : std::max(centres / 2, fewest_centres);
    ++failures;
    if (!(gain > price && held_out_gain > 0)) continue;
    failures = 0;
    model.hermite_steps.push_back(stepper.keep(std::move(*made)));
    context.record(best = now);
  }
  return stepper.rows();
}

/// Gives a model that has its front the Hermite steps that help, and the summary that the radial
/// steps will see. Returns the rows for those.
template <FeatureType Feature>
Residuals<float> grow_hermite(FitContext& context, const Table& table, const Split& split,
                              Model& model) {
  constexpr Index most_rows = 65'536;  // whose features are held in memory
  const auto [some, their_split] = thinned(context.team, table, split, most_rows);
  const Residuals<float> moved = context.step_budget() > 1 && !context.stopped()
                                     ? add_hermite_steps<Feature>(context, some, their_split, model)
                                     : Residuals<float>{};
  choose_summary<Feature>(context, table, model);
  Residuals<float> rows = residuals_of<float, Feature>(context, table, split, model);
  if (model.hermite_steps.empty()) return rows;
  const Index first = split.training - their_split.training;
  copy_cells(moved.z,
             columns_of(rows_of(rows.z, first, some.rows()), rows.summary_size(), rows.parameters));
  copy_cells(moved.log_determinant, rows_of(rows.log_determinant, first, some.rows()));
  return rows;
}

}  // namespace condflow::detail
