#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <exception>
#include <limits>
#include <memory>
#include <numeric>
#include <utility>

#include "condflow/detail/messages.hpp"
#include "condflow/detail/normal.hpp"
#include "condflow/prior/scalar_law.hpp"
#include "condflow/rng.hpp"

namespace condflow::detail {

/// The smallest value of `Rng::uniform`, and the gap from its largest to 1.
inline constexpr double least_uniform = 0x1p-53;

/// Where the draws of a continuous law are kept: off the bounds, where densities have zeros and
/// poles, and away from overflow and from subnormal numbers.
inline Bounds interior(Bounds bounds) {
  constexpr double smallest = std::numeric_limits<double>::min();
  constexpr double largest = 1e300;  // sums of many such stay finite
  return overlap({bounds.lower == 0 ? smallest : std::nextafter(bounds.lower, infinity),
                  bounds.upper == 0 ? -smallest : std::nextafter(bounds.upper, -infinity)},
                 {-largest, largest});
}

/// The least double within the bounds at which a rising condition holds, or else the upper bound.
template <std::predicate<double> Condition>
double first_real(Bounds bounds, const Condition& holds) {
  // Doubles of one sign are ordered as their bits, so 64 halvings reach any of them.
  const auto rank = [](double x) {
    return std::bit_cast<std::int64_t>(std::abs(x)) * (x < 0 ? -1 : 1);
  };
  const auto value = [](std::int64_t r) {
    return r < 0 ? -std::bit_cast<double>(-r) : std::bit_cast<double>(r);
  };
  std::int64_t low = rank(bounds.lower);
  for (std::int64_t high = rank(bounds.upper); low < high;) {
    const std::int64_t middle = std::midpoint(low, high);
    if (holds(value(middle))) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return value(low);
}

/// The same among the integers. The stride doubles first, as the upper bound may be very far.
template <std::predicate<double> Condition>
double first_whole(Bounds bounds, const Condition& holds) {
  double low = bounds.lower;
  double high = low;
  for (double stride = 1; high < bounds.upper && !holds(high); stride *= 2) {
    low = high + 1;
    high = std::min(high + stride, bounds.upper);
  }
  while (low < high) {
    const double middle = low + std::floor((high - low) / 2);
    if (holds(middle)) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return low;
}

/// A scalar law held to an interval. With G the tail that is smaller there, and G₀ its value at the
/// outer end, a draw is G⁻¹(G₀ + u · mass) for a uniform u. In logarithms that holds far out.
class TruncatedLaw {
 public:
  /// Throws if it leaves nothing to draw, or if its draws would not have a finite log-density.
  TruncatedLaw(std::shared_ptr<const ScalarLaw> law, Bounds limits)
      : TruncatedLaw(std::move(law), limits, Untried{}) {
    const double one_end = point(least_uniform);
    const double other_end = point(1 - least_uniform);
    require(one_end != other_end && std::isfinite(log_density(one_end) + log_density(other_end)),
            "the law is too narrow or too wide for the precision of a double");
  }

  /// For a law that serves one draw: its extreme draws, which are dear, are not tried.
  struct Untried {};
  TruncatedLaw(std::shared_ptr<const ScalarLaw> law, Bounds limits, Untried /*tag*/)
      : law_(std::move(law)), bounds_(law_->within(limits)) {
    const Bounds all = law_->bounds();
    require(all.lower < all.upper, "the law has only the value ", all.lower,
            ", and a constant is not a parameter");
    require(limits.lower <= limits.upper && bounds_.lower <= bounds_.upper, "the truncation [",
            limits.lower, ", ", limits.upper, "] is empty: the law's values lie in [", all.lower,
            ", ", all.upper, "]");
    require(bounds_.lower < bounds_.upper, "the truncation is empty but for the value ",
            bounds_.lower);
    constexpr double largest_whole = 0x1p52;  // Whole numbers and their sums stay exact.
    drawn_ = law_->whole() ? overlap(bounds_, {-largest_whole, largest_whole}) : interior(bounds_);
    require(drawn_.lower < drawn_.upper, "the range [", bounds_.lower, ", ", bounds_.upper,
            "] is beyond the precision of a double");
    weigh();
  }

  [[nodiscard]] TruncatedLaw held_to(Bounds limits) const {
    return {law_, overlap(bounds_, limits)};
  }

  [[nodiscard]] Bounds bounds() const { return bounds_; }
  /// An arc of a circle has two ends.
  [[nodiscard]] Support::Kind kind() const {
    const bool cut = bounds_.lower > law_->bounds().lower || bounds_.upper < law_->bounds().upper;
    return cut && !whole() ? Support::Kind::continuous : law_->kind();
  }
  [[nodiscard]] bool whole() const { return law_->whole(); }
  /// Of the interval, under the whole law.
  [[nodiscard]] double log_mass() const { return log_mass_; }
  [[nodiscard]] double draw(Rng& rng) const { return point(rng.uniform()); }

  /// For x within the bounds. A pole at a bound gets the value just inside.
  [[nodiscard]] double log_density(double x) const {
    const double value = law_->log_density(x);
    if (value < infinity) return value - log_mass_;
    return law_->log_density(std::clamp(x, drawn_.lower, drawn_.upper)) - log_mass_;
  }

 private:
  /// As `ScalarLaw::log_tail`, for any x.
  [[nodiscard]] double log_tail(Tail tail, double x) const {
    const Bounds all = law_->bounds();
    if (law_->whole() ? x < all.lower : x <= all.lower) return tail == Tail::lower ? -infinity : 0;
    if (x >= all.upper) return tail == Tail::lower ? 0 : -infinity;
    return law_->log_tail(tail, x);
  }

  void weigh() {
    // The mass is a difference of two tails. Closer than this, it has under four digits left.
    constexpr double least_log_ratio = 1e-12;
    const double start = law_->whole() ? bounds_.lower - 1 : bounds_.lower;
    const double below_end = log_tail(Tail::lower, bounds_.upper);
    const double above_start = log_tail(Tail::upper, start);
    tail_ = below_end <= above_start ? Tail::lower : Tail::upper;
    log_outer_ = log_tail(tail_, tail_ == Tail::lower ? start : bounds_.upper);
    const double log_inner = std::min(below_end, above_start);
    require(log_inner - log_outer_ > least_log_ratio, "the range [", bounds_.lower, ", ",
            bounds_.upper, "] holds too little of the law's mass to compute with");
    log_mass_ = log_inner + std::log(-std::expm1(log_outer_ - log_inner));
  }

  [[nodiscard]] double point(double u) const {
    const double log_p = std::min(log_sum(log_outer_, std::log(u) + log_mass_), -least_uniform);
    try {
      const double x = law_->quantile(tail_, log_p);
      if (!std::isnan(x)) return std::clamp(x, drawn_.lower, drawn_.upper);
    } catch (const std::exception&) {
      // Boost.Math's root finders can fail far in a tail, even for beta(0.5, 2). Bisection cannot.
    }
    const auto reached = [&](double x) {
      return tail_ == Tail::lower ? log_tail(tail_, x) >= log_p : log_tail(tail_, x) <= log_p;
    };
    return law_->whole() ? first_whole(drawn_, reached) : first_real(drawn_, reached);
  }

  std::shared_ptr<const ScalarLaw> law_;
  Bounds bounds_;
  Bounds drawn_;  ///< The part of the bounds that draws are kept in.
  Tail tail_ = Tail::lower;
  double log_outer_ = -infinity;
  double log_mass_ = 0;
};

}  // namespace condflow::detail
