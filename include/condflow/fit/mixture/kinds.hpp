// Tells from a column's values which of them have a probability of their own, and whether the rest
// lies on a lattice or ends at a hard edge.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "condflow/fit/table/tally.hpp"
#include "condflow/layers/mixture.hpp"

namespace condflow::detail {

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
  if (!words && tally.size() > few_values) column.atoms = tally.point_masses();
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
  column.spacing = others.lattice_step();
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
