#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "condflow/detail/normal.hpp"
#include "condflow/detail/parallel.hpp"
#include "condflow/sampler/metric.hpp"

namespace condflow::detail {

/// One transition of the no-U-turn sampler, as in Stan: a path of leapfrog steps doubles, forwards
/// or backwards, until it turns on itself, and a point of it is drawn by its weight exp(−energy).
class Trajectory {
 public:
  Trajectory(SmoothDensity& density, const Metric& metric, const ChainPoint& start, Rng& rng)
      : density_(density), metric_(metric), rng_(rng), start_{start, VectorXd(metric.size())} {
    for (double& value : start_.momentum) value = rng.normal();
  }

  /// The next point of the chain, from at most 2^max_depth − 1 steps.
  ChainPoint draw(double step, int max_depth) {
    Phase front = start_;
    Phase back = start_;
    Path path = path_of(start_, 0);
    for (int depth = 0; depth < max_depth; ++depth) {
      const bool forwards = rng_.uniform() < 0.5;
      std::optional<Path> added = grow(forwards ? front : back, forwards ? step : -step, depth);
      if (!added) return std::move(path.chosen);
      // Favouring the new half moves the chain further, and keeps the law.
      if (std::log(rng_.uniform()) < added->log_weight - path.log_weight) {
        path.chosen = std::move(added->chosen);
      }
      if (!forwards) std::swap(path.first, path.last);
      if (!extend(path, *added)) return std::move(path.chosen);
      if (!forwards) std::swap(path.first, path.last);
    }
    cut_short_ = true;
    return std::move(path.chosen);
  }

  /// The chance that a single step would be accepted.
  [[nodiscard]] double acceptance_of(double step) {
    Phase end = start_;
    return std::exp(std::min(leapfrog(end, step), 0.0));
  }

  /// The mean of that chance over the steps of `draw`.
  [[nodiscard]] double acceptance() const { return acceptances_ / real(steps_); }
  [[nodiscard]] Index steps() const { return steps_; }
  [[nodiscard]] bool diverged() const { return diverged_; }
  /// Whether it reached the greatest depth before it turned.
  [[nodiscard]] bool cut_short() const { return cut_short_; }

 private:
  struct Phase {
    ChainPoint point;
    VectorXd momentum;

    [[nodiscard]] double energy() const { return 0.5 * momentum.squaredNorm() - point.height; }
  };

  struct Path {
    VectorXd first, last, sum;  ///< Of its momenta.
    ChainPoint chosen;
    double log_weight;
  };

  static Path path_of(const Phase& phase, double log_weight) {
    return {phase.momentum, phase.momentum, phase.momentum, phase.point, log_weight};
  }

  /// Returns the log-weight of the new point.
  double leapfrog(Phase& phase, double step) {
    throw_if_stopped();
    metric_.push(phase.momentum, phase.point.gradient, step / 2);
    metric_.move(phase.point.position, phase.momentum, step);
    density_.evaluate(phase.point);
    metric_.push(phase.momentum, phase.point.gradient, step / 2);
    const double log_weight = start_.energy() - phase.energy();
    return std::isnan(log_weight) ? -infinity : log_weight;
  }

  /// Joins b to the end of a, and tells whether the whole still moves apart. The two checks across
  /// the seam catch a path that has gone right round.
  static bool extend(Path& a, Path& b) {
    const auto apart = [](const VectorXd& first, const VectorXd& last, const VectorXd& sum) {
      return first.dot(sum) > 0 && last.dot(sum) > 0;
    };
    const bool at_seam =
        apart(a.first, b.first, a.sum + b.first) && apart(a.last, b.last, a.last + b.sum);
    a.sum += b.sum;
    a.last = std::move(b.last);
    a.log_weight = log_sum(a.log_weight, b.log_weight);
    return at_seam && apart(a.first, a.last, a.sum);
  }

  /// 2^depth steps on from `end`, or nothing if they turn or diverge.
  std::optional<Path> grow(Phase& end, double step, int depth) {
    if (depth == 0) {
      constexpr double divergent_energy = 1000;  // Stan's threshold
      const double log_weight = leapfrog(end, step);
      acceptances_ += std::exp(std::min(log_weight, 0.0));
      ++steps_;
      diverged_ = log_weight < -divergent_energy;
      return diverged_ ? std::nullopt : std::optional(path_of(end, log_weight));
    }
    std::optional<Path> inner = grow(end, step, depth - 1);
    std::optional<Path> outer = inner ? grow(end, step, depth - 1) : std::nullopt;
    if (!outer || !extend(*inner, *outer)) return std::nullopt;
    if (std::log(rng_.uniform()) < outer->log_weight - inner->log_weight) {
      inner->chosen = std::move(outer->chosen);
    }
    return inner;
  }

  SmoothDensity& density_;
  const Metric& metric_;
  Rng& rng_;
  Phase start_;
  double acceptances_ = 0;
  Index steps_ = 0;
  bool diverged_ = false;
  bool cut_short_ = false;
};

}  // namespace condflow::detail
