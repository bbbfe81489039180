#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/fit/context.hpp"
#include "condflow/fit/network_trainer.hpp"
#include "condflow/fit/table.hpp"
#include "condflow/layers/front.hpp"

namespace condflow::detail {

/// The size and schedule of the networks for a table of n rows. All grow slowly with n.
struct NetworkPlan {
  Index rounds = 50;
  Index patience = 10;
  Index members, width, batch, round_steps;
  double rate, decay, sparsity;

  /// A `lean` network, which sees only the linear prediction, is smaller and smoother.
  NetworkPlan(Index n, const Split& split, bool lean) {
    const double size = real(n) / 1e4;
    const double growth = std::pow(size, 0.35);
    members = split.cross_fitted() ? split.folds : 4;
    width = n < 40'000 ? 64 : 96;
    batch = std::max<Index>(16 * std::lround(8.0 * growth), 32);
    round_steps = std::max<Index>(std::lround(50.0 * growth), 12);
    rate = 0.015;
    decay = 0.07 * std::min(1.0, std::pow(size, -0.5));
    sparsity = 0.25 * std::min(std::pow(size, 0.1), 1 / std::sqrt(size));
    if (lean) {
      width /= 2;
      decay *= 3.0;
    }
  }

  /// A short warm-up, then a rate that falls to zero.
  [[nodiscard]] NetworkTrainer::Pace pace(Index step, Index own_batch) const {
    const double time = real(step) / real(rounds * round_steps);
    const double factor = std::min(real(step + 1) / 20, 1 - time);
    return {own_batch, static_cast<float>(rate * factor), static_cast<float>(decay),
            static_cast<float>(sparsity), static_cast<float>(1 / (1 + 0.1 * real(step)))};
  }
};

struct EnsembleResult {
  double score = -infinity;  ///< The best mean held-out log-density.
  bool overfitted = false;   ///< Whether that came well before the end.
  std::vector<Progress> curve;
};

/// Trains the members side by side, and keeps the round in which they do best on held-out rows.
/// Ranks train on their own rows, and average their weights every few updates.
class EnsembleFit {
 public:
  EnsembleFit(FitContext& context, const Table& table, const Split& split, Front& front)
      : context_(context),
        split_(split),
        front_(front),
        loss_(front.location_scale),
        plan_(table.share.total, split, front.location_scale.network_inputs.size() == 0),
        table_rows_(table.share.total),
        inputs_(front.location_scale.network_input_size()) {
    for (const Member& member : front.location_scale.members) add_examples(table, member);
    own_batch_ = table.rows() == 0 ? 0 : std::max<Index>(table.share.part_of(plan_.batch), 4);
    for (Index k = 0; k < plan_.members; ++k) {
      const Range fold = split.fold(k);
      std::vector<Index> rows = index_range(0, split.rows);
      rows.erase(rows.begin() + fold.first, rows.begin() + fold.first + fold.count);
      trainers_.emplace_back(initial_network(inputs_, plan_.width, loss_.head_size(),
                                             context.shared_rng(Stream::weights, k)),
                             at(examples_, k % split.folds), std::move(rows), loss_,
                             context.own_rng(Stream::batches, k));
    }
    log_density_offset_ =
        team_sum(context.team, log_density_offset_) / real(table.share.total * split.folds);
  }

  /// Gives the front its networks, unless the linear layer does as well. Without `train`, it only
  /// scores the linear layer.
  EnsembleResult run(bool train) {
    EnsembleResult result{.score = held_out_score(), .overfitted = false, .curve = {}};
    if (!train) return result;
    result.curve.push_back({Stage::network, 0, 0, not_a_number, result.score});
    const double worth_keeping = result.score + 0.005 + 2.0 / real(table_rows_);
    Index best_round = 0;
    std::vector<Network> best;
    for (Index round = 1; round <= plan_.rounds && round <= best_round + plan_.patience; ++round) {
      const double training_score = train_round(round - 1);
      const Progress progress{Stage::network, round, real(round) / real(plan_.rounds),
                              training_score, held_out_score()};
      result.curve.push_back(progress);
      if (progress.held_out_score > std::max(result.score, worth_keeping)) {
        result.score = progress.held_out_score;
        best_round = round;
        best.clear();
        for (const NetworkTrainer& trainer : trainers_) best.push_back(trainer.average);
      }
      if (!context_.proceed(progress)) break;
    }
    result.overfitted = 2 * best_round < plan_.rounds;
    std::vector<Member>& members = front_.location_scale.members;
    members.resize(std::max(best.size(), members.size()), Member(members.front()));
    for (std::size_t k = 0; k < best.size(); ++k) members[k].network = std::move(best[k]);
    return result;
  }

