// The loop of `infer`: propose, simulate, store and fit, until the budget is spent.
#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "condflow/infer/batches.hpp"
#include "condflow/infer/repeated_noise.hpp"
#include "condflow/infer/route.hpp"
#include "condflow/two_way/two_way_file.hpp"

namespace condflow::detail {

/// To resume, it gives the route the rounds of the work folder one by one, as if they were new.
class RoundLoop {
 public:
  RoundLoop(const Team& team, const Prior& prior, const RunShape& shape,
            const BatchSimulator& simulator, WorkFolder& folder, Pace& pace,
            const InferOptions& options)
      : team_(team),
        shape_(shape),
        folder_(folder),
        pace_(pace),
        budget_(options.simulations),
        runner_(team, simulator, folder, shape, options,
                [this](Index ended) { pace_.pause(spent() + ended); }) {
    on_first_rank([&] { kept_ = folder.open(prior); });
    kept_ = broadcast_items(team, std::move(kept_), 0);
    for (Round& round : kept_) {
      for (Batch& batch : round.batches) batch.successes = shape.successes(batch);
    }
  }

  /// Runs all the rounds, and returns the warnings about their runs.
  std::vector<Warning> spend_budget(Route& route) {
    Index proposed = 0;
    RepeatedNoise repeats;
    while (spent() < budget_ || runs_in(kept_) > 0) {
      if (!rounds_.empty()) route.steer();
      rounds_.push_back(kept_.empty() ? new_round(route) : next_kept_round());
      proposed += rounds_.back().x.rows();
      const Index round = std::ssize(rounds_);
      const Index planned = round + (proposed < budget_ ? route.rounds_left(round, proposed) : 0);
      pace_.begin({.round = round, .rounds = planned, .simulating = true, .simulations = spent()});
      simulate();
      route.take(rounds_.back());
      // Whole tables of series put the same ones at the same places in their batches.
      const bool tables =
          shape_.study != nullptr && shape_.study->layout.count() > 1 && spent() >= budget_;
      if (!tables) repeats.add(rounds_.back());
      rounds_.back().keep_only_counts();
      pace_.begin({.round = round, .rounds = planned, .simulations = spent()});
    }
    std::vector<Warning> faults = loss_warnings(rounds_);
    if (std::optional<Warning> repeated = repeats.warning()) faults.push_back(std::move(*repeated));
    return faults;
  }

  Inferred run(Route& route) {
    Inferred found = route.conclude(spend_budget(route));
    on_first_rank([&] {
      if (!folder_.keeps()) return;
      if (found.parts) return save_two_way(*found.parts, folder_.model_path());
      found.result.model.save(folder_.model_path());
    });
    return found;
  }

 private:
  [[nodiscard]] Index spent() const { return runs_in(rounds_) + runs_in(kept_); }

  template <std::invocable Work>
  void on_first_rank(const Work& work) const {
    together(team_, [&] {
      if (team_.rank() == 0) work();
    });
  }

  Round new_round(Route& route) const {
    Round round = route.propose();
    on_first_rank([&] { folder_.save_round(std::ssize(rounds_), round); });
    return round;
  }

  Round next_kept_round() {
    Round round = std::move(kept_.front());
    kept_.erase(kept_.begin());
    return round;
  }

  void simulate() {
    runner_.finish_round(rounds_, budget_ - spent());
    const Round& round = rounds_.back();
    if (rounds_.size() == 1) require_some_use(round);
    if (round.runs() < round.x.rows()) return;
    on_first_rank([&] { folder_.close_round(std::ssize(rounds_) - 1, round); });
  }

  /// Runs of no use are forgotten, and run again once the simulator is mended.
  void require_some_use(const Round& first) const {
    const std::string fault = shape_.fault_in(runs_of(first, shape_.values).y);
    if (fault.empty()) return;
    for (const Batch& batch : first.batches) {
      if (team_.rank() == 0) folder_.forget_batch(0, batch);
    }
    throw Error(fault);
  }

  const Team& team_;
  const RunShape& shape_;
  const WorkFolder& folder_;
  Pace& pace_;
  Index budget_;
  BatchRunner runner_;
  std::vector<Round> rounds_;  // so far
  std::vector<Round> kept_;    // in the work folder, and still to come
};

}  // namespace condflow::detail
