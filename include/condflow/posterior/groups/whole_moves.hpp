#pragma once

#include <algorithm>
#include <cmath>

#include "condflow/posterior/groups/group_model.hpp"

// Metropolis steps for the whole-numbered parameters, with all others held in centred coordinates.

namespace condflow::detail {

/// A symmetric proposal: any other of a few values, or else a stride of any order of size.
inline double proposed_whole(double value, Bounds bounds, Rng& rng) {
  constexpr double few = 12;              // Each is tried often enough.
  constexpr double longest_stride = 100;  // A wider posterior is better served by a real number.
  const double span = bounds.upper - bounds.lower;
  if (span <= few) {
    const double other = bounds.lower + std::floor(rng.uniform(0, span));
    return other < value ? other : other + 1;
  }
  const double stride = std::floor(std::pow(std::min(span, longest_stride), square(rng.uniform())));
  const double moved = rng.uniform() < 0.5 ? value - stride : value + stride;
  return moved >= bounds.lower && moved <= bounds.upper ? moved : value;
}

/// Moves a coordinate at all its levels at once, and accepts each by itself.
inline void move_whole(GroupModel& model, Index coordinate, VectorXd& point, Rng& rng) {
  const GroupFormulas::Coordinate& own = at(model.formulas().coordinates, coordinate);
  const Bounds bounds = at(model.hierarchy().one_cell().support().bounds, own.parameter);
  const Index first = model.start_of(coordinate);
  const auto heights_at = [&](const VectorXd& centred) -> VectorXd {
    model.log_prior(centred);
    return model.level_priors(own.scope) + model.log_likelihoods(own.scope);
  };
  const VectorXd before = heights_at(point);
  VectorXd moved = point;
  for (double& value : moved.segment(first, before.size()))
    value = proposed_whole(value, bounds, rng);
  model.log_prior(moved);
  const VectorXd priors = model.level_priors(own.scope);
  for (Index g = 0; g < before.size(); ++g) {
    if (!std::isfinite(priors(g))) moved(first + g) = point(first + g);
  }
  const VectorXd after = heights_at(moved);
  for (Index g = 0; g < before.size(); ++g) {
    if (std::log(rng.uniform()) < after(g) - before(g)) point(first + g) = moved(first + g);
  }
}

inline void move_wholes(GroupModel& model, VectorXd& point, Rng& rng) {
  for (Index c = 0; c < std::ssize(model.formulas().coordinates); ++c) {
    if (at(model.formulas().coordinates, c).whole) move_whole(model, c, point, rng);
  }
}

}  // namespace condflow::detail
