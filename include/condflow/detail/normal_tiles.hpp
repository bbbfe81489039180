// The standard normal law on tiles, to the precision of T and far into its tails. Q(x) is the mass
// above x.
#pragma once

#include <array>
#include <concepts>

#include "condflow/detail/normal.hpp"
#include "condflow/detail/polynomial.hpp"
#include "condflow/detail/tile.hpp"

namespace condflow::detail {

inline constexpr double root_two_pi = 2.5066282746310005;

/// exp(a) for a ≤ 0, kept clear of slow denormal numbers.
template <std::floating_point T>
Tile<T> safe_exp(const Tile<T>& a) {
  return a.max(sizeof(T) > 4 ? -300 : -40).exp();
}

/// log(eᵃ + eᵇ)
template <std::floating_point T>
Tile<T> log_sum_of(const Tile<T>& a, const Tile<T>& b) {
  return a.max(b) + (1 + safe_exp(-(a - b).abs())).log();
}

/// 1 above 0, and else 0. It stands in for a comparison.
template <std::floating_point T>
Tile<T> step_of(const Tile<T>& x) {
  return (x * T(1e20)).min(1).max(0);
}

template <std::floating_point T>
Tile<T> sign_of(const Tile<T>& x) {
  return (x * T(1e20)).min(1).max(-1);
}

/// Q(x) / (φ(x) t) as a polynomial in 2t − 1, with t = 3 / (3 + x): a Chebyshev fit.
template <std::floating_point T>
inline constexpr std::array mills_series{
    2.7727050771042245e-10,  -1.4247744195475664e-09, -1.4177618865504314e-10,
    1.0925193274681245e-08,  -1.372797904860138e-08,  -2.8850231730844972e-08,
    8.724659742710386e-08,   -2.8391777928134766e-08, -2.391224598523373e-07,
    4.917175904134874e-07,   1.5728702911540037e-08,  -1.884164598547786e-06,
    3.0366064583505363e-06,  2.938940968711871e-06,   -1.7285017482949965e-05,
    1.106766369863122e-05,   6.585099879283967e-05,   -0.0001290031790125321,
    -0.00021437962416376215, 0.0008738345317975455,   0.0008585972667157473,
    -0.005825923183165319,   -0.00874217277129601,    0.03949027838932047,
    0.19218964018483023,     0.4255686490160749,      0.6091805974202066};
template <>
inline constexpr std::array mills_series<float>{
    3.1691298401614194e-05, -9.358108458909712e-05, -0.00018424591716124404, 0.0008379176632955723,
    0.0008461905553633851,  -0.0058102133342661415, -0.008740024471706633,   0.03948747782943193,
    0.19218953406447878,    0.4255687889219973,     0.6091805974202066};

/// Q(x) / φ(x), for x ≥ 0.
template <std::floating_point T>
Tile<T> mills_ratio(const Tile<T>& x) {
  const Tile<T> t = 3 / (3 + x);
  return t * horner(mills_series<T>, 2 * t - 1);
}

/// The log of the mass between a < b, and its derivatives.
template <std::floating_point T>
struct CutMass {
  Tile<T> log_mass, by_lower, by_upper;

  CutMass() = default;

  CutMass(const Tile<T>& a, const Tile<T>& b) {
    // Mirror the interval to [near, far] with far ≥ |near|. Its mass is φ(edge) × scaled, with
    // edge = max(near, 0), which cannot underflow.
    constexpr T least = 8 * std::numeric_limits<T>::epsilon();
    const Tile<T> near = a.max(-b);
    const Tile<T> far = b.max(-a);
    const Tile<T> edge = near.max(0);
    const Tile<T> at_near = safe_exp(T(-0.5) * near.min(0).square());
    const Tile<T> at_far = safe_exp(T(0.5) * (edge - far) * (edge + far));
    const Tile<T> inside = step_of(-near);
    const Tile<T> scaled =
        (T(root_two_pi) * inside + (1 - 2 * inside) * at_near * mills_ratio(near.abs()) -
         at_far * mills_ratio(far))
            .max(least / (1 + edge));
    log_mass = scaled.log() - T(0.5) * edge.square() - T(log_root_two_pi);
    const Tile<T> swap = step_of(-a - b) * (at_far - at_near);
    by_lower = -(at_near + swap) / scaled;
    by_upper = (at_far - swap) / scaled;
  }
};

/// log Q(x), for x ≥ 0.
template <std::floating_point T>
Tile<T> log_tail_of(const Tile<T>& x) {
  return mills_ratio(x).log() - T(0.5) * x.square() - T(log_root_two_pi);
}

/// The z with these logs of its mass below and above, by Newton's method on the smaller.
template <std::floating_point T>
Tile<T> quantile_of(const Tile<T>& log_below, const Tile<T>& log_above) {
  const Tile<T> log_p = log_below.min(log_above);
  const Tile<T> root = (-2 * log_p).max(1).sqrt();
  Tile<T> x = (root - (T(2.31) + T(0.27) * root) / (1 + root * (T(0.99) + T(0.045) * root))).max(0);
  for (int iteration = 0; iteration < (sizeof(T) > 4 ? 3 : 2); ++iteration) {
    x = (x + (log_tail_of(x) - log_p) * mills_ratio(x)).max(0);
  }
  return sign_of(log_below - log_above) * x;
}

}  // namespace condflow::detail
