#pragma once

#include <cmath>

#include "condflow/layers/location_scale.hpp"

namespace condflow::detail {

/// The layers in front of the steps. They turn x into a residual u, and y into a summary s.
struct Front {
  ColumnWarps scaling;  ///< x → v
  LocationScale location_scale;
  ColumnWarps summary_scaling;  ///< Picks and standardises the columns of `raw_summary`.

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
    MatrixXd summary(given.head.rows(), 2 * d + given.data.cols());
    summary.leftCols(2 * d) = given.head.leftCols(2 * d);
    summary.leftCols(d) = given.prediction;
    multiply_add<double>(given.head.leftCols(d), transposed<double>(location_scale.factor),
                         summary.leftCols(d));
    summary.rightCols(given.data.cols()) = given.data;
    return summary;
  }

  [[nodiscard]] MatrixXd summary(const Conditioning& given) const {
    return summary_scaling.forward(raw_summary(given), 1e3);
  }

  /// x → u. Adds to the log-determinants.
  [[nodiscard]] MatrixXd forward(const Conditioning& given, const MatrixXd& x,
                                 VectorXd& log_determinant) const {
    MatrixXd points = scaling.forward(x, 1e100);
    log_determinant += scaling.log_determinant(points);
    location_scale.forward(given, points, log_determinant);
    return points;
  }

  /// u → x
  [[nodiscard]] MatrixXd inverse(const Conditioning& given, MatrixXd points,
                                 VectorXd& log_determinant) const {
    location_scale.inverse(given, points, log_determinant);
    log_determinant -= scaling.log_determinant(points);
    return scaling.inverse(std::move(points));
  }
};

}  // namespace condflow::detail
