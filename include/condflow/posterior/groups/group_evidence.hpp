#pragma once

#include <vector>

#include "condflow/posterior/groups/draw_groups.hpp"
#include "condflow/sampler/bridge.hpp"

namespace condflow::detail {

/// log ∫ prior × likelihood, in the sampler's own coordinates, where the posterior is nearly
/// normal. The first half of each chain gives the proposal, and the second the estimate.
inline LogIntegral group_evidence(const Hierarchy& hierarchy, const GroupLikelihood& likelihood,
                                  const GroupDraws& draws, double effective_size, Rng& rng) {
  constexpr Index for_coordinates = 60;
  constexpr Index most_fitted = 4000;
  constexpr Index most_evaluated = 1000;
  constexpr Index parts = 8;
  const GroupFormulas formulas(hierarchy);
  const Index length = draws.points.rows() / draws.chains;
  const auto half = [&](bool first, Index most) {
    return spaced_rows(
        picked(draws.points,
               indices_where(draws.points.rows(),
                             [&](Index i) { return (2 * (i % length) < length) == first; })),
        most);
  };
  GroupDensity density(GroupModel(hierarchy, formulas, likelihood), half(true, for_coordinates),
                       {});
  const Index size = density.start(rng).front().position.size();
  const auto positions = [&](const MatrixXd& some) {
    MatrixXd all(some.rows(), size);
    for (Index i = 0; i < all.rows(); ++i) all.row(i) = density.position_of(some.row(i));
    return picked(all, finite_rows(all));
  };
  const MatrixXd fitted = positions(half(true, most_fitted));
  const MatrixXd own = positions(half(false, most_evaluated));
  if (fitted.rows() < 2 || own.rows() < 2) return {};
  const BridgeProposal proposal(fitted, density.discrete());
  const MatrixXd points = stacked(own, proposal.draws(own.rows(), rng));
  VectorXd gaps = -proposal.log_density(points);
  parallel_for(parts, thread_count(), [&](Index part) {
    GroupDensity copy = density;
    for (Index i = part; i < points.rows(); i += parts)
      gaps(i) += copy.point_at(points.row(i)).height;
  });
  return bridged(gaps.head(own.rows()), gaps.tail(own.rows()), effective_size / 2);
}

}  // namespace condflow::detail
