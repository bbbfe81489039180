#pragma once

// A chain of the no-U-turn sampler stays in its mode. So chains that start far apart find the
// modes, and later ones leap between them, which gives each its weight.

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/sampler/nuts.hpp"

namespace condflow::detail {

inline MatrixXd chain_of(const NutsDraws& draws, Index chain) {
  const Index length = draws.points.rows() / draws.chains;
  return draws.points.middleRows(chain * length, length);
}

/// The columns in which two chains lie so far apart that neither would reach the other.
inline std::vector<Index> columns_apart(const MatrixXd& a, const MatrixXd& b) {
  constexpr double far = 5;  // sd of a difference between their draws
  return indices_where(a.cols(), [&](Index k) {
    const double spread = std::sqrt(variance_of(column_of(a, k)) + variance_of(column_of(b, k)));
    return std::abs(a.col(k).mean() - b.col(k).mean()) > far * spread;
  });
}

/// The highest chain of each mode, for up to four modes within `tolerance` of the highest. A lone
/// mode keeps the two highest chains. `heights` has each chain's mean log-likelihood.
inline NutsDraws chain_for_each_mode(const NutsDraws& draws, const VectorXd& heights,
                                     double tolerance) {
  constexpr std::size_t most_modes = 4;
  std::vector<Index> order = highest_first(heights);
  std::erase_if(order, [&, top = order.front()](Index c) {
    return c != top && !(heights(c) > heights(top) - tolerance);
  });
  std::vector<Index> kept;
  for (const Index c : order) {
    const auto apart = [&](Index other) {
      return !columns_apart(chain_of(draws, c), chain_of(draws, other)).empty();
    };
    if (kept.size() < most_modes && std::all_of(kept.begin(), kept.end(), apart)) kept.push_back(c);
  }
  if (kept.size() == 1 && order.size() > 1) kept.push_back(order[1]);
  NutsDraws some;
  some.chains = std::ssize(kept);
  for (const Index c : kept) some.points = stacked(some.points, chain_of(draws, c));
  return some;
}

/// Two rows of draws, which differ only where two modes do.
using Leap = std::pair<VectorXd, VectorXd>;

/// One for each pair of chains that lie apart.
inline std::vector<Leap> leaps_between(const NutsDraws& draws) {
  std::vector<Leap> leaps;
  for (Index a = 0; a < draws.chains; ++a) {
    for (Index b = 0; b < a; ++b) {
      const MatrixXd from = chain_of(draws, a);
      const MatrixXd to = chain_of(draws, b);
      Leap leap{from.colwise().mean(), from.colwise().mean()};
      for (const Index k : columns_apart(from, to)) leap.second(k) = to.col(k).mean();
      if (leap.first != leap.second) leaps.push_back(std::move(leap));
    }
  }
  return leaps;
}

}  // namespace condflow::detail
