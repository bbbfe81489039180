#pragma once

#include <algorithm>
#include <cmath>

#include "condflow/fit/front/network_trainer.hpp"
#include "condflow/fit/setup/recipe.hpp"
#include "condflow/fit/table/split.hpp"

namespace condflow::detail {

/// The size and schedule of the networks for a table of n rows. All grow slowly with n.
struct NetworkPlan {
  Index rounds = 50;
  Index patience = 10;
  Index cycles, members, width, batch, round_steps;
  double rate, decay, sparsity;

  /// A `lean` network, which sees only the linear prediction, is smaller and smoother.
  NetworkPlan(Index n, const Split& split, bool lean, const Recipe& recipe) {
    const double size = real(n) / 1e4;
    const bool large = n >= 40'000;
    const double growth = std::pow(size, 0.35);
    // A large table's penalties are light from the start.
    cycles = large || !recipe.second_cycle ? 1 : 2;
    // An average of more networks only pays while each of them overfits.
    members = split.cross_fitted() ? split.folds : recipe.members.value_or(n < 5000 ? 4 : 2);
    width = large ? 95 : 63;  // with the bias, whole registers
    batch = std::max<Index>(16 * nearest_index(8.0 * growth), 32);
    round_steps = nearest_index(recipe.effort * std::max(50.0 * growth, 12.0));
    rate = 0.015;
    decay = 0.07 * std::min(1.0, std::pow(size, -0.5));
    sparsity = 0.25 * std::min(std::pow(size, 0.1), 1 / std::sqrt(size));
    if (lean || recipe.narrow) width /= 2;
    if (lean) decay *= 3.0;
  }

  /// For a second cycle, of networks that did not overfit: their penalties held them back.
  void loosen() {
    patience = rounds / 2;  // the restart loses ground, which takes some 20 rounds to win back
    batch *= 2;
    decay *= 0.1;
    sparsity *= 0.2;
  }

  /// A short warm-up, then a rate that falls to zero.
  [[nodiscard]] NetworkTrainer::Pace pace(Index step, Index own_batch) const {
    const double time = real(step) / real(rounds * round_steps);
    const double factor = std::min(real(step + 1) / 20, 1 - time);
    return {own_batch, static_cast<float>(rate * factor), static_cast<float>(decay),
            static_cast<float>(sparsity), static_cast<float>(1 / (1 + 0.1 * real(step)))};
  }
};

}  // namespace condflow::detail
