#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "condflow/detail/types.hpp"
#include "condflow/prior/support.hpp"

namespace condflow::detail {

/// P(X ≤ x) or P(X > x). Far from the centre only the smaller of the two is accurate.
enum class Tail : std::uint8_t { lower, upper };

inline Tail other(Tail tail) { return tail == Tail::lower ? Tail::upper : Tail::lower; }

inline Bounds overlap(Bounds a, Bounds b) {
  return {std::max(a.lower, b.lower), std::min(a.upper, b.upper)};
}

/// The first and the last integer within the bounds.
inline Bounds whole_part(Bounds bounds) {
  return {std::ceil(bounds.lower), std::floor(bounds.upper)};
}

/// The law of one parameter, before any truncation. Probabilities are passed as logarithms.
class ScalarLaw {
 public:
  explicit ScalarLaw(Bounds bounds, Support::Kind kind = Support::Kind::continuous)
      : bounds_(bounds), kind_(kind) {}
  virtual ~ScalarLaw() = default;

  [[nodiscard]] Bounds bounds() const { return bounds_; }
  [[nodiscard]] Support::Kind kind() const { return kind_; }
  [[nodiscard]] bool whole() const { return kind_ == Support::Kind::whole; }

  /// The tightest bounds of the values that lie within `limits`.
  [[nodiscard]] virtual Bounds within(Bounds limits) const {
    return overlap(bounds_, whole() ? whole_part(limits) : limits);
  }

  /// For x within the bounds. At a bound it may be +∞ or NaN.
  [[nodiscard]] virtual double log_density(double x) const = 0;

  /// For an x within the bounds that leaves some mass on either side.
  [[nodiscard]] virtual double log_tail(Tail tail, double x) const = 0;

  /// The inverse of `log_tail`, or NaN to have it found by bisection.
  [[nodiscard]] virtual double quantile(Tail /*tail*/, double /*log_p*/) const {
    return not_a_number;
  }

 private:
  Bounds bounds_;
  Support::Kind kind_;
};

}  // namespace condflow::detail
