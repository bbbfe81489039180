#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/fit/table/prepare.hpp"

// Reads the hard edges of a law from its draws.

namespace condflow::detail {

/// The number with the fewest digits from `low` to `high`.
inline double roundest_between(double low, double high) {
  if (low <= 0 && high >= 0) return 0;
  const int first = static_cast<int>(std::ceil(std::log10(std::max(-low, high))));
  constexpr int most_digits = 15;  // that a double is sure to hold
  for (int digit = first; digit > first - most_digits; --digit) {
    const double unit = std::pow(10.0, std::abs(digit));
    const double below =
        digit >= 0 ? std::floor(high / unit) * unit : std::floor(high * unit) / unit;
    if (below >= low && below <= high) return below;
  }
  return high;
}

/// The lower bound of a law, given a sample and the least of all its draws. At a hard edge the
/// lowest values lie about as close together as the next ones; in a tail they lie much further
/// apart. A tail of positive values ends at 0.
inline double guess_lower_bound(const SortedValues& sample, double least) {
  // Times √n values are the lowest: enough for a steady gap, and still close to the edge.
  constexpr double depth_per_root = 1.5;
  const Index depth = nearest_index(depth_per_root * std::sqrt(real(sample.size())));
  const double outer = sample[depth] - sample.lowest();
  const double inner = (sample[3 * depth] - sample[depth]) / 2;
  constexpr double hard_edge = 1.7;     // the ratio is 1 for a uniform law, and over 4 for a normal
  constexpr double reach_in_gaps = 10;  // the edge lies further out once in e¹⁰ tables
  if (!(outer <= hard_edge * inner)) return least >= 0 ? 0 : -infinity;
  return roundest_between(least - reach_in_gaps * outer / real(depth), least);
}

/// The rows are the team's, finite and in a random order. Bounds that are `given` are kept.
inline std::vector<Bounds> guess_bounds(const Team& team, const MatrixXd& x,
                                        const std::vector<std::string>& names,
                                        std::vector<Bounds> given) {
  constexpr Index enough_rows = 20'000;  // to tell an edge from a tail
  const MatrixXd sample =
      team_stack(team, first_rows(x, Share(team, x.rows()).part_of(enough_rows)));
  require_enough_rows(sample.rows(), sample.rows(), x.cols());
  given.resize(names.size());
  for (Index k = 0; k < x.cols(); ++k) {
    const double least = -team_max(team, x.rows() > 0 ? -x.col(k).minCoeff() : -infinity);
    const double most = team_max(team, x.rows() > 0 ? x.col(k).maxCoeff() : -infinity);
    Bounds& bounds = at(given, k);
    require(bounds.lower <= least && most <= bounds.upper, "parameter '", at(names, k),
            "' runs from ", least, " to ", most, ", outside its bounds [", bounds.lower, ", ",
            bounds.upper, "]");
    if (least == most) continue;  // the fit refuses it
    if (std::isinf(bounds.lower)) {
      bounds.lower = guess_lower_bound(SortedValues(column_of(sample, k)), least);
    }
    if (std::isinf(bounds.upper)) {
      bounds.upper = 0 - guess_lower_bound(SortedValues(VectorXd(-sample.col(k))), -most);
    }
  }
  return given;
}

}  // namespace condflow::detail
