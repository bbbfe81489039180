#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>

#include "condflow/detail/normal.hpp"
#include "condflow/options.hpp"

// The map between an interval and the whole line: by Φ between two ends, and by exp beside one.

namespace condflow::detail {

/// 0 below 0, and else 1.
inline double step(double x) { return x < 0 ? 0 : 1; }

/// A double, or a formula that stands for one.
template <class Number>
concept Arithmetic = requires(Number a) {
  { a + a*(1 - a) / a } -> std::same_as<Number>;
  { step(tail_mass(tail_quantile(a))) } -> std::same_as<Number>;
};

template <Arithmetic Number>
struct Interval {
  std::optional<Number> lower{};
  std::optional<Number> upper{};

  struct Placed {
    Number value;
    Number log_slope;  ///< log |dx/du|
  };

  /// u → x. It is measured from the nearer end, where a double has the most digits.
  [[nodiscard]] Placed from_line(const Number& u) const {
    using std::abs, std::exp, std::log;
    if (lower && upper) {
      const Number inset = (*upper - *lower) * tail_mass(abs(u));
      return {(1 - step(u)) * (*lower + inset) + step(u) * (*upper - inset),
              log(*upper - *lower) - 0.5 * u * u - log_root_two_pi};
    }
    if (lower) return {*lower + exp(u), u};
    if (upper) return {*upper - exp(u), u};
    return {u, 0 * u};
  }

  /// x → u. A value on or past an end counts as lying just inside.
  [[nodiscard]] Number to_line(const Number& x) const {
    using std::log, std::max, std::min;
    constexpr double least_gap = 1e-300;  // near the least double whose logarithm is accurate
    if (lower && upper) {
      const Number above = max(x - *lower, least_gap);
      const Number below = max(*upper - x, least_gap);
      const Number tail = max(min(above, below) / (above + below), least_gap);
      return (2 * step(above - below) - 1) * tail_quantile(tail);
    }
    if (lower) return log(max(x - *lower, least_gap));
    if (upper) return log(max(*upper - x, least_gap));
    return x;
  }
};

inline Interval<double> interval_of(Bounds bounds) {
  const auto end = [](double x) { return std::isinf(x) ? std::nullopt : std::optional(x); };
  return {end(bounds.lower), end(bounds.upper)};
}

}  // namespace condflow::detail
