#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/coding/parameter_coding.hpp"
#include "condflow/fit/detect/statistics.hpp"
#include "condflow/fit/front/ensemble.hpp"
#include "condflow/fit/front/network_plan.hpp"

namespace condflow::detail {

/// Minus the log-probability of each row's value. The one target is its level.
class ClassLoss final : public Loss {
 public:
  explicit ClassLoss(const Discrete& discrete) : discrete_(discrete) {}

  [[nodiscard]] Index target_size() const override { return 1; }

  double operator()(MatrixXf& head, Slice<const float> targets) const override {
    const MatrixXd chances = discrete_.softmax(head);
    const Index levels = discrete_.levels();
    double total = 0;
    for (Index i = 0; i < head.rows(); ++i) {
      const auto level = static_cast<Index>(targets(i, 0));
      total -= std::log(chances(i, level));
      double tilt = 0;
      double bend = 0;
      for (Index k = 0; k < levels; ++k) {
        const double slope = chances(i, k) - (k == level ? 1 : 0);
        head(i, k) = static_cast<float>(slope);
        tilt += slope * discrete_.position(k);
        bend += slope * square(discrete_.position(k));
      }
      head(i, levels) = static_cast<float>(tilt);
      head(i, levels + 1) = static_cast<float>(bend);
    }
    return total;
  }

 private:
  const Discrete& discrete_;
};

/// As for the front's networks, on so many rows.
inline TrainingPlan classifier_plan(Index rows) {
  constexpr Index rounds = 40;
  // Lower than a flow's, as a label says less than a value.
  constexpr double usual_sparsity = 0.1;
  // Below it, more sparsity would remove every input.
  constexpr double smallest_size = 0.25;
  const double size = Schedule::size(rows);
  return {.steps = rounds * nearest_index(Schedule::round_steps(rows)),
          .batch = 128,
          .rate = 0.01,
          .decay = Schedule::decay / std::sqrt(size),
          .sparsity = usual_sparsity / std::sqrt(std::max(size, smallest_size)),
          .rounds = rounds,
          .patience = 12};
}

/// Trains the networks of one discrete parameter, and returns the mean log-probability of the
/// held-out rows. `before` is what the progress adds.
inline double fit_classifier(FitContext& context, Discrete& discrete, const MatrixXd& inputs,
                             const MatrixXd& x, double before) {
  constexpr Index members = 5;
  constexpr Index width = 31;  // narrower than the front's: a class has no scale to resolve
  MatrixXd levels(x.rows(), 1);
  VectorXd counts = constants(discrete.levels(), 0.5);
  for (Index i = 0; i < x.rows(); ++i) {
    const Index level = discrete.level_of(x(i, discrete.column));
    levels(i) = real(level);
    counts(level) += 1;
  }
  const ClassLoss loss(discrete);
  const Team alone;  // Every rank has the same rows.
  Ensemble ensemble(loss, {.rows = x.rows(), .folds = members}, alone, context.threads);
  ensemble.examples.push_back(transposed(matrix_of<float>(side_by_side(inputs, levels))));
  Rng rng = context.shared_rng(Stream::weights, -1 - discrete.column);
  for (Index k = 0; k < members; ++k) {
    Network start = initial_network(inputs.cols(), width, discrete.head_size(), Rng(rng()));
    for (Index level = 0; level < discrete.levels(); ++level) {  // it starts as the prior
      start.back()(width, level) = static_cast<float>(std::log(counts(level) / real(x.rows())));
    }
    ensemble.add(start, Rng(rng()));
  }
  const TrainingPlan plan = classifier_plan(x.rows());
  const auto score = [&] { return -ensemble.held_out_loss(); };
  ensemble.trainer.best_score = score();
  ensemble.trainer.run(plan, score, [&](const Trainer::Round& round) {
    return context.proceed({Stage::network, round.number, real(round.number) / real(plan.rounds),
                            not_a_number, before + round.score});
  });
  discrete.members = ensemble.trainer.best;
  return ensemble.trainer.best_score;
}

/// Gives each discrete parameter its networks, from a sample of x and of the coded data that is the
/// same on every rank. Returns their mean log-probability on held-out rows.
inline double fit_classifiers(FitContext& context, const MatrixXd& x, const MatrixXd& data,
                              ParameterCoding& coding) {
  coding.inputs =
      choose_data_warps(data, standard_columns(data), context.around.data_warps, context.threads);
  if (coding.inputs.size() == 0) coding.inputs = {{0}, {Warp{}}};  // a network needs an input
  MatrixXd seen = coding.classifier_inputs(data);
  double score = 0;
  for (Discrete& discrete : coding.discrete) {
    score += fit_classifier(context, discrete, seen, x, score);
    seen = side_by_side(seen, discrete.indicators(x));
  }
  return score;
}

}  // namespace condflow::detail
