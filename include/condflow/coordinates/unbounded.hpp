#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/coordinates/interval_map.hpp"
#include "condflow/detail/matrices.hpp"

namespace condflow::detail {

/// Takes a box onto all of space, where Gaussians can outline a law: by the interval's map where
/// there is a bound, and otherwise by asinh, which only bends the tails of a sample.
class Unbounded {
 public:
  Unbounded(const std::vector<Bounds>& bounds, const MatrixXd& sample) {
    constexpr double straight_quartile_ranges = 3;  // 4 sd of a normal law, which is hardly bent
    for (Index k = 0; k < sample.cols(); ++k) {
      const SortedValues values(column_of(sample, k));
      const double width =
          straight_quartile_ranges * (values.quantile(0.75) - values.quantile(0.25));
      axes_.push_back({interval_of(at(bounds, k)), values.quantile(0.5), width > 0 ? width : 1});
    }
  }

  /// z → u. A value on or past a bound counts as lying just inside.
  [[nodiscard]] MatrixXd forward(MatrixXd points) const {
    for (Index k = 0; k < points.cols(); ++k) {
      for (double& value : column_of(points, k)) value = at(axes_, k).forward(value);
    }
    return points;
  }

  /// u → z, in place. Returns log |dz/du|.
  VectorXd invert(MatrixXd& points) const {
    VectorXd log_slopes = constants(points.rows(), 0);
    for (Index k = 0; k < points.cols(); ++k) {
      for (Index i = 0; i < points.rows(); ++i) log_slopes(i) += at(axes_, k).invert(points(i, k));
    }
    return log_slopes;
  }

  /// du/dz along axis k, at u.
  [[nodiscard]] double slope(Index k, double u) const { return std::exp(-at(axes_, k).invert(u)); }

 private:
  struct Axis {
    Interval<double> interval;
    double centre, width;

    [[nodiscard]] bool bounded() const { return interval.lower || interval.upper; }

    [[nodiscard]] double forward(double z) const {
      return bounded() ? interval.to_line(z) : std::asinh((z - centre) / width);
    }

    double invert(double& value) const {
      constexpr double largest_exponent = 700;  // exp overflows at 710
      const double u = std::clamp(value, -largest_exponent, largest_exponent);
      if (!bounded()) {
        value = centre + width * std::sinh(u);
        return std::log(width * std::cosh(u));
      }
      const Interval<double>::Placed placed = interval.from_line(u);
      value = placed.value;
      return placed.log_slope;
    }
  };

  std::vector<Axis> axes_;
};

}  // namespace condflow::detail
