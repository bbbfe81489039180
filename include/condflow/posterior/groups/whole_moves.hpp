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

/// `logs` holds each group's log-likelihood at the point, before and after.
inline void move_shared_whole(GroupModel& model, Index place, Bounds bounds, VectorXd& point,
                              VectorXd& logs, Rng& rng) {
  const double before = model.log_prior(point) + logs.sum();
  VectorXd moved = point;
  moved(place) = proposed_whole(point(place), bounds, rng);
  const double prior = model.log_prior(moved);
  if (!std::isfinite(prior)) return;
  const VectorXd moved_logs = model.log_likelihoods();
  if (!(std::log(rng.uniform()) < prior + moved_logs.sum() - before)) return;
  point = moved;
  logs = moved_logs;
}

/// The same for all groups at once, each accepted by itself.
inline void move_grouped_whole(GroupModel& model, Index first, Bounds bounds, VectorXd& point,
                               VectorXd& logs, Rng& rng) {
  model.log_prior(point);
  const VectorXd before = model.group_priors().matrix() + logs;
  VectorXd moved = point;
  for (double& value : moved.segment(first, model.groups())) {
    value = proposed_whole(value, bounds, rng);
  }
  model.log_prior(moved);
  for (Index g = 0; g < model.groups(); ++g) {
    if (!std::isfinite(model.group_priors()(g))) moved(first + g) = point(first + g);
  }
  model.log_prior(moved);
  const VectorXd moved_logs = model.log_likelihoods();
  for (Index g = 0; g < model.groups(); ++g) {
    if (!(std::log(rng.uniform()) < model.group_priors()(g) + moved_logs(g) - before(g))) continue;
    point(first + g) = moved(first + g);
    logs(g) = moved_logs(g);
  }
}

inline void move_wholes(GroupModel& model, VectorXd& point, Rng& rng) {
  model.log_prior(point);
  VectorXd logs = model.log_likelihoods();
  for (Index c = 0; c < std::ssize(model.formulas().coordinates); ++c) {
    const GroupFormulas::Coordinate& own = at(model.formulas().coordinates, c);
    if (!own.whole) continue;
    const Bounds bounds = at(model.hierarchy().one_group().support().bounds, own.parameter);
    const auto move = own.grouped ? move_grouped_whole : move_shared_whole;
    move(model, model.start_of(c), bounds, point, logs, rng);
  }
}

}  // namespace condflow::detail
