#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>

#include "condflow/detail/random.hpp"
#include "condflow/diagnostics.hpp"

namespace condflow::test {

/// Simulations with y ~ N(0, I) and x | y ~ N(gain · y, Σ), where Σ has a unit diagonal and
/// correlates the first two parameters. It is its own exact posterior, and a flawed one for any
/// problem with other settings.
struct GaussianProblem {
  Eigen::Index size = 2;
  double gain = 2;
  double correlation = 0.6;
  double width = 1;  ///< Of the last parameter, like the shift.
  double shift = 0;

  [[nodiscard]] Eigen::MatrixXd sample(const Eigen::VectorXd& observed, Eigen::Index count,
                                       std::uint64_t seed) const {
    Rng rng(seed);
    Eigen::MatrixXd x = detail::normal_matrix(count, size, rng);
    if (size > 1) x.col(1) = correlation * x.col(0) + remainder() * x.col(1);
    x.col(size - 1) = width * x.col(size - 1).array() + shift;
    return x.rowwise() + gain * observed.transpose();
  }

  /// Up to a constant.
  [[nodiscard]] Eigen::VectorXd log_density(const Eigen::MatrixXd& x,
                                            const Eigen::VectorXd& observed) const {
    Eigen::MatrixXd z = x.rowwise() - gain * observed.transpose();
    z.col(size - 1) = (z.col(size - 1).array() - shift) / width;
    if (size > 1) z.col(1) = (z.col(1) - correlation * z.col(0)) / remainder();
    return -0.5 * z.rowwise().squaredNorm();
  }

  [[nodiscard]] double remainder() const { return std::sqrt(1 - correlation * correlation); }

  struct Table {
    Eigen::MatrixXd x;
    Eigen::MatrixXd y;
  };

  [[nodiscard]] Table simulate(Eigen::Index rows, std::uint64_t seed) const {
    Rng rng(seed);
    const Eigen::MatrixXd y = detail::normal_matrix(rows, size, rng);
    return {gain * y + sample(Eigen::VectorXd::Zero(size), rows, rng()), y};
  }

  /// Checks `posterior` on simulations of this problem, with few draws to be quick.
  template <Posterior P>
  [[nodiscard]] Diagnosis check(const P& posterior, Eigen::Index rows, std::uint64_t seed) const {
    const Table table = simulate(rows, seed);
    return diagnose(posterior, table.x, table.y, {.seed = seed, .draws = 39, .max_rows = rows});
  }
};

}  // namespace condflow::test
