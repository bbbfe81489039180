#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "condflow/coordinates/unbounded.hpp"
#include "condflow/detail/messages.hpp"
#include "condflow/detail/parallel.hpp"
#include "condflow/detail/streams.hpp"
#include "condflow/sampler/destination.hpp"
#include "condflow/sampler/genealogy.hpp"
#include "condflow/sampler/outline.hpp"

// Sequential Monte Carlo along start^(1 − β) target^β. Each stage reweighs the particles, resamples
// them, and moves them by Metropolis steps. Weights and independent proposals both carry mass
// between modes. All random numbers are drawn on the calling thread.

namespace condflow::detail {

struct Sampled {
  MatrixXd points;
  double effective_size = 0;
  bool mixed = true;  ///< Whether the moves of every stage did their work.
};

/// How long the particles are moved: until their mean correlation with where they were is this low,
/// or for so many sweeps.
struct Patience {
  double memory_between_stages = 0.35;
  double memory_at_the_end = 0.08;
  Index sweeps_between_stages = 40;
  Index sweeps_at_the_end = 40;
};

class SequentialSampler {
 public:
  /// Told β after each sweep. It may throw.
  using Watcher = std::function<void(double)>;

  /// Runs all stages but the moves of the last.
  SequentialSampler(const Destination& destination, Index particles, std::uint64_t seed,
                    Watcher watcher = {}, Patience patience = {})
      : destination_(destination),
        patience_(patience),
        watcher_(std::move(watcher)),
        rng_(seed, streams::particles),
        points_(destination.start(particles, rng_)),
        space_(destination.bounds(), points_) {
    const MatrixXd z = std::exchange(points_, space_.forward(points_));
    heights_ = heights_at(points_);
    const std::vector<Bounds> bounds = destination.bounds();
    for (Index i = 0; i < particles; ++i) {
      for (Index k = 0; k < z.cols(); ++k) {
        if (z(i, k) < at(bounds, k).lower || z(i, k) > at(bounds, k).upper) {
          heights_.target(i) = -infinity;
        }
      }
    }
    require(heights_.target.maxCoeff() > -infinity,
            "the posterior has no mass where the model can find it: the observation, or the prior, "
            "lies far from the simulations");
    for (int stage = 1;; ++stage) {
      reweigh(stage < most_stages ? next_beta() : 1);
      mixed_ = mixed_ && stage < most_stages;
      if (beta_ == 1) break;
      resample(particles);
      mixed_ = move(patience_.memory_between_stages, patience_.sweeps_between_stages) <
                   stuck_between_stages &&
               mixed_;
    }
  }

  /// The log of the target's integral.
  [[nodiscard]] double log_evidence() const { return log_evidence_; }

  /// Its variance, if the particles of each stage were independent.
  [[nodiscard]] double evidence_variance() const { return evidence_variance_; }

  /// Ends the run.
  [[nodiscard]] Sampled draw(Index count) && {
    const Index particles = points_.rows();
    if (count > 2 * particles) refresh_for_outline();
    const std::vector<Index> ancestors = resample(std::max(count, particles));
    const double memory = move(patience_.memory_at_the_end, patience_.sweeps_at_the_end);
    part_copies();
    return {some_points(count), effective_size(count, ancestors, particles),
            mixed_ && memory < stuck_at_the_end};
  }

 private:
  /// Particles that remember more than this, after all of their sweeps, were stuck.
  static constexpr double stuck_between_stages = 0.8;
  static constexpr double stuck_at_the_end = 0.5;
  static constexpr int most_stages = 100;
  static constexpr double kept_share = 0.4;  ///< Of the effective size, in a stage.

  /// Distinct points make a better outline, for many more draws than particles.
  void refresh_for_outline() {
    resample(points_.rows());
    move(patience_.memory_between_stages, patience_.sweeps_between_stages);
    weights_ = Weights(constants(points_.rows(), 0));
  }

  /// Short steps, for the particles that refused every move.
  void part_copies() {
    constexpr Index sweeps_per_parting = 10;
    constexpr double harmless_share = 0.02;
    const Index sweeps = patience_.sweeps_at_the_end / sweeps_per_parting;
    for (Index sweep = 0; sweep < sweeps && unmoved_share() > harmless_share; ++sweep)
      move_once(0, step_ / 2);
  }

