#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <vector>

#include "condflow/detail/random.hpp"

namespace condflow::detail {

/// The highest point of a density, by evolution from its own draws: the best points breed trials
/// along their differences, which follow the density's scales and correlations as they close in.
/// `log_density` scores the rows of a matrix, and `confine` moves them within the bounds.
template <std::invocable<const MatrixXd&> LogDensity, std::invocable<const MatrixXd&> Confine>
VectorXd find_mode(MatrixXd points, const LogDensity& log_density, const Confine& confine,
                   Rng rng) {
  const Index survivors = std::min(points.rows(), 48 + 4 * points.cols());
  VectorXd scores = log_density(points);
  for (int generation = 0; generation < 400; ++generation) {
    std::vector<Index> order = index_range(0, points.rows());
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return scores(a) > scores(b); });
    MatrixXd next(2 * survivors, points.cols());
    VectorXd next_scores(2 * survivors);
    for (Index i = 0; i < survivors; ++i) {
      next.row(i) = points.row(at(order, i));
      next_scores(i) = scores(at(order, i));
    }
    if (next_scores(0) - next_scores(survivors - 1) < 1e-6) return next.row(0);
    for (Index i = 0; i < survivors; ++i) {
      const Index a = random_index(survivors, rng);
      const Index b = random_index(survivors, rng);
      const Index leader = random_index(survivors / 4, rng);
      next.row(survivors + i) = next.row(i) +
                                rng.uniform(0, 1.2) * (next.row(leader) - next.row(i)) +
                                rng.uniform(0.3, 0.9) * (next.row(a) - next.row(b));
    }
    next.bottomRows(survivors) = confine(next.bottomRows(survivors));
    next_scores.tail(survivors) = log_density(next.bottomRows(survivors));
    points = std::move(next);
    scores = std::move(next_scores);
  }
  return points.row(std::max_element(scores.data(), scores.data() + scores.size()) - scores.data());
}

}  // namespace condflow::detail
