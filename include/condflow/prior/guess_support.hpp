#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/fit/table/table.hpp"
#include "condflow/prior/support.hpp"

// Reads the edges, whole numbers and shares of a law from its draws.

namespace condflow::detail {

inline bool row_within(const MatrixXd& x, Index i, const std::vector<Bounds>& bounds) {
  for (Index k = 0; k < x.cols(); ++k) {
    if (!(x(i, k) >= at(bounds, k).lower && x(i, k) <= at(bounds, k).upper)) return false;
  }
  return true;
}

/// The number with the fewest digits from `low` to `high`.
inline double roundest_between(double low, double high) {
  if (low <= 0 && high >= 0) return 0;
  const int first = static_cast<int>(std::ceil(std::log10(std::max(-low, high))));
  for (int digit = first; digit > first - 15; --digit) {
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
  const Index depth = std::lround(1.5 * std::sqrt(real(sample.size())));
  const double outer = sample[depth] - sample.lowest();
  const double inner = (sample[3 * depth] - sample[depth]) / 2;
  constexpr double hard_edge = 1.7;      // the ratio is 1 for a uniform law, and over 4 for a normal
  constexpr double reach_in_gaps = 10;  // the edge lies further out once in e¹⁰ tables
  if (!(outer <= hard_edge * inner)) return least >= 0 ? 0 : -infinity;
  return roundest_between(least - reach_in_gaps * outer / real(depth), least);
}

/// Runs of neighbouring columns that are not negative, and sum to 1 in every row.
inline std::vector<std::vector<Index>> guess_shares(const MatrixXd& sample) {
  constexpr double rounding = 1e-5;
  std::vector<std::vector<Index>> groups;
  for (Index first = 0; first < sample.cols(); ++first) {
    VectorXd rest = constants(sample.rows(), 1);
    for (Index last = first; last < sample.cols() && sample.col(last).minCoeff() >= 0; ++last) {
      rest -= sample.col(last);
      if (rest.minCoeff() < -rounding) break;
      if (rest.maxCoeff() > rounding) continue;
      groups.push_back(index_range(first, last - first + 1));
      first = last;
      break;
    }
  }
  return groups;
}

/// The rows are the team's, finite and in a random order. Bounds that are `given` are kept.
inline Support guess_support(const Team& team, const MatrixXd& x,
                             const std::vector<std::string>& names, std::vector<Bounds> given) {
  constexpr Index enough_rows = 20'000;
  constexpr Index fewest_rows = 20;
  const MatrixXd sample = team_stack(team, first_rows(x, Share(team, x.rows()).part_of(enough_rows)));
  require(sample.rows() >= fewest_rows, "too few rows: ", sample.rows(),
          " are usable, and a law is learnt from at least ", fewest_rows);
  given.resize(names.size());
  Support support{.bounds = given, .kinds = {}, .shares = guess_shares(sample)};
  for (Index k = 0; k < x.cols(); ++k) {
    const double least = -team_max(team, x.rows() > 0 ? -x.col(k).minCoeff() : -infinity);
    const double most = team_max(team, x.rows() > 0 ? x.col(k).maxCoeff() : -infinity);
    require(least < most, "parameter '", at(names, k),
            "' has the same value in every row, so there is nothing to infer: leave it out");
    const auto values = column_of(x, k);
    const bool fractions =
        std::any_of(values.begin(), values.end(), [](double v) { return v != std::floor(v); });
    const bool whole = team_max(team, fractions ? 1 : 0) == 0 && most - least < real(sample.rows());
    support.kinds.push_back(whole ? Support::Kind::whole : Support::Kind::continuous);
    Bounds& bounds = at(support.bounds, k);
    require(bounds.lower <= least && most <= bounds.upper, "parameter '", at(names, k),
            "' runs from ", least, " to ", most, ", outside its bounds [", bounds.lower, ", ",
            bounds.upper, "]");
    if (whole) bounds = {least, most};
    if (std::isinf(bounds.lower)) {
      bounds.lower = guess_lower_bound(SortedValues(column_of(sample, k)), least);
    }
    if (std::isinf(bounds.upper)) {
      bounds.upper = 0 - guess_lower_bound(SortedValues(VectorXd(-sample.col(k))), -most);
    }
  }
  for (const std::vector<Index>& group : support.shares) {
    for (const Index k : group) {
      at(support.bounds, k) = {0, 1};
      at(support.kinds, k) = Support::Kind::continuous;
    }
  }
  return support;
}

}  // namespace condflow::detail
