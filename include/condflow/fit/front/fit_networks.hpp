#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/cholesky.hpp"
#include "condflow/fit/front/network_plan.hpp"
#include "condflow/fit/setup/context.hpp"
#include "condflow/layers/front.hpp"

namespace condflow::detail {

struct EnsembleResult {
  double score = -infinity;  ///< The best mean held-out log-density.
  bool overfitted = false;   ///< Whether that came well before the end.
  std::vector<Progress> curve{};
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
        plan_(table.share.total, split, front.location_scale.network_inputs.size() == 0,
              context.around.recipe),
        share_(table.share),
        inputs_(front.location_scale.network_input_size()) {
    for (const Member& member : front.location_scale.members) add_examples(table, member);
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

  /// The mean log-density of each fold's rows, under the members that left them out. Before any
  /// training, that is the linear layer's.
  [[nodiscard]] double held_out_score() const {
    constexpr Index enough_rows = 8192;
    std::vector<MatrixXf> heads(trainers_.size());
    const auto judging = [&](Index k) {
      const Range fold = split_.fold(k);
      const Index count = std::min(fold.count, ceil_div(enough_rows, context_.team.size()));
      return transposed(
          matrix_of<float>(columns_of(at(examples_, k % split_.folds), fold.first, count)));
    };
    parallel_for(plan_.members, context_.threads, [&](Index k) {
      at(heads, k) =
          run_network<float>(at(trainers_, k).average, columns_of(judging(k), 0, inputs_));
    });
    MatrixXd sums = zeros(2, 1);
    for (Index fold = 0; fold < split_.folds; ++fold) {
      MatrixXf& head = at(heads, fold);
      for (Index k = fold + split_.folds; k < plan_.members; k += split_.folds) {
        add_scaled(cells(head), 1.0F, cells(at(heads, k)));
      }
      scale(cells(head), static_cast<float>(real(split_.folds) / real(plan_.members)));
      sums(0) += loss_(head, columns_of(judging(fold), inputs_, loss_.target_size()));
      sums(1) += real(head.rows());
    }
    sums = team_sum(context_.team, sums);
    return log_density_offset_ - sums(0) / sums(1);
  }

  /// Gives the front its networks, unless the linear layer does as well.
  EnsembleResult run() {
    const double start = held_out_score();
    EnsembleResult result{start, false, {{Stage::network, 0, 0, not_a_number, start}}};
    result.overfitted = 2 * train_cycle(0, result) < plan_.rounds;
    const double gain = (result.score - start) / real(front_.parameters());
    if (plan_.cycles > 1 && !result.overfitted && !context_.stopped() &&
        gain > context_.around.recipe.second_cycle_gain) {
      plan_.loosen();
      train_cycle(1, result);
    }
    std::vector<Member>& members = front_.location_scale.members;
    for (std::size_t k = 0; k < best_.size(); ++k) {
      if (k == members.size()) members.push_back(Member(members.front()));
      members[k].network = std::move(best_[k]);
    }
    return result;
  }

 private:
  void add_examples(const Table& table, const Member& member) {
    const LocationScale& layer = front_.location_scale;
    MatrixXf& examples = examples_.emplace_back(inputs_ + loss_.target_size(), table.rows());
    const double constant =
        log_determinant_of(layer.factor) + real(layer.factor.rows()) * log_root_two_pi;
    const auto fill = [&](Index first, Index count, MatrixXd& offset) {
      const MatrixXd v = front_.scaling.forward(table.read(table.x, {first, count}), infinity);
      const Conditioning given =
          layer.condition<float>(table.read(table.y, {first, count}), {&member, 1});
      const MatrixXd block = side_by_side(layer.network_input(given.data, given.prediction),
                                          loss_.targets(v, given.prediction));
      copy_cells(transposed(block), columns_of(examples, first, count));
      offset(0) += real(count) * (front_.scaling.mean_log_determinant(v) - constant);
    };
    log_density_offset_ += sum_blocks(table.rows(), context_.threads, zeros(1, 1), fill)(0);
  }

  /// Runs the plan once, and returns its best round, or 0 if none beat what came before.
  Index train_cycle(Index cycle, EnsembleResult& result) {
    constexpr double least_gain = 0.005;  // nats a row, to pay for a network's time
    // Nats in all, which the best of many rounds gains by chance.
    constexpr double luck = 2;
    const double worth_keeping =
        result.curve.front().held_out_score + least_gain + luck / real(share_.total);
    Index best_round = 0;
    for (Index round = 1; round <= std::min(plan_.rounds, best_round + plan_.patience); ++round) {
      const double training_score = train_round(round - 1);
      const double fraction = (real(cycle) + real(round) / real(plan_.rounds)) / real(plan_.cycles);
      const Progress progress{Stage::network, std::ssize(result.curve), fraction, training_score,
                              held_out_score()};
      result.curve.push_back(progress);
      if (progress.held_out_score > std::max(result.score, worth_keeping)) {
        result.score = progress.held_out_score;
        best_round = round;
        best_.clear();
        for (const NetworkTrainer& trainer : trainers_) best_.push_back(trainer.average);
      }
      if (!context_.proceed(progress)) break;
    }
    return best_round;
  }

  /// Returns the mean log-density of the batches.
  double train_round(Index round) {
    constexpr Index steps_apart = 32;
    constexpr Index least_own_batch = 4;  // however many ranks share a batch
    const Index own_batch = std::max<Index>(share_.part_of(plan_.batch), least_own_batch);
    MatrixXd sums = zeros(plan_.members, 2);
    const Index end = (round + 1) * plan_.round_steps;
    for (Index first = round * plan_.round_steps; first < end; first += steps_apart) {
      parallel_for(plan_.members, context_.threads, [&](Index k) {
        NetworkTrainer& trainer = at(trainers_, k);
        for (Index step = first; step < std::min(first + steps_apart, end) && trainer.rows() > 0;
             ++step) {
          sums(k, 0) += trainer.step(plan_.pace(step, own_batch));
          sums(k, 1) += 1;
        }
      });
      if (context_.team.size() > 1) average_over_ranks();
    }
    sums = team_sum(context_.team, sums);
    return log_density_offset_ - sum_of(column_of(sums, 0)) / sum_of(column_of(sums, 1));
  }

  void average_over_ranks() {
    for (NetworkTrainer& trainer : trainers_) {
      const double share = real(trainer.rows()) / team_sum(context_.team, real(trainer.rows()));
      for (Network* network : {&trainer.weights, &trainer.average}) {
        for (MatrixXf& layer : *network) {
          MatrixXd part = matrix_of(layer);
          scale(cells(part), share);
          copy_cells(team_sum(context_.team, std::move(part)), layer);
        }
      }
    }
  }

  FitContext& context_;
  const Split& split_;
  Front& front_;
  GaussianLoss loss_;
  NetworkPlan plan_;
  Share share_;
  Index inputs_;
  double log_density_offset_ = 0;   // turns minus the loss into a log-density of x
  std::vector<MatrixXf> examples_;  // for each fold
  std::vector<NetworkTrainer> trainers_;
  std::vector<Network> best_;
};

}  // namespace condflow::detail
