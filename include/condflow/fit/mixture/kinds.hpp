// Tells from a column's values which of them have a probability of their own, and whether the rest
// lies on a lattice or ends at a hard edge.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "condflow/detail/sorted_values.hpp"
#include "condflow/layers/mixture.hpp"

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
  [[nodiscard]] double gap(Index i) const { return at(values, i + 1) - at(values, i); }

  [[nodiscard]] SortedValues gaps() const {
    VectorXd all(size() - 1);
    for (Index i = 0; i < all.size(); ++i) all(i) = gap(i);
    return SortedValues(all);
  }
};

/// The values that are far commoner than their neighbours, or common and far from them.
inline std::vector<double> shared_values(const Tally& tally) {
  constexpr double least_excess = 3.5;
  constexpr double near_gaps = 3;  // a neighbour within so many usual gaps counts in full
  constexpr std::size_t most = 16;
  // Rounding alone repeats a few values of a long column.
  const double least_count = 5 + sum_of(tally.counts) / 2000;
  const double usual_gap = tally.gaps().quantile(0.5);
  std::vector<Index> found;
  for (Index i = 0; i < tally.size(); ++i) {
    const auto from = [&](Index j) {
      if (j < 0 || j == tally.size()) return 0.0;
      return at(tally.counts, j) * std::min(1.0, near_gaps * usual_gap / tally.gap(std::min(i, j)));
    };
    const double count = at(tally.counts, i);
    if (count >= least_count && count > least_excess * std::max(from(i - 1), from(i + 1)))
      found.push_back(i);
  }
  std::stable_sort(found.begin(), found.end(),
                   [&](Index a, Index b) { return at(tally.counts, a) > at(tally.counts, b); });
  std::vector<double> values;
  for (std::size_t k = 0; k < std::min(most, found.size()); ++k)
    values.push_back(at(tally.values, found[k]));
  return values;
}

/// 1 for whole numbers, another step if the values repeat on its multiples, and else 0.
inline double lattice_of(const Tally& tally) {
  constexpr double rounding = 1e-3;  // of a step
  constexpr double largest_count = 1e15;
  const bool whole = std::all_of(tally.values.begin(), tally.values.end(),
                                 [](double value) { return value == std::floor(value); });
  if (2 * real(tally.size()) > sum_of(tally.counts)) {
    return whole && std::abs(at(tally.values, tally.size() / 2)) < largest_count ? 1 : 0;
  }
  const double step = tally.gaps().lowest();
  for (Index i = 0; i + 1 < tally.size(); ++i) {
    if (std::abs(std::remainder(tally.gap(i), step)) > rounding * step) return whole ? 1 : 0;
  }
  return step;
}

/// Where the density does not fade toward an end of the sample, the law ends there too.
inline Bounds hard_edges(const SortedValues& values) {
  // The outermost 64 values span as much as the next 64 at an edge, 2.4 times as much if the
  // density falls to 0 in a line, and 6 times in a tail.
  constexpr Index stretch = 64;
  constexpr double most_ratio = 1.6;
  constexpr double beyond = 2.0 / stretch;
  Bounds edges;
  const Index last = values.size() - 1;
  if (last < 8 * stretch) return edges;
  const double low = values[stretch] - values[0];
  const double high = values[last] - values[last - stretch];
  if (low < most_ratio * (values[2 * stretch] - values[stretch]))
    edges.lower = values[0] - beyond * low;
  if (high < most_ratio * (values[last - stretch] - values[last - 2 * stretch])) {
    edges.upper = values[last] + beyond * high;
  }
  return edges;
}

/// The values of the column's rest.
inline std::vector<double> rest_of(const MixtureColumn& column, std::span<const double> values) {
  std::vector<double> rest;
  std::copy_if(values.begin(), values.end(), std::back_inserter(rest),
               [&](double y) { return column.in_rest(y); });
  return rest;
}

/// A column with its atoms, lattice and edges. Words, whose order means nothing, are all atoms.
inline MixtureColumn column_of_kind(std::span<const double> values, Index index, bool words) {
  constexpr Index few_values = 8;
  constexpr Index fewest_in_rest = 4;
  constexpr double common_count = 8;  // the end of a lattice that is this common is no tail
  const Tally tally(values);
  MixtureColumn column{.column = index, .components = 1};
  if (!words && tally.size() > few_values) column.atoms = shared_values(tally);
  if (words || tally.size() <= few_values ||
      tally.size() - std::ssize(column.atoms) < fewest_in_rest) {
    column.atoms = tally.values;
    column.components = 0;
  }
  if (std::any_of(values.begin(), values.end(), [](double y) { return std::isnan(y); })) {
    column.atoms.push_back(not_a_number);
  }
  if (std::count(values.begin(), values.end(), infinity) > 0 ||
      std::ssize(column.atoms) + column.components == 0) {
    column.atoms.push_back(infinity);
  }
  column.gaps = std::count(values.begin(), values.end(), gap_mark) > 0;
  if (column.components == 0) return column;

  const std::vector<double> rest = rest_of(column, values);
  const Tally others(rest);
  column.spacing = lattice_of(others);
  if (column.spacing == 0) {
    column.edges = hard_edges(SortedValues(std::span<const double>(rest)));
    return column;
  }
  column.origin = others.values.front();
  if (others.counts.front() >= common_count) column.edges.lower = others.values.front();
  if (others.counts.back() >= common_count) column.edges.upper = others.values.back();
  return column;
}

}  // namespace condflow::detail
