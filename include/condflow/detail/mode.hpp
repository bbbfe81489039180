#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <vector>

#include "condflow/detail/matrices.hpp"

namespace condflow::detail {

/// A trial for each parent, toward one of the best and along the difference of two others.
inline MatrixXd breed(Slice<const double> parents, Rng& rng) {
  constexpr Index parents_per_leader = 4;  // with one leader, all would fall into its mode
  constexpr double most_pull = 1.2;        // a trial may pass its leader
  constexpr double least_push = 0.3;       // the usual range of differential evolution
  constexpr double most_push = 0.9;
  MatrixXd trials(parents.rows(), parents.cols());
  for (Index i = 0; i < parents.rows(); ++i) {
    const Index a = random_index(parents.rows(), rng);
    const Index b = random_index(parents.rows(), rng);
    const Index leader = random_index(parents.rows() / parents_per_leader, rng);
    const double pull = rng.uniform(0, most_pull);
    const double push = rng.uniform(least_push, most_push);
    for (Index k = 0; k < parents.cols(); ++k) {
      trials(i, k) = parents(i, k) + pull * (parents(leader, k) - parents(i, k)) +
                     push * (parents(a, k) - parents(b, k));
    }
  }
  return trials;
}

/// The highest point of a density, by evolution from its own draws: the best points breed trials
/// along their differences, which follow the density's scales and correlations as they close in.
/// `log_density` scores the rows of a matrix, and `confine` moves them within the bounds.
template <std::invocable<const MatrixXd&> LogDensity, std::invocable<const MatrixXd&> Confine>
VectorXd find_mode(MatrixXd points, const LogDensity& log_density, const Confine& confine,
                   Rng rng) {
  constexpr Index fewest = 48;
  constexpr Index per_dimension = 4;  // so that their differences span the space
  constexpr double flat = 1e-6;       // nats: a thousandth of a standard deviation from the mode
  constexpr int most_generations = 400;
  const Index survivors = std::min(points.rows(), fewest + per_dimension * points.cols());
  VectorXd scores = log_density(points);
  for (int generation = 0;; ++generation) {
    std::vector<Index> order = highest_first(scores);
    const bool settled = scores(order.front()) - scores(at(order, survivors - 1)) < flat;
    if (settled || generation == most_generations) return row_of(points, order.front());
    order.resize(static_cast<std::size_t>(2 * survivors));  // the trials replace the second half
    points = picked(points, order);
    scores = picked_values(scores, order);
    const MatrixXd trials = confine(breed(rows_of(points, 0, survivors), rng));
    copy_cells(trials, rows_of(points, survivors, survivors));
    copy_cells(log_density(trials), rows_of(scores, survivors, survivors));
  }
}

}  // namespace condflow::detail
