#pragma once

#include <algorithm>
#include <cmath>

#include "condflow/fit/setup/recipe.hpp"
#include "condflow/fit/table/split.hpp"
#include "condflow/fit/training/trainer.hpp"

namespace condflow::detail {

/// How training scales with the rows, for every perceptron. It was tuned on 10⁴ of them.
struct Schedule {
  /// Of all weights, at the tuned size. It fades as more rows leave less to overfit.
  static constexpr double decay = 0.07;

  static double size(Index rows) {
    constexpr double tuned_rows = 1e4;
    return real(rows) / tuned_rows;
  }

  /// Of the batches and of their number, so that time grows more slowly than the rows.
  static double growth(Index rows) {
    constexpr double power = 0.35;
    return std::pow(size(rows), power);
  }

  static double round_steps(Index rows) {
    constexpr double usual = 50;
    constexpr double fewest = 12;  // a round must be worth its held-out score
    return std::max(usual * growth(rows), fewest);
  }
};

/// The size and schedule of the networks for a table of n rows. All grow slowly with n.
struct NetworkPlan : TrainingPlan {
  Index cycles, members, width;

  /// A `lean` network, which sees only the linear prediction, is smaller and smoother.
  NetworkPlan(Index n, const Split& split, bool lean, const Recipe& recipe) {
    constexpr Index large_table = 40'000;  // it bears wider networks
    constexpr Index few_rows = 5000;
    constexpr Index more_members = 4;
    constexpr Index usual_width = 63;  // with the bias, whole registers
    constexpr Index large_width = 95;
    constexpr Index register_rows = 16;  // a batch is whole registers too
    constexpr double usual_registers = 8;
    constexpr double usual_rate = 0.015;  // high, as the optimiser's steps are well scaled
    // The highest: small tables need every input, and large ones overfit less.
    constexpr double usual_sparsity = 0.25;
    constexpr double sparsity_rise = 0.1;  // the power of the size, below the tuned one
    constexpr double lean_decay = 3;
    const double size = Schedule::size(n);
    const bool large = n >= large_table;
    // A large table's penalties are light from the start.
    cycles = large || !recipe.second_cycle ? 1 : 2;
    // An average of more networks only pays while each of them overfits.
    members = split.cross_fitted() ? split.folds
                                   : recipe.members.value_or(n < few_rows ? more_members : 2);
    width = large ? large_width : usual_width;
    batch =
        register_rows * std::max<Index>(nearest_index(usual_registers * Schedule::growth(n)), 2);
    rounds = 50;
    patience = 10;
    steps = rounds * nearest_index(recipe.effort * Schedule::round_steps(n));
    rate = usual_rate;
    decay = Schedule::decay * std::min(1.0, std::pow(size, -0.5));
    sparsity = usual_sparsity * std::min(std::pow(size, sparsity_rise), 1 / std::sqrt(size));
    if (lean || recipe.narrow) width /= 2;
    if (lean) decay *= lean_decay;
  }

  /// For a second cycle, of networks that did not overfit: their penalties held them back.
  void loosen() {
    constexpr double kept_decay = 0.1;
    constexpr double kept_sparsity = 0.2;
    patience = rounds / 2;  // the restart loses ground, which takes some 20 rounds to win back
    batch *= 2;
    steps += steps / 2;  // they are still far from converged
    decay *= kept_decay;
    sparsity *= kept_sparsity;
  }
};

}  // namespace condflow::detail
