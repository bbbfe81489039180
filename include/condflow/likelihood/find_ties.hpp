#pragma once

// Finds the columns of trials that are tied to their conditions, or to one another.

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/cholesky.hpp"
#include "condflow/detail/product.hpp"
#include "condflow/fit/table/tally.hpp"
#include "condflow/likelihood/tie.hpp"
#include "condflow/study/design.hpp"

namespace condflow::detail {

class TieFinder {
 public:
  /// `y` has some runs, each of which stands in for one of the table's `rows`.
  TieFinder(const Design& table, const MatrixXd& y, const std::vector<Index>& rows)
      : first_data_(table.conditions.size()),
        observed_(side_by_side(table.conditions.values, table.data.values)),
        simulated_(side_by_side(picked(table.conditions.values, rows), y)),
        ties_(static_cast<std::size_t>(y.cols())) {
    constexpr Index most_runs = 4000;
    for (Index j = 0; j < observed_.cols(); ++j) {
      const auto& words =
          j < first_data_ ? at(table.conditions.words, j) : at(table.data.words, j - first_data_);
      if (words.empty() && observed_.col(j).allFinite()) free_.push_back(j);
    }
    simulated_ =
        first_rows(picked(simulated_, finite_rows(picked_columns(simulated_, free_))), most_runs);
  }

  /// One for each data column. Of the parts of a total the largest is tied, since it is the least
  /// often at an edge of its own.
  [[nodiscard]] std::vector<Tie> run() && {
    constexpr Index fewest_values = 3;  // fewer are atoms as they are
    const std::vector<Index> numbers = free_;
    std::vector<bool> referred(static_cast<std::size_t>(observed_.cols()), false);
    for (const Index place : highest_first(column_medians(picked_columns(observed_, numbers)))) {
      const Index j = at(numbers, place);
      if (j < first_data_ || at(referred, j) ||
          Tally(column_of(simulated_, j)).size() < fewest_values)
        continue;
      std::vector<Index> others = free_;
      std::erase(others, j);
      Tie tie = to_sum(j, others);
      for (const Index other : others) {
        if (tie.empty()) tie = to_column(j, other);
      }
      if (tie.empty()) continue;
      for (const Index other : others)
        at(referred, other) = at(referred, other) || tie.weights(other) != 0;
      free_ = others;
      at(ties_, j - first_data_) = std::move(tie);
    }
    return std::move(ties_);
  }

 private:
  /// Under a vague prior the runs spread far wider than the table, and real noise would look like
  /// none.
  [[nodiscard]] double spread_of(Index j) const {
    const SortedValues runs(column_of(simulated_, j));
    return std::min(runs.quantile(0.9) - runs.quantile(0.1),
                    observed_.col(j).maxCoeff() - observed_.col(j).minCoeff());
  }

  /// A column that is a linear function of the others in every run, and in the table to its
  /// rounding.
  [[nodiscard]] Tie to_sum(Index j, const std::vector<Index>& others) const {
    constexpr double exact = 1e-5;     // of the column's spread
    constexpr double rounding = 0.02;  // likewise
    constexpr Index runs_for_each_weight = 8;
    const Index n = simulated_.rows();
    if (n < runs_for_each_weight * (std::ssize(others) + 1)) return {};
    const auto with_ones = [&](const MatrixXd& all) {
      return side_by_side(picked_columns(all, others), constants(all.rows(), 1));
    };
    const MatrixXd inputs = with_ones(simulated_);
    MatrixXd gram = gram_matrix(inputs);
    gram.diagonal() =
        gram.diagonal().array() * (1 + 1e-13) + 1e-100;  // conditions may be collinear
    const MatrixXd weights =
        Cholesky(gram).solve(cross_product(inputs, columns_of(simulated_, j, 1)));
    const auto largest_gap = [&](const MatrixXd& all) {
      return (all.col(j) - product(with_ones(all), weights)).cwiseAbs().maxCoeff();
    };
    const double spread = spread_of(j);
    if (!(largest_gap(simulated_) < exact * spread && largest_gap(observed_) < rounding * spread))
      return {};
    Tie tie{constants(observed_.cols() + 1, 0), false, rounding * spread};
    for (Index c = 0; c < std::ssize(others); ++c) {
      const double reach =
          std::abs(weights(c)) * simulated_.col(at(others, c)).cwiseAbs().maxCoeff();
      tie.weights(at(others, c)) = reach > exact * spread ? weights(c) : 0;
    }
    tie.weights(observed_.cols()) = weights(std::ssize(others));
    return tie;
  }

  /// A column that often equals another, at more than one value.
  [[nodiscard]] Tie to_column(Index j, Index other) const {
    constexpr double digits = 1e-5;  // of the column's spread, that a table's text is sure to keep
    const auto y = simulated_.col(j).array();
    const auto from = simulated_.col(other).array();
    const double tolerance = digits * spread_of(j);
    const VectorXd gaps = ((y - from).abs() <= tolerance).select(0, y - from);
    const VectorXd met = (gaps.array() == 0).select(from, not_a_number);
    const VectorXd rest = (gaps.array() == 0).select(not_a_number, y);
    const Tally apart(cells(gaps));
    const Tally others(cells(rest));
    if (apart.size() < 2 || others.size() < 2 || Tally(cells(met)).size() < 2) return {};
    const std::vector<double> masses = apart.point_masses();
    if (masses.empty() || masses.front() != 0) return {};
    const bool positive =
        y.minCoeff() >= 0 && from.minCoeff() > 0 && observed_.col(other).minCoeff() > 0;
    return {VectorXd::Unit(observed_.cols() + 1, other), positive && others.lattice_step() == 0,
            tolerance};
  }

  Index first_data_;
  MatrixXd observed_, simulated_;  // the conditions, and then the data
  std::vector<Index> free_;        // the columns of numbers that have no blank and no tie
  std::vector<Tie> ties_;
};

}  // namespace condflow::detail
