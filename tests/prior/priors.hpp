#pragma once

#include <cmath>
#include <limits>
#include <string>
#include <vector>
#include "support/catch.hpp"

#include "condflow/prior.hpp"

namespace condflow::prior_test {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using Names = std::vector<std::string>;

inline constexpr double inf = std::numeric_limits<double>::infinity();

inline double log_density_at(const Prior& prior, const std::vector<double>& point) {
  return prior.log_density(MatrixXd::Map(point.data(), 1, std::ssize(point)))(0);
}

/// Holds the mean and the standard deviation of draws to the law's, within their noise.
inline void check_moments(const VectorXd& draws, double mean, double sd) {
  const double error = sd / std::sqrt(static_cast<double>(draws.size()));
  CHECK(draws.mean() == Approx(mean).margin(4.5 * error));
  CHECK(std::sqrt((draws.array() - mean).square().mean()) == Approx(sd).margin(8 * error));
}

inline bool has_bounds(const Prior& prior, std::size_t j, double lower, double upper) {
  return prior.support().bounds[j].lower == lower && prior.support().bounds[j].upper == upper;
}

}  // namespace condflow::prior_test