  /// A random choice of the particles, within their bounds.
  [[nodiscard]] MatrixXd some_points(Index count) {
    std::vector<Index> order = permutation(points_.rows(), rng_);
    order.resize(static_cast<std::size_t>(count));
    MatrixXd points = picked(points_, order);
    space_.invert(points);
    return points;
  }

  /// Of `count` of the particles. Copies of one ancestor are correlated by the product of their
  /// memories.
  [[nodiscard]] double effective_size(Index count, const std::vector<Index>& ancestors,
                                      Index families) const {
    VectorXd family = constants(families, 0);
    for (Index i = 0; i < memory_.size(); ++i) family(at(ancestors, i)) += memory_(i);
    const double n = real(memory_.size());
    // That trusts the moves, and the genealogy shows what they really did.
    const double inflation = std::max((n - memory_.squaredNorm() + family.squaredNorm()) / n,
                                      genealogy_.inflation(points_));
    return real(count) / (1 + (inflation - 1) * real(count) / n);
  }

  /// In the unbounded space.
  [[nodiscard]] Heights heights_at(MatrixXd points) const {
    const VectorXd log_slopes = space_.invert(points);
    Heights found = beta_ < 1 ? destination_.heights(points)
                              : Heights{log_slopes, destination_.log_target(points)};
    found.start += log_slopes;
    found.target += log_slopes;
    return found;
  }

  [[nodiscard]] Weights weights_at(double beta) const {
    VectorXd logs = (beta - beta_) * (heights_.target - heights_.start);
    for (Index i = 0; i < logs.size(); ++i) logs(i) = std::isfinite(logs(i)) ? logs(i) : -infinity;
    return Weights(logs);
  }

  /// By bisection on the logarithm of the step.
  [[nodiscard]] double next_beta() const {
    const double wanted = kept_share * real((heights_.target.array() > -infinity).count());
    if (weights_at(1).effective_size() >= wanted) return 1;
    constexpr double shortest = 1e-15;  // that still changes β
    constexpr int halvings = 10;        // they find the step within 4%
    double low = shortest;
    double high = 1 - beta_;
    for (int iteration = 0; iteration < halvings; ++iteration) {
      const double middle = std::sqrt(low * high);
      (weights_at(beta_ + middle).effective_size() >= wanted ? low : high) = middle;
    }
    return beta_ + low;
  }

  void reweigh(double beta) {
    weights_ = weights_at(beta);
    log_evidence_ += weights_.log_mean;
    evidence_variance_ += weights_.values.squaredNorm() - 1 / real(weights_.values.size());
    beta_ = beta;
  }

  /// Also outlines each half of the particles, for the other half's moves: an outline that had seen
  /// a particle would bias its move. Returns the ancestors.
  std::vector<Index> resample(Index count) {
    constexpr Index most_outlined = 2048;
    const std::vector<Index> some = weights_.resample(std::min(count, 2 * most_outlined), rng_);
    const MatrixXd outlined = picked(points_, some);
    const Index half = outlined.rows() / 2;
    const std::array<MatrixXd, 2> halves{outlined.topRows(half), outlined.bottomRows(half)};
    outlines_.clear();
    for (const std::size_t side : {0U, 1U})
      outlines_.emplace_back(halves[1 - side], halves[side], rng_);

    std::vector<Index> ancestors = weights_.resample(count, rng_);
    genealogy_.add(ancestors);
    points_ = picked(points_, ancestors);
    heights_ = {picked_values(heights_.start, ancestors),
                picked_values(heights_.target, ancestors)};
    memory_ = constants(count, 1);
    outline_heights_ = log_outline(points_);
    return ancestors;
  }

  [[nodiscard]] const Outline& outline_for(Index row) const {
    return outlines_[row < points_.rows() / 2 ? 0 : 1];
  }