 private:
  void add_examples(const Table& table, const Member& member) {
    const LocationScale& layer = front_.location_scale;
    MatrixXf& examples = examples_.emplace_back(inputs_ + loss_.target_size(), table.rows());
    const double constant =
        layer.factor.diagonal().array().log().sum() + real(layer.factor.rows()) * log_root_two_pi;
    const auto fill = [&](Index first, Index count, MatrixXd& offset) {
      const MatrixXd v = front_.scaling.forward(table.read(table.x, {first, count}), infinity);
      const Conditioning given =
          layer.condition<float>(table.read(table.y, {first, count}), {&member, 1});
      MatrixXd block(count, examples.rows());
      block.leftCols(inputs_) = layer.network_input(given.data, given.prediction);
      block.rightCols(loss_.target_size()) = loss_.targets(v, given.prediction);
      examples.middleCols(first, count) = block.transpose().cast<float>();
      offset(0) += front_.scaling.log_determinant(v).sum() - real(count) * constant;
    };
    log_density_offset_ +=
        sum_blocks(table.rows(), context_.threads, MatrixXd::Zero(1, 1), fill)(0);
  }

  /// Returns the mean log-density of the batches.
  double train_round(Index round) {
    constexpr Index steps_apart = 32;
    MatrixXd sums = MatrixXd::Zero(plan_.members, 2);
    const Index end = (round + 1) * plan_.round_steps;
    for (Index first = round * plan_.round_steps; first < end; first += steps_apart) {
      parallel_for(plan_.members, context_.threads, [&](Index k) {
        NetworkTrainer& trainer = at(trainers_, k);
        for (Index step = first; step < std::min(first + steps_apart, end) && trainer.rows() > 0;
             ++step) {
          sums(k, 0) += static_cast<double>(trainer.step(plan_.pace(step, own_batch_)));
          sums(k, 1) += 1;
        }
      });
      if (context_.team.size() > 1) average_over_ranks();
    }
    sums = team_sum(context_.team, sums);
    return log_density_offset_ - sums.col(0).sum() / sums.col(1).sum();
  }

  void average_over_ranks() {
    for (NetworkTrainer& trainer : trainers_) {
      const double share = real(trainer.rows()) / team_sum(context_.team, real(trainer.rows()));
      for (Network* network : {&trainer.weights, &trainer.average}) {
        for (MatrixXf& layer : *network) {
          layer = team_sum(context_.team, share * layer.cast<double>()).cast<float>();
        }
      }
    }
  }

  /// The mean log-density of each fold's rows, under the members that left them out.
  [[nodiscard]] double held_out_score() const {
    constexpr Index enough_rows = 8192;
    std::vector<MatrixXf> heads(trainers_.size());
    const auto rows_of = [&](Index k) -> MatrixXf {
      const Range fold = split_.fold(k);
      const Index count = std::min(fold.count, ceil_div(enough_rows, context_.team.size()));
      return at(examples_, k % split_.folds).middleCols(fold.first, count).transpose();
    };
    parallel_for(plan_.members, context_.threads, [&](Index k) {
      at(heads, k) = run_network<float>(at(trainers_, k).average, rows_of(k).leftCols(inputs_));
    });
    MatrixXd sums = MatrixXd::Zero(2, 1);
    for (Index fold = 0; fold < split_.folds; ++fold) {
      MatrixXf& head = at(heads, fold);
      for (Index k = fold + split_.folds; k < plan_.members; k += split_.folds)
        head += at(heads, k);
      head *= static_cast<float>(real(split_.folds) / real(plan_.members));
      MatrixXf unused;
      sums(0) += static_cast<double>(
          loss_(head, rows_of(fold).rightCols(loss_.target_size()), unused).sum());
      sums(1) += real(head.rows());
    }
    sums = team_sum(context_.team, sums);
    return log_density_offset_ - sums(0) / sums(1);
  }

  FitContext& context_;
  const Split& split_;
  Front& front_;
  GaussianLoss loss_;
  NetworkPlan plan_;
  Index table_rows_;
  Index inputs_;
  Index own_batch_ = 0;
  double log_density_offset_ = 0;   // turns minus the loss into a log-density of x
  std::vector<MatrixXf> examples_;  // for each fold
  std::vector<NetworkTrainer> trainers_;
};

}  // namespace condflow::detail
