#pragma once

#include <algorithm>
#include <cmath>

#include "condflow/fit/steps/best_prefix.hpp"
#include "condflow/fit/steps/focus.hpp"
#include "condflow/fit/steps/gaussian_step.hpp"
#include "condflow/fit/steps/spread.hpp"

// The default fit's loop: it adds steps from the data toward N(0, I) while they help.

namespace condflow::detail {

/// Moves all rows through some steps.
template <FeatureType Feature, std::floating_point T>
void advance(std::span<const Step> steps, Residuals<T>& rows, int threads) {
  for_blocks(rows.z.rows(), threads, [&](Index first, Index count) {
    run_steps<T, Feature>(steps, true, rows_of(rows.z, first, count),
                          rows.log_determinant.data() + first);
  });
}

/// Notices when many tries together have gained too little to be worth their time.
class Stall {
 public:
  explicit Stall(Index rows)
      : least_gain_(usual_gain * std::min(1.0, std::sqrt(usual_rows / real(rows)))) {}

  /// Call it once for each try. A score of NaN, without held-out rows, never stalls.
  bool after(double score) {
    if (!(score <= milestone_ + least_gain_)) {
      milestone_ = score;
      tries_ = 0;
    }
    return ++tries_ > most_tries;
  }

 private:
  static constexpr Index most_tries = 400;
  /// In nats. More rows than the usual can tell a smaller gain from noise.
  static constexpr double usual_gain = 0.01;
  static constexpr double usual_rows = 1e4;

  double least_gain_;
  double milestone_ = not_a_number;
  Index tries_ = 0;
};

/// Adds steps behind those that the model has, within some of the budget's tries. `rows` come from
/// its front.
template <FeatureType Feature>
void grow_to_gaussian(FitContext& context, Residuals<float> rows, Range tries, Model& model) {
  advance<Feature>(model.steps, rows, context.threads);
  const Index round = std::ssize(model.steps);
  const bool wanted = context.options.layers.transport;
  constexpr Index least_failures = 60;          // views in a row that give no step
  constexpr Index failures_per_parameter = 10;  // each brings more views to search
  constexpr Index patience = 60;                // steps without a better held-out score
  const Index most_failures = least_failures + failures_per_parameter * rows.parameters;

  // Steps that gain less are mostly the luck of the held-out rows, and each slows every draw.
  const double price = 0.2 / std::max(1e3, real(model.report.held_out_rows));
  BestPrefix best(context, model, price);
  Progress progress{.stage = Stage::transport};
  const auto score = [&] {
    progress.iteration = model.step_count();
    const Latents training = latents_of(context, rows, {0, rows.training});
    const Latents held_out = latents_of(context, rows, {rows.training, rows.held_out()});
    model.spread = honest_spread(training, held_out);
    progress.training_score = training.mean_log_density(model.spread);
    progress.held_out_score = held_out.mean_log_density(model.spread);
    best.record(progress);
  };
  score();

  GaussianStepper<Feature> stepper(context, rows, round);
  ViewSearch views(model.front, model.report.rows, context.shared_rng(Stream::views, round));
  Stall stall(model.report.rows);
  Index failures = 0;
  for (Index tried = tries.first; tried < tries.first + tries.count; ++tried) {
    progress.fraction = real(tried) / real(context.step_budget());
    if (!context.proceed(progress)) break;
    if (failures >= most_failures || best.steps_since_best() >= patience ||
        stall.after(progress.held_out_score)) {
      return best.finish(StopReason::held_out);
    }
    std::optional<Step> step = stepper.try_view(views.propose());
    views.report(step.has_value());
    failures = step ? 0 : failures + 1;
    if (!step) continue;
    advance<Feature>({&*step, 1}, rows, context.threads);
    model.steps.push_back(std::move(*step));
    score();
  }
  if (context.stopped()) return best.finish(StopReason::callback);
  best.finish(wanted ? StopReason::max_steps : StopReason::no_transport);
}

/// Adds steps that are learnt from the rows nearest to the focus, if there is one.
template <FeatureType Feature>
void grow_near_focus(FitContext& context, const Table& table, const Split& split, Model& model) {
  if (!context.options.focus || context.stopped()) return;
  Residuals<float> rows = residuals_of<float, Feature>(context, table, split, model);
  constexpr double near_share = 0.25;   // fewer rows would teach the steps mostly noise
  constexpr double fewest_judges = 20;  // to tell when to stop
  rows = subset(rows, rows_near(context.team, rows.z,
                                focus_summary<Feature>(context.options, model), near_share));
  if (team_sum(context.team, real(rows.held_out())) < fewest_judges) {
    return context.warn("there are too few rows near the focus, so it had no effect");
  }
  grow_to_gaussian<Feature>(context, std::move(rows), {0, context.step_budget()}, model);
}

}  // namespace condflow::detail
