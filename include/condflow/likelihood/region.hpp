// Where simulations lie: a smooth outline of some points, a little wider than they.
#pragma once

#include <vector>

#include "condflow/coordinates/unbounded.hpp"
#include "condflow/detail/parallel.hpp"
#include "condflow/sampler/outline.hpp"

namespace condflow::detail {

class Region {
 public:
  static constexpr Index fewest_points = 3;

  /// The points lie within the bounds, and are in a random order.
  Region(std::vector<Bounds> bounds, const MatrixXd& points)
      : bounds_(std::move(bounds)),
        points_(first_rows(points, most_points)),
        space_(bounds_, points_),
        outline_(outline_of(space_.forward(points_))) {
    constexpr Index probes = 2000;
    constexpr double share_beyond = 0.02;
    Rng rng(0);
    level_ = SortedValues(outline_.log_density(free_draws(probes, rng))).quantile(share_beyond);
  }

  /// These two make the same region again.
  [[nodiscard]] const std::vector<Bounds>& bounds() const { return bounds_; }
  [[nodiscard]] const MatrixXd& points() const { return points_; }

  [[nodiscard]] MatrixXd draws(Index count, Rng& rng) const {
    MatrixXd points = free_draws(count, rng);
    space_.invert(points);
    return points;
  }

  [[nodiscard]] VectorXd log_density(const MatrixXd& points) const {
    MatrixXd free = space_.forward(points);
    const VectorXd heights = outline_.log_density(free);
    return heights - space_.invert(free);
  }

  /// How far this region is from the one with those log-densities at its points: their divergence,
  /// in units of what the noise of a rough likelihood and of an outline makes of it.
  [[nodiscard]] double change_from(const VectorXd& earlier, const MatrixXd& points) const {
    constexpr double usual = 0.3;
    constexpr double for_each_parameter = 0.08;
    return (log_density(points) - earlier).mean() /
           (usual + for_each_parameter * real(points_.cols()));
  }

  [[nodiscard]] std::vector<Index> within(const MatrixXd& points) const {
    const VectorXd penalties = fence(points);
    return indices_where(points.rows(), [&](Index i) { return penalties(i) == 0; });
  }

  [[nodiscard]] double share_beyond(const MatrixXd& points) const {
    return 1 - real(std::ssize(within(points))) / real(points.rows());
  }

  /// A likelihood means nothing where it saw no runs. So a posterior loses these nats beyond the
  /// region, and falls off faster than the region does.
  [[nodiscard]] VectorXd fence(const MatrixXd& points) const {
    VectorXd penalties(points.rows());
    for_blocks(points.rows(), thread_count(), [&](Index first, Index count) {
      penalties.segment(first, count) =
          depths(space_.forward(points.middleRows(first, count))).unaryExpr(&penalty);
    });
    return penalties;
  }

  /// The same on the calling thread, and its derivatives by the points.
  VectorXd fence(const MatrixXd& points, MatrixXd& gradient) const {
    const MatrixXd free = space_.forward(points);
    gradient = zeros(points.rows(), points.cols());
    VectorXd penalties = constants(points.rows(), 0);
    const VectorXd least = outline_.least_log_density(free);
    const std::vector<Index> outer =
        indices_where(points.rows(), [&](Index i) { return !(least(i) >= level_); });
    if (outer.empty()) return penalties;
    const MatrixXd some = picked(free, outer);
    const VectorXd depth = depths(some);
    const MatrixXd pulls = outline_.gradient(some);
    for (Index i = 0; i < some.rows(); ++i) {
      penalties(at(outer, i)) = penalty(depth(i));
      const double by_depth = steepness * (1 - 1 / square(1 + depth(i)));
      for (Index k = 0; k < some.cols() && depth(i) > 0; ++k)
        gradient(at(outer, i), k) = -by_depth * pulls(i, k) * space_.slope(k, some(i, k));
    }
    return penalties;
  }

  /// The points, each moved by `scale` times a draw's distance from the region's middle.
  [[nodiscard]] MatrixXd blurred(const MatrixXd& points, double scale, Rng& rng) const {
    MatrixXd free = space_.forward(points);
    free += scale / std::numbers::sqrt2 *
            (free_draws(points.rows(), rng) - free_draws(points.rows(), rng));
    space_.invert(free);
    return free;
  }

  /// The points, and then the points moved on by as far again as their mean lies from the region's.
  [[nodiscard]] MatrixXd with_next_step(const MatrixXd& points, Rng& rng) const {
    constexpr Index probes = 500;
    MatrixXd free = space_.forward(points);
    const VectorXd step = column_medians(free) - column_medians(free_draws(probes, rng));
    free.rowwise() += step.transpose();
    space_.invert(free);
    return stacked(points, free);
  }

 private:
  static constexpr Index most_points = 1500;
  static constexpr double steepness = 2;

  /// It sets in smoothly, for the sake of samplers that follow its gradient.
  static double penalty(double depth) { return steepness * square(depth) / (1 + depth); }

  /// How far each point's log-density lies below that of nearly all the region's draws.
  [[nodiscard]] VectorXd depths(const MatrixXd& free) const {
    return (level_ - outline_.log_density(free).array()).max(0);
  }

  static Outline outline_of(const MatrixXd& free) {
    const Index third = free.rows() / 3;
    Rng rng(0);
    return {free.bottomRows(free.rows() - third), free.topRows(third), rng};
  }

  [[nodiscard]] MatrixXd free_draws(Index count, Rng& rng) const {
    return outline_.moved(zeros(count, points_.cols()), constants(count, 0), rng);
  }

  std::vector<Bounds> bounds_;
  MatrixXd points_;
  Unbounded space_;
  Outline outline_;
  double level_ = 0;
};

}  // namespace condflow::detail
