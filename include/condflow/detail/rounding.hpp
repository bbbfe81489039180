#pragma once

// How finely numbers were written down, which tells their rounding from noise.

#include <cmath>
#include <limits>
#include <span>

#include "condflow/detail/sorted_values.hpp"

namespace condflow::detail {

/// The unit of a number's last digit, as a decimal or as a float. 0 if it has all of a double's.
inline double last_digit(double value) {
  constexpr int most_digits = 12;
  constexpr double slack = 8 * std::numeric_limits<double>::epsilon();
  const double size = std::abs(value);
  if (!std::isnormal(size)) return 0;
  double unit = std::pow(10, std::floor(std::log10(size)));
  for (int digits = 1; digits <= most_digits; ++digits, unit /= 10) {
    if (std::abs(std::remainder(size, unit)) <= slack * size) return unit;
  }
  const bool single = size < std::numeric_limits<float>::max() &&
                      static_cast<double>(static_cast<float>(size)) == size;
  return single ? size * std::numeric_limits<float>::epsilon() : 0;
}

/// The usual last digit of a column, from its first values.
inline double usual_last_digit(std::span<const double> values) {
  constexpr Index enough = 64;
  VectorXd units(std::min(std::ssize(values), enough));
  for (Index i = 0; i < units.size(); ++i) units(i) = last_digit(at(values, i));
  return SortedValues(units).quantile(0.5);
}

/// Less than this share of a column's spread may be the error of arithmetic in float.
inline constexpr double faintest_noise = 3e-7;

}  // namespace condflow::detail
