#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "condflow/detail/normal.hpp"
#include "condflow/sampler/smooth_density.hpp"

namespace condflow::detail {

/// For a parameter that may be at its bound, such as a spread that may be 0. Its logarithm θ then
/// has a long tail on one side and a wall on the other, and no one step size suits both. This is
/// the map θ(t) under which a Weibull law is standard normal:
///
///     θ = centre + log H(t) / shape,    H(t) = −log Φ(−t).
class EdgeWarp {
 public:
  /// The identity.
  explicit EdgeWarp(Index coordinate) : coordinate_(coordinate) {}

  /// The warp, or none, under which that coordinate of the points is most like a normal one.
  static EdgeWarp fitted(Index coordinate, const std::vector<ChainPoint>& points) {
    constexpr std::size_t fewest_points = 15;  // to show a skew
    constexpr double clear_gain = 0.95;  // Short of it, the logarithm's lighter tail is safer.
    EdgeWarp best(coordinate);
    if (points.size() < fewest_points) return best;
    double least = clear_gain * best.misfit(points);
    for (const double shape : {1.0, 2.0}) {
      EdgeWarp warp(coordinate);
      double log_total = -infinity;
      for (const ChainPoint& point : points) {
        log_total = log_sum(log_total, shape * point.position(coordinate));
      }
      warp.shape_ = shape;
      warp.centre_ = (log_total - std::log(real(std::ssize(points)))) / shape;
      if (const double misfit = warp.misfit(points); misfit < least) {
        least = misfit;
        best = warp;
      }
    }
    return best;
  }

  [[nodiscard]] Index coordinate() const { return coordinate_; }

  /// t → θ
  [[nodiscard]] double plain(double t) const {
    return shape_ == 0 ? t : centre_ + std::log(hazard_sum(t)) / shape_;
  }

  /// θ → t
  [[nodiscard]] double warped(double theta) const {
    if (shape_ == 0) return theta;
    const double sum = std::exp(shape_ * (theta - centre_));
    return sum < std::numbers::ln2 ? -tail_quantile(-std::expm1(-sum)) : log_tail_quantile(-sum);
  }

  /// Turns the log-density's slope by θ into that of t's by t, and returns log dθ/dt.
  double pull_back(double t, double& slope) const {
    if (shape_ == 0) return 0;
    const double sum = hazard_sum(t);
    const double hazard = std::exp(sum - 0.5 * t * t - log_root_two_pi);
    slope = (slope / shape_ - 1) * hazard / sum + hazard - t;
    return std::log(hazard / sum / shape_);
  }

  /// Rewrites a point from θ to t.
  void apply(ChainPoint& point) const {
    double& place = point.position(coordinate_);
    place = warped(place);
    point.height += pull_back(place, point.gradient(coordinate_));
  }

 private:
  /// H(t)
  static double hazard_sum(double t) {
    return t < 0 ? -std::log1p(-tail_mass(-t)) : -log_tail_mass(t);
  }

  /// Var(t) Var(slope) / Cov(t, slope)², which is 1 for a normal law and else more.
  [[nodiscard]] double misfit(const std::vector<ChainPoint>& points) const {
    Eigen::ArrayXd t(std::ssize(points));
    Eigen::ArrayXd slopes(t.size());
    for (Index i = 0; i < t.size(); ++i) {
      t(i) = warped(at(points, i).position(coordinate_));
      slopes(i) = at(points, i).gradient(coordinate_);
      pull_back(t(i), slopes(i));
    }
    t -= t.mean();
    slopes -= slopes.mean();
    return t.square().sum() * slopes.square().sum() / square((t * slopes).sum());
  }

  Index coordinate_;
  double shape_ = 0;
  double centre_ = 0;
};

}  // namespace condflow::detail
