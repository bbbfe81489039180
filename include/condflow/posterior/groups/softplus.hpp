#pragma once

#include <algorithm>
#include <cmath>

#include "condflow/coordinates/interval_map.hpp"

namespace condflow::detail {

/// For a parameter x = exp(v) whose posterior is more like a normal one in x than in v. With
/// x = threshold × log(1 + exp(w)), the coordinate w is like v below the threshold and like x
/// above.
template <Arithmetic Number>
struct Softplus {
  Number log_threshold;

  /// w → v
  [[nodiscard]] Number logarithm(const Number& w) const {
    using std::abs, std::exp, std::log, std::log1p, std::max;
    return log_threshold + log(max(w, 0.0) + log1p(exp(-abs(w))));
  }

  /// v → w
  [[nodiscard]] Number straightened(const Number& v) const {
    using std::exp, std::expm1, std::log;
    const Number y = exp(v - log_threshold);
    return y + log(-expm1(-y));
  }

  /// dv/dw
  [[nodiscard]] Number slope(const Number& v) const {
    using std::exp, std::expm1;
    const Number y = exp(v - log_threshold);
    return -expm1(-y) / y;
  }
};

/// A `log_threshold` far above any parameter, so that w is v but for a shift.
inline constexpr double no_threshold = 60;

}  // namespace condflow::detail
