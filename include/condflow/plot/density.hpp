#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "condflow/detail/sorted_values.hpp"
#include "condflow/plot/axis.hpp"
#include "condflow/plot/contours.hpp"

namespace condflow::detail {

/// A kernel density estimate of points in the plane, on a grid. The grid follows the regression
/// line of y on x, so that it resolves a thin ridge.
class PlaneDensity {
 public:
  /// The points must be finite.
  PlaneDensity(const Eigen::VectorXd& x, const Eigen::VectorXd& y)
      : x_limits_{x.minCoeff(), x.maxCoeff()},
        y_limits_{y.minCoeff(), y.maxCoeff()},
        x_range_(bulk_of(x).padded(0.08)),
        y_range_(bulk_of(y).padded(0.08)) {
    const Eigen::ArrayXd u = (x.array() - x_range_.lower) / x_range_.span();
    const Eigen::ArrayXd v = (y.array() - y_range_.lower) / y_range_.span();
    slope_ = ridge_slope(u.max(0).min(1), v.max(0).min(1));
    const Eigen::VectorXd across = v - slope_ * u;
    across_range_ = bulk_of(across).padded(0.08);

    // Each point's cell. Those off the grid go to its border, whose zeros close every contour.
    const auto cell = [](double share) {
      return static_cast<Index>(share > 0 ? 1 + std::min(share, 1.0) * cells : 0);
    };
    Eigen::MatrixXd counts = Eigen::MatrixXd::Zero(cells + 2, cells + 2);
    for (Index i = 0; i < u.size(); ++i) ++counts(cell(u(i)), cell(across_range_.share(across(i))));
    mass_.setZero(cells + 2, cells + 2);
    mass_.block(1, 1, cells, cells) = smoothed(counts.block(1, 1, cells, cells));
    heights_ = Eigen::VectorXd::NullaryExpr(
        u.size(), [&](Index i) { return mass_(cell(u(i)), cell(across_range_.share(across(i)))); });
  }

  /// The outline of the smallest region that holds `share` of the points.
  [[nodiscard]] Polylines region(double share) const {
    // Counting the points themselves undoes the widening that any kernel brings.
    const double level = SortedValues(heights_).quantile(1 - share) * (1 - 1e-9);
    const Eigen::VectorXd centres =
        Eigen::VectorXd::LinSpaced(cells + 2, -0.5 / cells, 1 + 0.5 / cells);
    Polylines outline = contour_lines(centres, centres, mass_, level);
    for (Eigen::Vector2d& point : outline) {
      const double v = across_range_.lower + point.y() * across_range_.span() + slope_ * point.x();
      point = {x_range_.lower + point.x() * x_range_.span(), y_range_.lower + v * y_range_.span()};
      // The kernel spills over the points' range, and so over any bound that they keep.
      point = {std::clamp(point.x(), x_limits_.lower, x_limits_.upper),
               std::clamp(point.y(), y_limits_.lower, y_limits_.upper)};
    }
    return outline;
  }

 private:
  static constexpr Index cells = 72;

  /// The least-squares slope where the correlation is strong, and otherwise 0.
  static double ridge_slope(Eigen::ArrayXd u, Eigen::ArrayXd v) {
    u -= u.mean();
    v -= v.mean();
    const double product = (u * v).sum();
    const bool strong = product * product > 0.5 * u.square().sum() * v.square().sum();
    return strong ? product / u.square().sum() : 0;
  }

  /// Row i spreads cell i over the others, by a Gaussian of `width` cells.
  static Eigen::MatrixXd kernel(double width) {
    Eigen::MatrixXd weights = Eigen::MatrixXd::NullaryExpr(cells, cells, [&](Index i, Index j) {
      const double distance = static_cast<double>(i - j) / width;
      return std::abs(distance) < 5 ? std::exp(-distance * distance / 2) : 0.0;
    });
    const Eigen::VectorXd totals = weights.rowwise().sum();
    return totals.cwiseInverse().asDiagonal() * weights;
  }

  /// Smooths with the two widths that have the best leave-one-out likelihood, found by narrowing
  /// each in turn. A rule of thumb would blur thin and separate modes.
  static Eigen::MatrixXd smoothed(const Eigen::MatrixXd& counts) {
    Eigen::MatrixXd best;
    double best_score = -infinity;
    const auto improves = [&](double x_width, double y_width) {
      if (std::min(x_width, y_width) < 0.7) return false;
      const Eigen::MatrixXd along = kernel(x_width);
      const Eigen::MatrixXd across = kernel(y_width);
      const Eigen::MatrixXd estimate = along.transpose() * counts * across;
      const Eigen::MatrixXd others = estimate - along.diagonal() * across.diagonal().transpose();
      const double score = (counts.array() * (others.array().max(0) + 1e-3).log()).sum();
      // A slight gain is not worth a more ragged outline.
      if (score <= best_score + 2 + 0.008 * counts.sum()) return false;
      best = estimate;
      best_score = score;
      return true;
    };
    constexpr double factor = 0.65;
    double x_width = 6.5;
    double y_width = 6.5;
    for (bool moved = improves(x_width, y_width); moved;) {
      const bool x_narrower = improves(factor * x_width, y_width);
      if (x_narrower) x_width *= factor;
      const bool y_narrower = improves(x_width, factor * y_width);
      if (y_narrower) y_width *= factor;
      moved = x_narrower || y_narrower;
    }
    return best;
  }

  AxisRange x_limits_;
  AxisRange y_limits_;
  AxisRange x_range_;
  AxisRange y_range_;
  AxisRange across_range_;  ///< Of v − slope u, where u and v are shares of the two ranges.
  double slope_ = 0;
  Eigen::MatrixXd mass_;
  Eigen::VectorXd heights_;  ///< The mass at each point.
};

}  // namespace condflow::detail
