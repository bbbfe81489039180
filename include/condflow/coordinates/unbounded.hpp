#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/detail/normal.hpp"
#include "condflow/options.hpp"

namespace condflow::detail {

/// Takes a box onto all of space, where Gaussians can outline a law: by Φ⁻¹ between two bounds, by
/// a logarithm beside one, and otherwise by asinh, which only bends the tails of a sample.
class Unbounded {
 public:
  Unbounded(const std::vector<Bounds>& bounds, const MatrixXd& sample) {
    for (Index k = 0; k < sample.cols(); ++k) {
      const SortedValues values(column_of(sample, k));
      const double width = 3 * (values.quantile(0.75) - values.quantile(0.25));
      axes_.push_back(
          {at(bounds, k).lower, at(bounds, k).upper, values.quantile(0.5), width > 0 ? width : 1});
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

 private:
  struct Axis {
    double lower, upper, centre, width;

    [[nodiscard]] double forward(double z) const {
      const double above = std::max(z - lower, 1e-300);
      const double below = std::max(upper - z, 1e-300);
      if (std::isinf(above) && std::isinf(below)) return std::asinh((z - centre) / width);
      if (std::isinf(above) || std::isinf(below)) return std::log(std::min(above, below));
      const double size = tail_quantile(std::max(std::min(above, below) / (above + below), 1e-300));
      return above < below ? -size : size;
    }

    double invert(double& value) const {
      const double u = std::clamp(value, -700.0, 700.0);
      if (std::isinf(lower) && std::isinf(upper)) {
        value = centre + width * std::sinh(u);
        return std::log(width * std::cosh(u));
      }
      if (std::isinf(lower) || std::isinf(upper)) {
        value = std::isinf(upper) ? lower + std::exp(u) : upper - std::exp(u);
        return u;
      }
      const double inset = (upper - lower) * tail_mass(std::abs(u));
      value = u < 0 ? lower + inset : upper - inset;
      return std::log(upper - lower) - 0.5 * u * u - log_root_two_pi;
    }
  };

  std::vector<Axis> axes_;
};

}  // namespace condflow::detail
