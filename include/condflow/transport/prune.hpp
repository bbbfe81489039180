#pragma once

#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/transport/newton.hpp"

// Neighbouring features overlap, so a few of them can do the work of all. Every later query pays
// for each one that a step keeps.

namespace condflow::detail {

/// Gives the step the solution's β, on as few features as keep all but `lost_share` of gᵀβ. With
/// H = (G + R)⁻¹, dropping feature j costs β_j² / H_jj, once the others have made up for it.
inline void keep_best_features(const NewtonSystem& system, NewtonSolution solution,
                               double lost_share, Step& step) {
  MatrixXd& beta = solution.beta;
  MatrixXd& h = solution.inverse;
  const auto cost = [&](Index j) { return square(beta(j)) / h(j, j); };
  std::vector<Index> kept = index_range(0, beta.size());
  double allowance = lost_share * dot(cells(system.g), cells(beta));
  while (kept.size() > 1 && allowance > 0) {
    const Index j = *std::min_element(kept.begin(), kept.end(),
                                      [&](Index a, Index b) { return cost(a) < cost(b); });
    allowance -= cost(j);
    if (!(allowance > 0)) break;
    std::erase(kept, j);
    add_scaled(cells(beta), -beta(j) / h(j, j), column_of(h, j));
    for (const Index k : kept) add_scaled(column_of(h, k), -h(j, k) / h(j, j), column_of(h, j));
  }
  step.centres = picked(step.centres, kept);
  step.bandwidths = picked_values(step.bandwidths, kept);
  step.beta = vector_of(picked(beta, kept));
}

}  // namespace condflow::detail
