// Where the simulations of a round lie: a smooth outline of some points, a little wider than they.
#pragma once

#include <vector>

#include "condflow/coordinates/unbounded.hpp"
#include "condflow/detail/parallel.hpp"
#include "condflow/sampler/outline.hpp"

namespace condflow::detail {

class Region {
 public:
  /// The points lie within the bounds, and are in a random order.
  Region(const std::vector<Bounds>& bounds, const MatrixXd& points, Rng& rng)
      : space_(bounds, points),
        dimension_(points.cols()),
        outline_(outline_of(space_.forward(points), rng)) {
    constexpr Index probes = 2000;
    constexpr double share_beyond = 0.02;
    level_ = SortedValues(outline_.log_density(free_draws(probes, rng))).quantile(share_beyond);
  }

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
    return (log_density(points) - earlier).mean() / (usual + for_each_parameter * real(dimension_));
  }

  [[nodiscard]] std::vector<Index> within(const MatrixXd& points) const {
    const VectorXd depths = depth(points);
    return indices_where(points.rows(), [&](Index i) { return depths(i) == 0; });
  }

  /// How far each point's log-density lies below that of nearly all the region's draws.
  [[nodiscard]] VectorXd depth(const MatrixXd& points) const {
    VectorXd depths(points.rows());
    for_blocks(points.rows(), thread_count(), [&](Index first, Index count) {
      depths.segment(first, count) =
          (level_ - outline_.log_density(space_.forward(points.middleRows(first, count))).array())
              .max(0);
    });
    return depths;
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
  static Outline outline_of(const MatrixXd& free, Rng& rng) {
    const Index third = free.rows() / 3;
    return {free.bottomRows(free.rows() - third), free.topRows(third), rng};
  }

  [[nodiscard]] MatrixXd free_draws(Index count, Rng& rng) const {
    return outline_.moved(zeros(count, dimension_), constants(count, 0), rng);
  }

  Unbounded space_;
  Index dimension_;
  Outline outline_;
  double level_ = 0;
};

}  // namespace condflow::detail
