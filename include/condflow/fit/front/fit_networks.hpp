#pragma once

#include <algorithm>
#include <vector>

#include "condflow/detail/cholesky.hpp"
#include "condflow/fit/front/ensemble.hpp"
#include "condflow/fit/front/gaussian_loss.hpp"
#include "condflow/fit/front/network_plan.hpp"
#include "condflow/fit/setup/context.hpp"
#include "condflow/layers/front.hpp"

namespace condflow::detail {

struct EnsembleResult {
  double score = -infinity;  ///< The best mean held-out log-density.
  bool overfitted = false;   ///< Whether that came well before the end.
  std::vector<Progress> curve{};
};

/// Trains the networks of a front's location and scale.
class EnsembleFit {
 public:
  EnsembleFit(FitContext& context, const Table& table, const Split& split, Front& front)
      : context_(context),
        front_(front),
        loss_(front.location_scale),
        plan_(table.share.total, split, front.location_scale.network_inputs.size() == 0,
              context.around.recipe),
        share_(table.share),
        ensemble_(loss_, split, context.team, context.threads) {
    for (const Member& member : front.location_scale.members) add_examples(table, member);
    for (Index k = 0; k < plan_.members; ++k) {
      ensemble_.add(initial_network(front.location_scale.network_input_size(), plan_.width,
                                    loss_.head_size(), context.shared_rng(Stream::weights, k)),
                    context.own_rng(Stream::batches, k));
    }
    log_density_offset_ =
        team_sum(context.team, log_density_offset_) / real(table.share.total * split.folds);
  }

  /// The mean log-density of the held-out rows. Before any training, that is the linear layer's.
  [[nodiscard]] double held_out_score() const {
    return log_density_offset_ - ensemble_.held_out_loss();
  }

  /// Gives the front its networks, unless the linear layer does as well.
  EnsembleResult run() {
    constexpr double least_gain = 0.005;  // nats a row, to pay for a network's time
    // Nats in all, which the best of many rounds gains by chance.
    constexpr double luck = 2;
    constexpr double second_cycle_gain = 0.5;  // nats for each column of x, that earn another
    const double start = held_out_score();
    ensemble_.trainer.best_score = start + least_gain + luck / real(share_.total);
    EnsembleResult result{start, false, {{Stage::network, 0, 0, not_a_number, start}}};
    result.overfitted = 2 * train_cycle(0, result) < plan_.rounds;
    const double gain = (result.score - start) / real(front_.parameters());
    if (plan_.cycles > 1 && !result.overfitted && !context_.stopped() && gain > second_cycle_gain) {
      plan_.loosen();
      train_cycle(1, result);
    }
    std::vector<Member>& members = front_.location_scale.members;
    for (std::size_t k = 0; result.score > start && k < ensemble_.trainer.best.size(); ++k) {
      if (k == members.size()) members.push_back(Member(members.front()));
      members[k].network = std::move(ensemble_.trainer.best[k]);
    }
    return result;
  }

 private:
  void add_examples(const Table& table, const Member& member) {
    const LocationScale& layer = front_.location_scale;
    MatrixXf& examples = ensemble_.examples.emplace_back(
        layer.network_input_size() + loss_.target_size(), table.rows());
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
    constexpr Index least_own_batch = 4;  // however many ranks share a batch
    NetworkPlan own = plan_;
    own.batch = std::max(share_.part_of(plan_.batch), least_own_batch);
    const auto report = [&](const Trainer::Round& round) {
      const double fraction =
          (real(cycle) + real(round.number) / real(plan_.rounds)) / real(plan_.cycles);
      result.curve.push_back({Stage::network, std::ssize(result.curve), fraction,
                              log_density_offset_ - round.training_loss, round.score});
      if (round.best) result.score = round.score;
      return context_.proceed(result.curve.back());
    };
    const auto score = [&] { return held_out_score(); };
    return ensemble_.trainer.run(own, score, report);
  }

  FitContext& context_;
  Front& front_;
  GaussianLoss loss_;
  NetworkPlan plan_;
  Share share_;
  double log_density_offset_ = 0;  // turns minus the loss into a log-density of x
  Ensemble ensemble_;
};

}  // namespace condflow::detail
