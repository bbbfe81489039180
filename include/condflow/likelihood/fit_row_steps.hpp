#pragma once

// Learns the steps behind a mixture layer, wherever its simulations show that it has missed
// something.

#include <algorithm>
#include <utility>
#include <vector>

#include "condflow/likelihood/row_step_tries.hpp"

namespace condflow::detail {

/// The step that gains most, of all kinds. `axes` are the inputs that vary.
inline StepTry best_row_step(RowStepTries& tries, const KeyedRows& rows, const LearntMetric& metric,
                             const std::vector<Index>& axes) {
  StepTry best = tries.in_metric(metric);
  const auto compete = [&](StepTry made) {
    if (made.gain > best.gain) best = std::move(made);
  };
  const MatrixXd positions = rows.positions();
  const double tests = real(std::ssize(axes) * positions.cols() * rows.columns());
  for (const Index axis : axes) {
    if (axes.size() > 1) compete(tries.along(axis));
    for (Index j = 0; j < positions.cols(); ++j) {
      for (Index k = 0; k < rows.columns(); ++k)
        compete(tries.across(axis, positions.col(j), k, tests));
    }
  }
  return best;
}

/// Adds steps while the rows gain clearly when each is left out, and by `least_gain` nats a row.
inline RowSteps fit_row_steps(const FlowMethods& methods, KeyedRows rows, double least_gain,
                              Rng rng) {
  constexpr Index most_steps = 8;
  constexpr std::size_t most_axes = 12;
  constexpr Index gradient_rows = 64;
  constexpr Index gradient_columns = 64;  // of the keys that gain most
  RowSteps found{&methods};
  const MatrixXd sample = rows.sample();
  if (rows.size() < KeyedRows::fewest_runs) return found;
  const VectorXd scales = quadratic_features(sample).scales;
  std::vector<Index> axes = indices_where(scales.size(), [&](Index k) { return scales(k) > 0; });
  axes.resize(std::min(axes.size(), most_axes));
  RowStepTries tries(methods, rows, rng);
  LearntMetric metric(sample.cols(), 0);
  while (!axes.empty() && std::ssize(found.steps) < most_steps) {
    const StepTry best = best_row_step(tries, rows, metric, axes);
    if (best.moves.empty() || best.gain < 2 * least_gain * real(rows.size())) break;
    const Index count = std::ssize(best.moves);
    RowStep& step = found.steps.emplace_back(
        RowStep{best.features, MatrixXd(count, 1 + std::ssize(rows.keys.front().inputs)),
                MatrixXf(best.features.size(), 2 * count)});
    for (Index j = 0; j < count; ++j) {
      const KeyMove& move = at(best.moves, j);
      KeyedRows::Key& key = at(rows.keys, move.key);
      at(key.moved, move.column) = true;
      step.keys(j, 0) = real(move.column);
      for (Index c = 1; c < step.keys.cols(); ++c) step.keys(j, c) = at(key.inputs, c - 1);
      step.beta.middleCols(2 * j, 2) = move.step.beta;
      rows.move(move.rows, move.column, move.step.left_out);
    }
    metric.learn(methods.feature_slopes(step.features, first_rows(sample, gradient_rows),
                                        step.beta.leftCols(std::min(2 * count, gradient_columns))),
                 best.gain);
  }
  return found;
}

}  // namespace condflow::detail
