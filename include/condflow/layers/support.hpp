#pragma once

#include <algorithm>
#include <cmath>

#include "condflow/detail/normal.hpp"

namespace condflow::detail {

/// A value on a bound would go to infinity, so it counts as lying this share of a scale inside.
inline constexpr double just_inside = 1e-4;

/// Takes an interval onto the real line, and bends it only within about `margin` of its ends. It is
/// the inverse of v = lower + softplus(w − lower) − softplus(w − upper). Margin 0 turns it off.
///
/// It suits posteriors with sharp or distant modes, which a `Truncation` of one wide Gaussian would
/// bend by amounts that depend on y.
struct SoftEdges {
  double lower = -infinity;
  double upper = infinity;
  double margin = 0;

  [[nodiscard]] double forward(double v) const {
    if (margin == 0) return v;

    const auto pull = [&](double gap) {
      return margin * std::log(-std::expm1(-(gap > 0 ? gap / margin : just_inside)));
    };
    return v + pull(v - lower) - pull(upper - v);
  }

  [[nodiscard]] double inverse(double w) const {
    if (margin == 0) return w;
    const auto rounding = [&](double edge) {
      return margin * std::log1p(std::exp(-std::abs(w - edge) / margin));
    };
    return std::clamp(w, lower, upper) + rounding(lower) - rounding(upper);
  }

  /// log(dw/dv), from dv/dw = σ(w − lower) σ(upper − w) (1 − exp(lower − upper)) in margins.
  [[nodiscard]] double log_slope(double w) const {
    if (margin == 0) return 0;
    return log_sum(0, (lower - w) / margin) + log_sum(0, (w - upper) / margin) -
           std::log(-std::expm1((lower - upper) / margin));
  }

  /// The derivative of that by w.
  [[nodiscard]] double bend(double w) const {
    if (margin == 0) return 0;
    const auto beyond = [&](double gap) { return 1 / (1 + std::exp(gap / margin)); };
    return (beyond(upper - w) - beyond(w - lower)) / margin;
  }
};

/// The support layer of one parameter: it takes a standard normal cut off to [lower, upper] onto a
/// whole one, z = Φ⁻¹((Φ(u) − Φ(lower)) / mass).
///
/// It comes after the location and scale are taken out. A posterior that is far from its bounds
/// thus keeps its shape, and one that is cut by them needs no steps for that.
struct Truncation {
  double lower;
  double upper;

  struct Image {
    double value;
    double log_slope;  ///< log(dz/du), in both directions.
  };

  [[nodiscard]] Image forward(double u) const {
    if (out_of_reach(u)) return {u, 0};

    const double inset = just_inside * std::min(upper - lower, 1 / (1 + std::abs(u)));
    if (u <= lower) u = std::max(lower + inset, std::nextafter(lower, infinity));
    if (u >= upper) u = std::min(upper - inset, std::nextafter(upper, -infinity));
    const double below = log_mass_between(lower, u);
    const double above = log_mass_between(u, upper);
    const double log_mass = log_sum(below, above);
    const double size = log_tail_quantile(std::min(below, above) - log_mass);
    return {below < above ? -size : size, 0.5 * (size - u) * (size + u) - log_mass};
  }

  struct Slopes {
    double by_u;
    double by_ends;  ///< When both move together.
  };

  /// The derivatives of by_z × z + log_slope, where log_slope = (z² − u²) / 2 − log mass.
  [[nodiscard]] Slopes pulled_back(double u, double by_z) const {
    if (out_of_reach(u)) return {by_z, 0};
    const auto [z, log_slope] = forward(u);
    const double log_mass = log_mass_between(lower, upper);
    const auto by_end = [&, z = z](double end, double side) {
      const double log_height = -0.5 * end * end - log_mass;
      return side * std::exp(log_height - log_root_two_pi) -
             (by_z + z) * std::exp(log_height + log_tail_mass(side * z) + 0.5 * z * z);
    };
    return {(by_z + z) * std::exp(log_slope) - u, by_end(lower, 1) + by_end(upper, -1)};
  }

  [[nodiscard]] Image inverse(double z) const {
    if (out_of_reach(z)) return {z, 0};
    const double log_mass = log_mass_between(lower, upper);
    // Q(u) = Q(upper) + Q(z) mass, or its mirror image where that has more digits.
    const double above = log_sum(log_tail_mass(upper), log_tail_mass(z) + log_mass);
    const double u =
        above < -std::numbers::ln2
            ? log_tail_quantile(above)
            : -log_tail_quantile(log_sum(log_tail_mass(-lower), log_tail_mass(-z) + log_mass));
    return {std::clamp(u, lower, upper), 0.5 * (z - u) * (z + u) - log_mass};
  }

 private:
  /// Whether the mass beyond each bound is lost in rounding beside the mass beyond u.
  [[nodiscard]] bool out_of_reach(double u) const {
    constexpr double lost_nats = 40;  // e⁻⁴⁰ is below a double's precision
    const double reach = std::sqrt(u * u + 2 * lost_nats);
    return lower <= -reach && upper >= reach;
  }
};

}  // namespace condflow::detail
