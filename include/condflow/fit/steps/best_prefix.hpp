#pragma once

#include <cmath>

#include "condflow/fit/setup/context.hpp"
#include "condflow/io/model_file.hpp"

namespace condflow::detail {

/// Follows a growing list of steps, and remembers how many of them did best on held-out rows.
class BestPrefix {
 public:
  /// Each step must add `price` to the score.
  BestPrefix(FitContext& context, Model& model, double price = 0)
      : context_(context), model_(model), price_(price) {}

  /// Scores the model as it stands. Without held-out rows the score is NaN, and all steps count.
  void record(const Progress& progress) {
    context_.record(progress);
    if (!(progress.held_out_score <= score_ + price_ * real(steps_since_best()))) {
      score_ = progress.held_out_score;
      steps_ = std::ssize(model_.steps);
      spread_ = model_.spread;
    }
    if (!context_.options.checkpoint.empty())
      together(context_.team, [&] {
        if (!context_.checkpoint_due()) return;
        Model so_far = model_;
        cut(so_far, StopReason::checkpoint);
        if (context_.around.dress) context_.around.dress(so_far);
        save_model(so_far, context_.options.checkpoint);
      });
  }

  [[nodiscard]] Index steps_since_best() const { return std::ssize(model_.steps) - steps_; }

  /// Drops the steps after the best.
  void finish(StopReason reason) { cut(model_, reason); }

 private:
  void cut(Model& model, StopReason reason) const {
    while (std::ssize(model.steps) > steps_) model.steps.pop_back();
    model.spread = spread_;
    model.info.steps = model.step_count();
    model.info.layers.transport = model.info.steps > 0;
    model.report.held_out_score = score_;
    model.report.stop_reason = reason;
  }

  FitContext& context_;
  Model& model_;
  double price_;
  VectorXd spread_;
  double score_ = not_a_number;
  Index steps_ = std::ssize(model_.steps);
};

}  // namespace condflow::detail
