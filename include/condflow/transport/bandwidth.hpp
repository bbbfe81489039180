#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "condflow/detail/distances.hpp"
#include "condflow/detail/normal.hpp"

namespace condflow::detail {

/// A Gaussian kernel density estimate with Scott's bandwidth in each column.
class KernelDensity {
 public:
  explicit KernelDensity(MatrixXd points)
      : points_(std::move(points)), precisions_(points_.cols()) {
    constexpr double least_variance = 1e-12;  // for a constant column
    const double n = real(points_.rows());
    const double scott = std::pow(n, -1 / (real(points_.cols()) + 4));
    log_normaliser_ = std::log(n);
    for (Index k = 0; k < points_.cols(); ++k) {
      precisions_(k) = 1 / (square(scott) * (variance_of(column_of(points_, k)) + least_variance));
      log_normaliser_ += 0.5 * std::log(2 * std::numbers::pi / precisions_(k));
    }
  }

  [[nodiscard]] double log_density(const VectorXd& z) const {
    const VectorXd squares = squared_distances(points_, z, cells(precisions_));
    const double nearest = lowest(cells(squares));
    const VectorXd weights = gaussian_weights(squares, nearest);
    return std::log(sum_of(cells(weights))) - 0.5 * nearest - log_normaliser_;
  }

 private:
  MatrixXd points_;
  VectorXd precisions_;
  double log_normaliser_ = 0;
};

/// The paper's rule, α = (n_p (1/ρ̃(c) + 1/μ̃(c)))^(1/dim): wide where either cloud is thin.
/// At 100 standard deviations a feature is a parabola over all the data, so it goes no wider.
inline double density_bandwidth(const VectorXd& centre, const KernelDensity& rho,
                                const KernelDensity& mu, double mass) {
  const double log_volume = log_sum(-rho.log_density(centre), -mu.log_density(centre));
  constexpr double narrowest = 1e-6;
  constexpr double widest = 100;
  return std::clamp(std::exp((std::log(mass) + log_volume) / real(centre.size())), narrowest,
                    widest);
}

/// The paper's m(t), with `time` = t / t_max.
inline double bandwidth_schedule(double time, double height, double midpoint) {
  constexpr double steepness = 10;
  return 1 + height / (1 + std::exp(steepness * (time - midpoint)));
}

/// α with α² twice the squared distance from one of the points within which `share` of them lie.
inline double neighbour_bandwidth(const MatrixXd& points, Index centre, double share) {
  VectorXd distances = squared_distances(points, row_of(points, centre));
  const Index rank =
      std::clamp<Index>(nearest_index(share * real(points.rows())), 1, points.rows() - 1);
  constexpr double narrowest = 0.04;  // tied rows would give none
  return std::max(std::sqrt(2.0 * nth_smallest(std::move(distances), rank)), narrowest);
}

}  // namespace condflow::detail
