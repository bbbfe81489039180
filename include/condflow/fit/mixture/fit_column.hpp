// Trains a mixture column to the end of a plan, and scores it on held-out bundles.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/team.hpp"
#include "condflow/fit/mixture/trainer.hpp"

namespace condflow::detail {

struct MixturePlan {
  Index steps = 1000;
  Index tiles = 8;  ///< In a batch.
  double rate = 0.01;
  double decay = 0.01;
  double sparsity = 0;
  Index checks = 1;  ///< On held-out rows, of which the best is kept.

  bool rigid = false;

  /// A short warm-up, then a rate that falls to zero.
  [[nodiscard]] MixtureTrainer::Pace pace(Index step) const {
    constexpr double warm_up = 20;
    constexpr double averaged_share = 0.1;  // of the updates so far
    const double factor = std::min(real(step + 1) / warm_up, 1 - real(step) / real(steps));
    return {tiles,
            static_cast<float>(rate * factor),
            static_cast<float>(decay),
            static_cast<float>(sparsity),
            static_cast<float>(1 / (1 + averaged_share * real(step))),
            rigid};
  }
};

/// One column of some examples, and which bundles teach it and which judge it.
struct ColumnTask {
  const MixtureExamples* examples;
  Index place;
  std::vector<Index> training;
  std::vector<Index> held_out;

  /// The log-density of each held-out bundle.
  [[nodiscard]] VectorXd scores(const MixtureColumn& column, const GatedNetwork<>& network) const {
    BundlePass pass(column, network, *examples, place, 1);
    VectorXd sums(std::ssize(held_out));
    for (Index i = 0; i < sums.size(); ++i) {
      const Index bundle = at(held_out, i);
      sums(i) = examples->log_slope(bundle, place);
      for (Index step = 0; step < examples->length(bundle); ++step)
        sums(i) += pass.score(bundle, step);
    }
    return sums;
  }
};

/// Ranks that hold different rows average their weights every few updates.
inline void average_over_ranks(const Team& team, double own_share, GatedNetwork<>& network) {
  for (MatrixXf* layer : MixtureTrainer::layers(network)) {
    MatrixXd part = matrix_of(*layer);
    scale(cells(part), own_share);
    copy_cells(team_sum(team, std::move(part)), *layer);
  }
}

/// Goes on from the column's network, and leaves the best one there. Returns its scores.
inline VectorXd train_column(MixtureColumn& column, const ColumnTask& task, const MixturePlan& plan,
                             Rng rng, const Team& team = Team()) {
  constexpr Index steps_apart = 32;
  MixtureTrainer trainer(column, *task.examples, task.place, task.training, plan.tiles, rng);
  const double bundles = real(std::ssize(task.training));
  const double own_share = bundles / team_sum(team, bundles);
  VectorXd best;
  double best_sum = -infinity;
  for (Index check = 1, step = 0; check <= plan.checks; ++check) {
    for (const Index end = plan.steps * check / plan.checks; step < end; ++step) {
      trainer.step(plan.pace(step));
      if (step % steps_apart != 0 && step + 1 < end) continue;
      throw_if_stopped();
      if (team.size() == 1) continue;
      average_over_ranks(team, own_share, trainer.weights);
      average_over_ranks(team, own_share, trainer.average);
    }
    VectorXd scores = task.scores(column, trainer.average);
    const double sum = team_sum(team, sum_of(cells(scores)));
    if (check > 1 && !(sum >= best_sum)) continue;
    best = std::move(scores);
    best_sum = std::isnan(sum) ? -infinity : sum;
    column.network = trainer.average;
  }
  return best;
}

/// Whether the rival's scores beat the holder's by more than so many standard errors.
inline bool clearly_better(VectorXd rival, const VectorXd& holder, double errors) {
  add_scaled(cells(rival), -1.0, cells(holder));
  if (rival.size() < 2) return false;
  return mean_of(cells(rival)) >
         errors * std::sqrt(variance_of(cells(rival)) / real(rival.size() - 1));
}

}  // namespace condflow::detail
