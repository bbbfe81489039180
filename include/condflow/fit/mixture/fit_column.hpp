// Trains a mixture column to the end of a plan, and scores it on held-out bundles.
#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "condflow/fit/mixture/column_lesson.hpp"
#include "condflow/fit/training/trainer.hpp"

namespace condflow::detail {

/// The size of a column's network, and of its mixture.
struct MixtureShape {
  Index components = 1;
  Index products = 12;
  Index hidden = 24;
  bool rigid = false;  ///< Only the shift and the stretch of the mixture depend on the inputs.
};

/// A network that starts as a standard normal law, split among its components.
inline GatedNetwork<> initial_network(const MixtureColumn& column, MixtureShape shape, Rng rng) {
  constexpr float bias_sd = 0.5F;
  constexpr float product_sd = 0.5F;
  const MixtureLayout layout = column.layout();
  const auto random = [&](Index rows, Index columns) {
    MatrixXf weights = normal_matrix<float>(rows, columns, rng);
    for (Index j = 0; j < columns; ++j) {
      for (Index i = 0; i < rows; ++i) {
        weights(i, j) *= i == 0 ? bias_sd : 1 / std::sqrt(static_cast<float>(rows - 1));
      }
    }
    return weights;
  };
  const Index inputs = 1 + column.given() + column.states;
  const Index middle = inputs + shape.products + shape.hidden;
  GatedNetwork<> network{random(inputs, 2 * shape.products + shape.hidden),
                         random(middle, shape.hidden),
                         zeros<float>(middle + shape.hidden, layout.size())};
  for (Index j = 0; j < 2 * shape.products; ++j) scale(column_of(network.first, j), product_sd);
  for (Index k = 0; k < layout.components && layout.components > 1; ++k) {
    const double level = (real(k) + 0.5) / real(layout.components);
    network.last(0, layout.of(k, MixtureLayout::mean)) = static_cast<float>(tail_quantile(level));
    network.last(0, layout.of(k, MixtureLayout::log_sd)) =
        -0.3F * std::log(static_cast<float>(layout.components + 2));
  }
  for (Index j = 0; j < layout.states; ++j) {  // memories from one step to some twenty
    network.last(0, layout.law_size() + j) =
        2 - 5 * static_cast<float>(j) / static_cast<float>(layout.states);
    copy_cells(random(network.last.rows(), 1),
               columns_of(network.last, layout.law_size() + layout.states + j, 1));
    scale(column_of(network.last, layout.law_size() + layout.states + j), 0.5F);
  }
  return network;
}

/// One column of some examples, and which bundles teach it and which judge it.
struct ColumnTask {
  const MixtureExamples* examples;
  Index place;
  std::vector<Index> training;
  std::vector<Index> held_out;
  bool rigid = false;  ///< As in `MixtureShape`.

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

/// Goes on from the column's network, and leaves the best one there. Returns its scores.
inline VectorXd train_column(MixtureColumn& column, ColumnTask task, const TrainingPlan& plan,
                             Rng rng, const Team& team = Team()) {
  std::erase_if(task.training, [&](Index bundle) { return task.examples->length(bundle) == 0; });
  Trainer trainer(team, 1);
  trainer.add(layers_of(column.network),
              std::make_unique<ColumnLesson>(column, task.rigid, *task.examples, task.place,
                                             task.training, plan.batch, rng));
  VectorXd latest;
  VectorXd best = constants(std::ssize(task.held_out), not_a_number);
  const auto score = [&] {
    latest = task.scores(column, gated(trainer.network(0)));
    return team_sum(team, sum_of(cells(latest)));
  };
  trainer.run(plan, score, [&](const Trainer::Round& round) {
    if (round.best) best = latest;
    return true;
  });
  column.network = gated(trainer.best.front());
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
