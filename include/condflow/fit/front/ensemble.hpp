#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "condflow/fit/front/perceptron_lesson.hpp"
#include "condflow/fit/table/split.hpp"
#include "condflow/fit/training/trainer.hpp"

namespace condflow::detail {

/// Perceptrons that share a loss. Each in turn leaves out a fold of the rows, which then judges it.
class Ensemble {
 public:
  /// One matrix for all folds, or one for each. A column is a row's inputs, then its targets.
  std::vector<MatrixXf> examples;
  Trainer trainer;

  Ensemble(const Loss& loss, const Split& split, const Team& team, int threads)
      : trainer(team, threads), loss_(loss), split_(split), team_(team), threads_(threads) {}

  /// Call it once the examples are complete.
  void add(const Network& start, Rng rng) {
    const Index k = std::ssize(trainer.best);
    const Range fold = split_.fold(k);
    std::vector<Index> rows = index_range(0, split_.rows);
    rows.erase(rows.begin() + fold.first, rows.begin() + fold.first + fold.count);
    trainer.add(start,
                std::make_unique<PerceptronLesson>(examples_of(k), std::move(rows), loss_, rng));
  }

  /// The mean loss of each fold's rows, under the members that left them out.
  [[nodiscard]] double held_out_loss() const {
    constexpr Index enough_rows = 8192;
    const Index members = std::ssize(trainer.best);
    const Index inputs = examples.front().rows() - loss_.target_size();
    const auto judging = [&](Index k) {
      const Range fold = split_.fold(k);
      const Index count = std::min(fold.count, ceil_div(enough_rows, team_.size()));
      return transposed(matrix_of<float>(columns_of(examples_of(k), fold.first, count)));
    };
    std::vector<MatrixXf> heads(trainer.best.size());
    parallel_for(members, threads_, [&](Index k) {
      at(heads, k) = run_network<float>(trainer.network(k), columns_of(judging(k), 0, inputs));
    });
    MatrixXd sums = zeros(2, 1);
    for (Index fold = 0; fold < split_.folds; ++fold) {
      MatrixXf& head = at(heads, fold);
      for (Index k = fold + split_.folds; k < members; k += split_.folds) {
        add_scaled(cells(head), 1.0F, cells(at(heads, k)));
      }
      scale(cells(head), static_cast<float>(real(split_.folds) / real(members)));
      sums(0) += loss_(head, columns_of(judging(fold), inputs, loss_.target_size()));
      sums(1) += real(head.rows());
    }
    sums = team_sum(team_, sums);
    return sums(0) / sums(1);
  }

 private:
  [[nodiscard]] const MatrixXf& examples_of(Index k) const {
    return at(examples, k % std::ssize(examples));
  }

  const Loss& loss_;
  Split split_;
  const Team& team_;
  int threads_;
};

}  // namespace condflow::detail