  /// Calls body(first, count) on blocks that each lie within one half.
  void for_halves(Callback<Index, Index> body) const {
    const Index half = points_.rows() / 2;
    for_blocks(points_.rows(), thread_count(), [&](Index first, Index count) {
      const Index before = std::clamp<Index>(half - first, 0, count);
      if (before > 0) body(first, before);
      if (before < count) body(first + before, count - before);
    });
  }

  [[nodiscard]] VectorXd log_outline(const MatrixXd& points) const {
    VectorXd logs(points.rows());
    for_halves([&](Index first, Index count) {
      logs.segment(first, count) = outline_for(first).log_density(points.middleRows(first, count));
    });
    return logs;
  }

  [[nodiscard]] double unmoved_share() const {
    return real((memory_.array() == 1).count()) / real(memory_.size());
  }

  /// Sweeps until the particles have, on average, forgotten where they were. Returns their memory.
  double move(double memory, Index most_sweeps) {
    double fresh_share = 1;
    for (Index sweep = 0; sweep < most_sweeps && memory_.mean() > memory; ++sweep) {
      const double accepted = move_once(fresh_share, step_);
      constexpr double seldom = 0.1;
      constexpr double mostly_fresh = 0.6;
      constexpr double mostly_steps = 0.2;
      // Particles that refuse new draws sit where the outline is too low, and must walk out.
      fresh_share = accepted > 0.5 ? 1 : accepted > seldom ? mostly_fresh : mostly_steps;
    }
    return memory_.mean();
  }

  /// One Metropolis move for each particle: a new draw from the outline, or a step within it.
  /// Returns the share of the new draws that were accepted.
  double move_once(double fresh_share, double step) {
    const Index n = points_.rows();
    VectorXd kept(n);
    for (double& share : cells(kept)) {
      share = rng_.uniform() < fresh_share ? 0 : std::sqrt(1 - square(step));
    }
    MatrixXd proposals(n, points_.cols());
    const std::uint64_t seed = rng_();
    for_halves([&](Index first, Index count) {
      Rng own(seed, static_cast<std::uint64_t>(first));
      proposals.middleRows(first, count) = outline_for(first).moved(
          points_.middleRows(first, count), kept.segment(first, count), own);
    });
    const Heights heights = heights_at(proposals);
    const VectorXd outline = log_outline(proposals);

    std::array<double, 2> tried{};  // new draws, then steps
    std::array<double, 2> accepted{};
    for (Index i = 0; i < n; ++i) {
      const double gain = beta_ * (heights.target(i) - heights_.target(i)) +
                          (beta_ < 1 ? (1 - beta_) * (heights.start(i) - heights_.start(i)) : 0) -
                          (outline(i) - outline_heights_(i));
      const std::size_t kind = kept(i) > 0 ? 1 : 0;
      ++tried[kind];
      if (!(std::log(rng_.uniform()) < gain)) continue;
      ++accepted[kind];
      points_.row(i) = proposals.row(i);
      heights_.start(i) = heights.start(i);
      heights_.target(i) = heights.target(i);
      outline_heights_(i) = outline(i);
      memory_(i) *= kept(i);
    }
    constexpr double best_acceptance = 0.4;
    if (tried[1] > 0 && fresh_share > 0) {
      constexpr double longest_step = 0.9;  // at 1 it would be a new draw
      step_ =
          std::min(step_ * std::exp(2 * (accepted[1] / tried[1] - best_acceptance)), longest_step);
    }
    if (watcher_) watcher_(beta_);
    return accepted[0] / std::max(tried[0], 1.0);
  }

  const Destination& destination_;
  Patience patience_;
  Watcher watcher_;
  Rng rng_;
  MatrixXd points_;
  Unbounded space_;
  Heights heights_;
  Weights weights_{constants(1, 0)};
  std::vector<Outline> outlines_;
  VectorXd outline_heights_;
  Genealogy genealogy_;
  VectorXd memory_;  // each particle's correlation with where the stage found it
  double beta_ = 0;
  double log_evidence_ = 0;
  double evidence_variance_ = 0;
  double step_ = 0.7;  // at first it keeps half of a particle's variance
  bool mixed_ = true;
};

}  // namespace condflow::detail
