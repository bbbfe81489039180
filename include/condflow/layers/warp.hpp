#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "condflow/detail/vectors.hpp"
#include "condflow/layers/support.hpp"

namespace condflow::detail {

/// The scaling layer of one column: t = (x − centre) / width, then, if it is logarithmic,
/// sign(t) log(1 + |t|), then a standardisation. With centre = width that is log x from there up.
struct Warp {
  double centre = 0;
  double width = 1;
  bool logarithmic = false;
  double mean = 0;
  double sd = 1;
  SoftEdges edges{};  ///< Applied last.

  [[nodiscard]] double forward(double x) const {
    const double t = (x - centre) / width;
    return edges.forward(((logarithmic ? std::copysign(std::log(1 + std::abs(t)), t) : t) - mean) /
                         sd);
  }

  /// Finite for every finite v.
  [[nodiscard]] double inverse(double v) const {
    constexpr double largest = std::numeric_limits<double>::max();
    const double w = mean + sd * edges.inverse(v);
    const double t = logarithmic ? std::copysign(std::expm1(std::abs(w)), w) : w;
    return std::clamp(centre + width * t, -largest, largest);
  }

  /// log(dv/dx) at the x with forward(x) = v.
  [[nodiscard]] double log_slope(double v) const {
    return edges.log_slope(v) - std::log(width * sd) -
           (logarithmic ? std::abs(mean + sd * edges.inverse(v)) : 0);
  }

  /// The derivative by x of by_v × v + log_slope(v).
  [[nodiscard]] double pulled_back(double v, double by_v) const {
    const double side = logarithmic ? std::copysign(1.0, mean + sd * edges.inverse(v)) : 0;
    return std::exp(log_slope(v)) *
           (by_v + edges.bend(v) - side * sd * std::exp(-edges.log_slope(v)));
  }
};

/// Some columns of a table, each with its warp.
struct ColumnWarps {
  std::vector<Index> columns;
  std::vector<Warp> warps;

  [[nodiscard]] Index size() const { return std::ssize(columns); }
  [[nodiscard]] bool bends() const {
    return std::any_of(warps.begin(), warps.end(), [](const Warp& w) { return w.logarithmic; });
  }

  /// The results are cut off at ±limit.
  [[nodiscard]] MatrixXd forward(const MatrixXd& table, double limit) const {
    MatrixXd warped(table.rows(), size());
    for (Index k = 0; k < size(); ++k) {
      const Warp warp = at(warps, k);
      const Index column = at(columns, k);
      for (Index i = 0; i < table.rows(); ++i) {
        warped(i, k) = std::clamp(warp.forward(table(i, column)), -limit, limit);
      }
    }
    return warped;
  }

  [[nodiscard]] MatrixXd inverse(MatrixXd warped) const {
    for (Index k = 0; k < size(); ++k) {
      for (Index i = 0; i < warped.rows(); ++i) warped(i, k) = at(warps, k).inverse(warped(i, k));
    }
    return warped;
  }

  /// Adds sign × each row's log-determinant.
  void add_log_determinants(const MatrixXd& warped, double sign, VectorXd& sums) const {
    for (Index k = 0; k < size(); ++k) {
      const Warp warp = at(warps, k);
      for (Index i = 0; i < warped.rows(); ++i) sums(i) += sign * warp.log_slope(warped(i, k));
    }
  }

  [[nodiscard]] double mean_log_determinant(const MatrixXd& warped) const {
    VectorXd sums = constants(warped.rows(), 0);
    add_log_determinants(warped, 1, sums);
    return mean_of(cells(sums));
  }
};

}  // namespace condflow::detail
