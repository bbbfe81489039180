#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/coding/parameter_coding.hpp"
#include "condflow/fit/detect/statistics.hpp"
#include "condflow/fit/front/network_plan.hpp"
#include "condflow/fit/front/network_trainer.hpp"
#include "condflow/fit/table/split.hpp"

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

/// Trains the networks of one discrete parameter. Each leaves out a fold of the rows, and all keep
/// the round in which they did best on those.
class ClassifierFit {
 public:
  ClassifierFit(Discrete& discrete, const MatrixXd& inputs, const MatrixXd& x, Rng rng)
      : discrete_(discrete), loss_(discrete), split_{.rows = x.rows(), .folds = members} {
    MatrixXd levels(x.rows(), 1);
    VectorXd counts = constants(discrete.levels(), 0.5);
    for (Index i = 0; i < x.rows(); ++i) {
      const Index level = discrete.level_of(x(i, discrete.column));
      levels(i) = real(level);
      counts(level) += 1;
    }
    examples_ = transposed(matrix_of<float>(side_by_side(inputs, levels)));
    for (Index k = 0; k < members; ++k) {
      Network start = initial_network(inputs.cols(), width, discrete.head_size(), Rng(rng()));
      for (Index level = 0; level < discrete.levels(); ++level) {  // it starts as the prior
        start.back()(width, level) = static_cast<float>(std::log(counts(level) / real(x.rows())));
      }
      const Range fold = split_.fold(k);
      std::vector<Index> rows = index_range(0, x.rows());
      rows.erase(rows.begin() + fold.first, rows.begin() + fold.first + fold.count);
      trainers_.emplace_back(start, examples_, std::move(rows), loss_, Rng(rng()));
    }
  }

  /// Returns the mean log-probability of the held-out rows. `before` is what the progress adds.
  double run(FitContext& context, double before) {
    // Lower than a flow's, as a label says less than a value.
    constexpr double usual_sparsity = 0.1;
    // Below it, more sparsity would remove every input.
    constexpr double smallest_size = 0.25;
    const double size = Schedule::size(split_.rows);
    const Index round_steps = nearest_index(Schedule::round_steps(split_.rows));
    const auto decay = static_cast<float>(Schedule::decay / std::sqrt(size));
    const auto sparsity =
        static_cast<float>(usual_sparsity / std::sqrt(std::max(size, smallest_size)));
    double best = keep();
    for (Index round = 0, best_round = 0; round < std::min(rounds, best_round + patience);
         ++round) {
      parallel_for(members, context.threads, [&](Index k) {
        for (Index step = round * round_steps; step < (round + 1) * round_steps; ++step) {
          const double pace = rate * Schedule::rate_factor(step, rounds * round_steps);
          at(trainers_, k)
              .step({batch, static_cast<float>(pace), decay, sparsity, Schedule::averaging(step)});
        }
      });
      const double score = held_out_score();
      if (score > best) {
        best = keep();
        best_round = round;
      }
      const double fraction = real(round + 1) / real(rounds);
      if (!context.proceed({Stage::network, round + 1, fraction, not_a_number, before + score}))
        break;
    }
    return best;
  }

 private:
  // As for the front's networks, but narrower: a class has no scale to resolve.
  static constexpr Index members = 5;
  static constexpr Index width = 31;
  static constexpr Index batch = 128;
  static constexpr Index rounds = 40;
  static constexpr Index patience = 12;
  static constexpr double rate = 0.01;

  double keep() {
    discrete_.members.clear();
    for (const NetworkTrainer& trainer : trainers_) discrete_.members.push_back(trainer.average);
    return held_out_score();
  }

  [[nodiscard]] double held_out_score() const {
    const Index inputs = examples_.rows() - 1;
    double total = 0;
    for (Index k = 0; k < members; ++k) {
      const Range fold = split_.fold(k);
      const MatrixXf rows =
          transposed(matrix_of<float>(columns_of(examples_, fold.first, fold.count)));
      MatrixXf head = run_network<float>(at(trainers_, k).average, columns_of(rows, 0, inputs));
      total += loss_(head, columns_of(rows, inputs, 1));
    }
    return -total / real(split_.rows);
  }

  Discrete& discrete_;
  ClassLoss loss_;
  Split split_;
  MatrixXf examples_;
  std::vector<NetworkTrainer> trainers_;
};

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
    const Rng rng = context.shared_rng(Stream::weights, -1 - discrete.column);
    score += ClassifierFit(discrete, seen, x, rng).run(context, score);
    seen = side_by_side(seen, discrete.indicators(x));
  }
  return score;
}

}  // namespace condflow::detail
