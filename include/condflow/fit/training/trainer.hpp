// The trainer of all networks: those of the location and scale, the classifiers, and the mixtures'.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <vector>

#include "condflow/detail/parallel.hpp"
#include "condflow/detail/team.hpp"
#include "condflow/fit/training/lesson.hpp"
#include "condflow/fit/training/optimiser.hpp"

namespace condflow::detail {

struct TrainingPlan {
  Index steps = 1000;
  Index batch = 8;  ///< On this rank: rows for a perceptron, and tiles for a mixture.
  double rate = 0.01;
  double decay = 0.01;  ///< Of the weights, for each unit of rate.
  double sparsity = 0;  ///< Of the weights of each input or output, likewise.
  Index rounds = 1;     ///< Held-out rows judge each, and the best is kept.
  Index patience = std::numeric_limits<Index>::max();  ///< Rounds in a row that are no better.
  float least_variance = 1e-24F;                       ///< Of a gradient whose usual norm is 1.

  /// A short warm-up, then a rate that falls to zero.
  [[nodiscard]] UpdateRates rates(Index step) const {
    constexpr double warm_up = 20;  // the optimiser's memory
    const double factor = std::min(real(step + 1) / warm_up, 1 - real(step) / real(steps));
    return {static_cast<float>(rate * factor), static_cast<float>(decay),
            static_cast<float>(sparsity)};
  }
};

/// One network in training, and the moving average of its weights.
class Learner {
 public:
  Learner(const Network& start, std::unique_ptr<Lesson> lesson)
      : lesson_(std::move(lesson)), weights_(start), average_(start), gradient_(start) {
    for (const MatrixXf& layer : start) optimisers_.emplace_back(layer.rows(), layer.cols());
  }

  [[nodiscard]] const Network& average() const { return average_; }
  [[nodiscard]] bool has_examples() const { return lesson_->size() > 0; }

  /// Returns the batch's total loss.
  double update(const TrainingPlan& plan, Index step) {
    constexpr double remembered = 0.1;  // of the steps so far, by the average
    const double loss = lesson_->learn(weights_, plan.batch, gradient_);
    if (!clip(plan.batch)) return loss;
    const auto newest = static_cast<float>(1 / (1 + remembered * real(step)));
    for (Index k = 0; k < std::ssize(weights_); ++k) {
      MatrixXf& layer = at(weights_, k);
      if (layer.size() == 0) continue;
      lesson_->descend(k, layer,
                       at(optimisers_, k).direction(at(gradient_, k), plan.least_variance),
                       plan.rates(step));
      scale(cells(at(average_, k)), 1 - newest);
      add_scaled(cells(at(average_, k)), newest, cells(layer));
    }
    return loss;
  }

  /// Each rank counts by its examples.
  void average_over_ranks(const Team& team) {
    const double share = real(lesson_->size()) / team_sum(team, real(lesson_->size()));
    for (Network* network : {&weights_, &average_}) {
      for (MatrixXf& layer : *network) {
        MatrixXd part = matrix_of(layer);
        scale(cells(part), share);
        copy_cells(team_sum(team, std::move(part)), layer);
      }
    }
  }

 private:
  /// Leaves the gradient in units of the usual norm. False if it is unusable.
  bool clip(Index batch) {
    const auto [most_growth, memory] = lesson_->clipping();
    float squares = 0;
    for (const MatrixXf& layer : gradient_) squares += dot<float>(cells(layer), cells(layer));
    const float root_batch = std::sqrt(static_cast<float>(batch));  // as the noise grows
    const float norm = std::sqrt(squares) / root_batch;
    if (!std::isfinite(norm) || norm == 0) return false;
    const float allowed = usual_norm_ > 0 ? std::min(norm, most_growth * usual_norm_) : norm;
    usual_norm_ = usual_norm_ > 0 ? memory * usual_norm_ + (1 - memory) * allowed : norm;
    for (MatrixXf& layer : gradient_)
      scale(cells(layer), allowed / (norm * usual_norm_ * root_batch));
    return true;
  }

  std::unique_ptr<Lesson> lesson_;
  Network weights_, average_, gradient_;
  std::vector<LayerOptimiser> optimisers_;
  float usual_norm_ = 0;
};

/// Trains networks side by side, and keeps them as they were in their best round. Ranks train on
/// their own examples, and average their weights every few updates.
class Trainer {
 public:
  struct Round {
    Index number = 0;          ///< From 1.
    double training_loss = 0;  ///< The mean over its batches, for each row or tile.
    double score = 0;          ///< On held-out rows.
    bool best = false;         ///< So far.
  };

  /// A round must reach this score to be kept, and then raises it.
  double best_score = -infinity;
  std::vector<Network> best;  ///< Until then, the networks as they began.

  Trainer(const Team& team, int threads) : team_(team), threads_(threads) {}

  void add(const Network& start, std::unique_ptr<Lesson> lesson) {
    learners_.emplace_back(start, std::move(lesson));
    best.push_back(start);
  }

  [[nodiscard]] const Network& network(Index k) const { return at(learners_, k).average(); }

  /// Goes on from the present weights, while `proceed` agrees. `score` judges the present networks.
  /// Returns the best round, or 0 if none was kept.
  template <std::invocable<> Score, std::predicate<const Round&> Proceed>
  Index run(const TrainingPlan& plan, const Score& score, const Proceed& proceed) {
    Index best_round = 0;
    for (Index number = 1; number <= plan.rounds && number - best_round <= plan.patience;
         ++number) {
      Round round{number, train_round(plan, number), score()};
      round.best = round.score >= best_score;
      if (round.best) {
        best_score = round.score;
        best_round = number;
        for (Index k = 0; k < std::ssize(best); ++k) at(best, k) = network(k);
      }
      if (!proceed(round)) break;
    }
    return best_round;
  }

 private:
  double train_round(const TrainingPlan& plan, Index number) {
    constexpr Index steps_apart = 32;  // of the averages over the ranks
    const Index end = plan.steps * number / plan.rounds;
    MatrixXd sums = zeros(std::ssize(learners_), 2);
    for (Index first = plan.steps * (number - 1) / plan.rounds; first < end; first += steps_apart) {
      parallel_for(sums.rows(), threads_, [&](Index k) {
        if (!at(learners_, k).has_examples()) return;
        for (Index step = first; step < std::min(first + steps_apart, end); ++step) {
          sums(k, 0) += at(learners_, k).update(plan, step);
          sums(k, 1) += real(plan.batch);
        }
      });
      if (team_.size() == 1) continue;
      for (Learner& learner : learners_) learner.average_over_ranks(team_);
    }
    sums = team_sum(team_, sums);
    return sum_of(column_of(sums, 0)) / sum_of(column_of(sums, 1));
  }

  const Team& team_;
  int threads_;
  std::vector<Learner> learners_;
};

}  // namespace condflow::detail
