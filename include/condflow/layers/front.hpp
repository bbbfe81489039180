#pragma once

#include <cmath>

#include "condflow/layers/location_scale.hpp"
#include "condflow/layers/mixture_map.hpp"

namespace condflow::detail {

/// The layers in front of the steps. They turn x into a residual u, and y into a summary s.
struct Front {
  ColumnWarps scaling;  ///< x → v
  LocationScale location_scale;
  ColumnWarps summary_scaling;  ///< Picks and standardises the columns of `raw_summary`.
  MixtureLayer mixture{};       ///< Its inputs are the raw summary, then the columns of u.
  bool mixture_alone = false;   ///< It takes x as it is, and no step follows it.

  [[nodiscard]] Index parameters() const { return scaling.size(); }
  [[nodiscard]] Index summary_size() const { return summary_scaling.size(); }

  /// The layers that do not depend on y: they serve a reference law of x.
  [[nodiscard]] Front marginal() const {
    return {.scaling = scaling,
            .location_scale = LocationScale::plain(location_scale.lower, location_scale.upper),
            .summary_scaling = {}};
  }

  /// The mean of v, then ℓ, then the warped data.
  [[nodiscard]] MatrixXd raw_summary(const Conditioning& given) const {
    const Index d = parameters();
    MatrixXd mean = product_with_transpose(columns_of(given.head, 0, d), location_scale.factor);
    add_scaled(cells(mean), 1.0, cells(given.prediction));
    return side_by_side(side_by_side(mean, columns_of(given.head, d, d)), given.data);
  }

  [[nodiscard]] MatrixXd summary(const MatrixXd& raw) const {
    return summary_scaling.forward(raw, farthest_input);
  }

  /// x → u, without the mixture. Adds to the log-determinants.
  [[nodiscard]] MatrixXd residuals(const Conditioning& given, const MatrixXd& x,
                                   VectorXd& log_determinant) const {
    constexpr double largest = 1e100;  // its square is finite
    MatrixXd points = scaling.forward(x, largest);
    scaling.add_log_determinants(points, 1, log_determinant);
    location_scale.forward(given, points, log_determinant);
    return points;
  }

  /// x → u. The mixture runs in T.
  template <std::floating_point T>
  [[nodiscard]] MatrixXd forward(const Conditioning& given, const MatrixXd& x,
                                 VectorXd& log_determinant) const {
    MatrixXd points = mixture_alone ? x : residuals(given, x, log_determinant);
    if (!mixture.empty())
      MixtureMap<T>(mixture).forward(mixture_inputs(given, points), points, log_determinant);
    return points;
  }

  /// Turns a log-density's gradient by u = forward(x) into that by x.
  [[nodiscard]] MatrixXd pulled_back(const Conditioning& given, const MatrixXd& x,
                                     const MatrixXd& u, MatrixXd by) const {
    if (mixture_alone)
      return MixtureMap<double>(mixture).gradient(mixture_inputs(given, x), x).by_values;
    if (!mixture.empty()) {
      VectorXd unused = constants(x.rows(), 0);
      const MatrixXd before = residuals(given, x, unused);
      // Its log-determinant is log p + u² / 2.
      const auto found =
          MixtureMap<double>(mixture).gradient(mixture_inputs(given, before), before, by + u);
      for (const MixtureColumn& column : mixture.columns) by.col(column.column).setZero();
      by += found.by_values + found.by_inputs.rightCols(by.cols());
    }
    const MatrixXd v = scaling.forward(x, infinity);
    location_scale.pull_back(given, v, by);
    for (Index k = 0; k < v.cols(); ++k) {
      for (Index i = 0; i < v.rows(); ++i)
        by(i, k) = at(scaling.warps, k).pulled_back(v(i, k), by(i, k));
    }
    return by;
  }

  /// u → x
  template <std::floating_point T>
  [[nodiscard]] MatrixXd inverse(const Conditioning& given, MatrixXd points,
                                 VectorXd& log_determinant) const {
    if (!mixture.empty())
      MixtureMap<T>(mixture).inverse(mixture_inputs(given, points), points, log_determinant);
    if (mixture_alone) return points;
    location_scale.inverse(given, points, log_determinant);
    scaling.add_log_determinants(points, -1, log_determinant);
    return scaling.inverse(std::move(points));
  }

  /// Of u it reads only the columns that it leaves alone.
  [[nodiscard]] MatrixXd mixture_inputs(const Conditioning& given, const MatrixXd& u) const {
    const MatrixXd summary = raw_summary(given);
    return side_by_side(rows_of(summary, 0, u.rows()), u);
  }
};

}  // namespace condflow::detail
