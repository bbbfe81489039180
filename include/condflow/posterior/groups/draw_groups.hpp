#pragma once

#include <algorithm>
#include <memory>

#include "condflow/posterior/groups/group_density.hpp"
#include "condflow/sampler/nuts.hpp"
#include "condflow/study/hierarchy.hpp"

// Draws from prior(x) Π L(group's rows | group's inputs), for every group and its population at
// once.

namespace condflow::detail {

/// Its columns are `Hierarchy::names()`. The points are all that a warm start needs.
using GroupDraws = NutsDraws;

struct GroupSampling : NutsSettings {
  /// Draws under an earlier, similar likelihood, to start from. They must outlive the call.
  const GroupDraws* start = nullptr;
  /// Cells by inputs, to start near if there are no such draws, or the likelihood rules them out.
  MatrixXd start_near{};
  std::vector<Leap> leaps{};
  bool dispersed = false;  ///< Whether chains that start from the prior should find other modes.
};

/// Some draws of one earlier chain, evenly spaced up to its last.
inline MatrixXd draws_to_start_from(const GroupDraws& earlier, Index chain) {
  constexpr Index enough = 20;  // for a first metric
  const Index length = earlier.points.rows() / earlier.chains;
  const Index count = std::min(length, enough);
  const Index first = chain % earlier.chains * length;
  MatrixXd draws(count, earlier.points.cols());
  for (Index i = 0; i < count; ++i) {
    draws.row(i) = earlier.points.row(first + (i + 1) * length / count - 1);
  }
  return draws;
}

/// Every rank must have the whole likelihood, and gets all the draws.
inline GroupDraws draw_groups(const Hierarchy& hierarchy, const GroupLikelihood& likelihood,
                              const GroupSampling& sampling, const Team& team) {
  const Index columns = std::ssize(hierarchy.names());
  const GroupDraws* const start = sampling.start;
  require(start == nullptr || (start->points.cols() == columns && start->chains > 0),
          "the draws to start from are of other parameters");
  require(sampling.start_near.size() == 0 ||
              (sampling.start_near.rows() == hierarchy.cells() &&
               sampling.start_near.cols() == std::ssize(hierarchy.input_names())),
          "the values to start near must have a row for each group and a column for each input");
  const GroupFormulas formulas(hierarchy);
  // The best of many candidates nearly always lies in one mode, so later chains get few.
  constexpr Index choosy_chains = 2;
  constexpr int few_candidates = 2;
  const auto density_of = [&](Index chain) {
    const bool choosy = !sampling.dispersed || chain < choosy_chains;
    return std::make_unique<GroupDensity>(
        GroupModel(hierarchy, formulas, likelihood),
        start != nullptr ? draws_to_start_from(*start, chain) : MatrixXd(), sampling.start_near,
        sampling.leaps, choosy ? GroupDensity::usual_candidates : few_candidates);
  };
  return draw_by_nuts(density_of, columns, sampling, team);
}

}  // namespace condflow::detail
