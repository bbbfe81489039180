#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>

#include "condflow/simulate.hpp"

// The banana: X ~ N(0, 1), Y = X²/2 − 1 + N(0, 1), and densities of X given Y = 2 on a grid.

namespace banana {

using Eigen::ArrayXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

inline constexpr double observed = 2;

inline double log_normal(double z) { return -0.5 * (z * z + std::log(2 * std::numbers::pi)); }

inline double mean_of_y(double x) { return 0.5 * x * x - 1; }

inline double joint_density(double x, double y) {
  return std::exp(log_normal(x) + log_normal(y - mean_of_y(x)));
}

inline condflow::Simulations simulate(Index count, std::uint64_t seed) {
  const auto prior = [](condflow::Rng& rng) { return std::array{rng.normal()}; };
  const auto simulator = [](const VectorXd& x, condflow::Rng& rng) {
    return std::array{mean_of_y(x(0)) + rng.normal()};
  };
  return condflow::simulate(prior, simulator, count, seed);
}

inline VectorXd grid() { return VectorXd::LinSpaced(601, -6, 6); }

inline double integral(const VectorXd& values) { return values.sum() * (grid()(1) - grid()(0)); }

inline VectorXd prior_density() { return grid().unaryExpr(&log_normal).array().exp(); }

inline VectorXd exact_density() {
  const VectorXd joint = grid().unaryExpr([](double x) { return joint_density(x, observed); });
  return joint / integral(joint);
}

/// ∫ |p − exact| dx, from 0 to 2. Whatever mass p has off the grid counts as error.
inline double l1_error(const VectorXd& density) {
  return integral((density - exact_density()).cwiseAbs()) + std::abs(1 - integral(density));
}

/// Scott's rule for one column of a sample with `dimension` columns.
inline double scott_bandwidth(const ArrayXd& column, int dimension) {
  const auto n = static_cast<double>(column.size());
  const double variance = (column - column.mean()).square().sum() / (n - 1);
  return std::sqrt(variance) * std::pow(n, -1.0 / (dimension + 4));
}

inline VectorXd weighted_kernel_density(const ArrayXd& x, const ArrayXd& weights, double width) {
  const VectorXd sums = grid().unaryExpr(
      [&](double at) { return (weights * (-0.5 * ((x - at) / width).square()).exp()).sum(); });
  return sums / integral(sums);
}

inline VectorXd kernel_density(const ArrayXd& x) {
  return weighted_kernel_density(x, ArrayXd::Ones(x.size()), scott_bandwidth(x, 1));
}

/// The Nadaraya–Watson estimate: a kernel density of the pairs (x, y), cut at the observation.
inline VectorXd nadaraya_watson(const ArrayXd& x, const ArrayXd& y) {
  const ArrayXd weights = (-0.5 * ((y - observed) / scott_bandwidth(y, 2)).square()).exp();
  return weighted_kernel_density(x, weights, scott_bandwidth(x, 2));
}

}  // namespace banana
