#pragma once

#include <algorithm>
#include <boost/math/special_functions/erf.hpp>
#include <cmath>
#include <numbers>

#include "condflow/detail/types.hpp"

// The standard normal law, accurate far into its tails. Q(x) is the mass above x.

namespace condflow::detail {

inline constexpr double log_root_two_pi = 0.9189385332046727;

/// The x with Q(x) = p, for 0 < p < 1.
[[gnu::noinline]] inline double tail_quantile(double p) {
  namespace policies = boost::math::policies;
  using Quiet = policies::policy<policies::promote_double<false>,
                                 policies::domain_error<policies::ignore_error>,
                                 policies::overflow_error<policies::ignore_error>>;
  return std::numbers::sqrt2 * boost::math::erfc_inv(2 * p, Quiet());
}

inline double tail_mass(double x) { return 0.5 * std::erfc(x / std::numbers::sqrt2); }

[[gnu::noinline]] inline double log_tail_mass(double x) {
  constexpr double far = 35;
  if (x < far) return std::log(tail_mass(x));
  const double w = 1 / (x * x);  // the asymptotic series, where erfc would underflow
  return -0.5 * x * x - std::log(x) - log_root_two_pi +
         std::log1p(w * (-1 + w * (3 + w * (-15 + w * 105))));
}

/// The x with log Q(x) = log_p.
inline double log_tail_quantile(double log_p) {
  constexpr double near_underflow = -600;
  constexpr int newton_steps = 4;  // enough for full precision out there
  if (log_p > near_underflow) return tail_quantile(std::exp(log_p));
  double x = std::sqrt(-2 * log_p);
  for (int iteration = 0; iteration < newton_steps; ++iteration)
    x += (log_tail_mass(x) - log_p) / (x + 1 / x);
  return x;
}

/// log(eᵃ + eᵇ)
inline double log_sum(double a, double b) {
  const double larger = std::max(a, b);
  return larger == -infinity ? larger : larger + std::log1p(std::exp(-std::abs(a - b)));
}

/// The log of the mass between a < b.
[[gnu::noinline]] inline double log_mass_between(double a, double b) {
  if (a + b < 0) return log_mass_between(-b, -a);
  const double middle = 0.5 * (a + b);
  constexpr double narrow = 1e-5;  // the midpoint rule is then more exact than a difference
  constexpr double in_the_tail = 5;
  if ((b - a) * (1 + middle) < narrow) {
    return std::log(b - a) - 0.5 * middle * middle - log_root_two_pi;
  }
  if (a < in_the_tail) return std::log(tail_mass(a) - tail_mass(b));
  const double above_a = log_tail_mass(a);
  return above_a + std::log(-std::expm1(log_tail_mass(b) - above_a));
}

}  // namespace condflow::detail
