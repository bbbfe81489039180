#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>

namespace condflow {

/// F(z) = t^Degree with t = (1 + ⟨z, c⟩) / √(1 + |c|²). Enough centres span all polynomials of that
/// degree. Past |t| = 4, which standardised data seldom reach, F goes on as a parabola: a step with
/// unbounded curvature would fold.
template <int Degree>
requires(Degree >= 2 && Degree <= 9) struct PolynomialFeature {
 private:
  static constexpr std::array letters{'p', 'o', 'l', 'y', 'n', 'o',
                                      'm', 'i', 'a', 'l', '_', static_cast<char>('0' + Degree)};

 public:
  static constexpr std::string_view name{letters.data(), letters.size()};

  static double value(const Eigen::VectorXd& z, const Eigen::VectorXd& centre, double /*unused*/) {
    return along(z, centre).value;
  }

  static Eigen::VectorXd gradient(const Eigen::VectorXd& z, const Eigen::VectorXd& centre,
                                  double /*unused*/) {
    return along(z, centre).first * centre;
  }

  static Eigen::MatrixXd hessian(const Eigen::VectorXd& z, const Eigen::VectorXd& centre,
                                 double /*unused*/) {
    return along(z, centre).second * centre * centre.transpose();
  }

 private:
  /// F and its derivatives with respect to ⟨z, c⟩.
  struct Ridge {
    double value, first, second;
  };

  static Ridge along(const Eigen::VectorXd& z, const Eigen::VectorXd& centre) {
    const double scale = 1 / std::sqrt(1 + centre.squaredNorm());
    const double t = (1 + z.dot(centre)) * scale;
    constexpr double reach = 4;
    const double near = std::clamp(t, -reach, reach);
    const double beyond = t - near;
    double power = 1;
    for (int k = 2; k < Degree; ++k) power *= near;
    const double second = Degree * (Degree - 1) * power;
    const double first = Degree * power * near;
    return {power * near * near + (first + 0.5 * second * beyond) * beyond,
            (first + second * beyond) * scale, second * scale * scale};
  }
};

}  // namespace condflow
