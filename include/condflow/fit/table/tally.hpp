// The detector of lattices and point masses. It tells how the values of a column repeat.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "condflow/detail/sorted_values.hpp"

namespace condflow::detail {

/// The distinct finite values of a column, in rising order.
struct Tally {
  std::vector<double> values;
  std::vector<double> counts;

  explicit Tally(std::span<const double> column) {
    const SortedValues sorted(column);
    for (Index i = 0; i < sorted.size(); ++i) {
      if (i == 0 || sorted[i] != sorted[i - 1]) {
        values.push_back(sorted[i]);
        counts.push_back(0);
      }
      ++counts.back();
    }
  }

  [[nodiscard]] Index size() const { return std::ssize(values); }

  /// Whether a value has so many copies on average.
  [[nodiscard]] bool repeats(double copies = 2) const {
    return copies * real(size()) <= sum_of(counts);
  }

  [[nodiscard]] bool whole() const {
    return std::all_of(values.begin(), values.end(), [](double y) { return y == std::floor(y); });
  }

  /// Between neighbours. Infinite if there are none.
  [[nodiscard]] double least_gap() const { return size() > 1 ? gaps().lowest() : infinity; }

  /// The step of a grid, which may be uneven, or else 0. Whole numbers that seldom repeat are too
  /// sparse to show theirs, so it is 1.
  [[nodiscard]] double grid_step() const {
    constexpr double largest_count = 1e15;  // beyond it, a double is whole by its rounding
    if (repeats()) return least_gap();
    return whole() && std::abs(at(values, size() / 2)) < largest_count ? 1 : 0;
  }

  /// The step of an even grid that holds all values, or else 0.
  [[nodiscard]] double lattice_step() const {
    constexpr double rounding = 1e-3;  // of a step
    const double step = grid_step();
    for (Index i = 0; i + 1 < size() && step > 0; ++i) {
      if (std::abs(std::remainder(gap(i), step)) > rounding * step) return whole() ? 1 : 0;
    }
    return step;
  }

  /// The values that are far commoner than their neighbours, or common and far from them, and have
  /// at least this share of the rows. The commonest comes first. There must be two values.
  [[nodiscard]] std::vector<double> point_masses(double least_share = 0) const {
    constexpr double least_excess = 3.5;
    constexpr double near_gaps = 3;  // a neighbour within so many usual gaps counts in full
    constexpr std::size_t most = 16;
    // Rounding alone repeats a few values of a long column.
    const double least_count = std::max(5 + sum_of(counts) / 2000, least_share * sum_of(counts));
    const double usual_gap = gaps().quantile(0.5);
    std::vector<Index> found;
    for (Index i = 0; i < size(); ++i) {
      const auto from = [&](Index j) {
        if (j < 0 || j == size()) return 0.0;
        return at(counts, j) * std::min(1.0, near_gaps * usual_gap / gap(std::min(i, j)));
      };
      const double count = at(counts, i);
      if (count >= least_count && count > least_excess * std::max(from(i - 1), from(i + 1)))
        found.push_back(i);
    }
    std::stable_sort(found.begin(), found.end(),
                     [&](Index a, Index b) { return at(counts, a) > at(counts, b); });
    std::vector<double> masses;
    for (std::size_t k = 0; k < std::min(most, found.size()); ++k)
      masses.push_back(at(values, found[k]));
    return masses;
  }

 private:
  [[nodiscard]] double gap(Index i) const { return at(values, i + 1) - at(values, i); }

  [[nodiscard]] SortedValues gaps() const {
    VectorXd all(size() - 1);
    for (Index i = 0; i < all.size(); ++i) all(i) = gap(i);
    return SortedValues(all);
  }
};

/// Of the rows, in a point mass that is worth a change of method. Fewer may be copies of a row.
inline constexpr double notable_share = 0.01;

}  // namespace condflow::detail
