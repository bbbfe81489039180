#pragma once

#include <algorithm>
#include <array>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <limits>
#include <numbers>

#include "condflow/prior/named_law.hpp"

// The laws of a real parameter, by Stan's names and with Stan's arguments.

namespace condflow::detail::laws {

/// The direction in which a tail lies. A symmetric law has P(tail at z) = P(Z > outward · z).
inline double outward(Tail tail) { return tail == Tail::lower ? -1 : 1; }

inline Formula log_beta(Formula a, Formula b) {
  return log_gamma(a) + log_gamma(b) - log_gamma(a + b);
}

// clang-format off
inline constexpr NamedLaw uniform{
    .name = "uniform", .count = 2, .arguments = {{{"lower", Role::end}, {"upper", Role::end}}},
    .log_density = [](Formula, Formulas a) { return -log(a[1] - a[0]); },
    .log_tail = [](Tail tail, double x, Doubles a) {
      return std::log((tail == Tail::lower ? x - a[0] : a[1] - x) / (a[1] - a[0]));
    },
    .quantile = [](Tail tail, double log_p, Doubles a) {
      const double length = (a[1] - a[0]) * std::exp(log_p);
      return tail == Tail::lower ? a[0] + length : a[1] - length;
    },
    .guess = [](Formulas a) { return NormalGuess{0.5 * (a[0] + a[1]), a[1] - a[0]}; }};

inline constexpr NamedLaw circular{
    .name = "circular", .count = 2, .arguments = uniform.arguments, .kind = Support::Kind::circular,
    .log_density = uniform.log_density, .log_tail = uniform.log_tail,
    .quantile = uniform.quantile, .guess = uniform.guess};

inline constexpr NamedLaw loguniform{
    .name = "loguniform", .count = 2,
    .arguments = {{{"lower", Role::positive_end}, {"upper", Role::positive_end}}},
    .values = {0, infinity},
    .log_density = [](Formula x, Formulas a) { return -log(log(a[1]) - log(a[0])) - log(x); },
    .log_tail = [](Tail tail, double x, Doubles a) {
      return uniform.log_tail(tail, std::log(x), std::array{std::log(a[0]), std::log(a[1])});
    },
    .quantile = [](Tail tail, double log_p, Doubles a) {
      return std::exp(uniform.quantile(tail, log_p, std::array{std::log(a[0]), std::log(a[1])}));
    },
    .guess = uniform.guess};

inline constexpr NamedLaw normal{
    .name = "normal", .count = 2, .arguments = {{{"mu"}, {"sigma", Role::scale}}},
    .log_density = [](Formula x, Formulas a) {
      return -0.5 * square((x - a[0]) * (1 / a[1])) - (log(a[1]) + log_root_two_pi);
    },
    .log_tail = [](Tail tail, double x, Doubles a) {
      return log_tail_mass(outward(tail) * (x - a[0]) / a[1]);
    },
    .quantile = [](Tail tail, double log_p, Doubles a) {
      return a[0] + outward(tail) * a[1] * log_tail_quantile(log_p);
    },
    .guess = [](Formulas a) { return NormalGuess{a[0], a[1]}; }};

/// The density's −log x is written as −σ z − μ, so that it has its limit of −∞ at x = 0.
inline constexpr NamedLaw lognormal{
    .name = "lognormal", .count = 2, .arguments = normal.arguments, .values = {0, infinity},
    .log_density = [](Formula x, Formulas a) {
      const Formula z = (log(x) - a[0]) / a[1];
      return z * (-0.5 * z - a[1]) - (a[0] + log(a[1]) + log_root_two_pi);
    },
    .log_tail = [](Tail tail, double x, Doubles a) {
      return normal.log_tail(tail, std::log(x), a);
    },
    .quantile = [](Tail tail, double log_p, Doubles a) {
      return std::exp(normal.quantile(tail, log_p, a));
    },
    .guess = [](Formulas a) { return NormalGuess{exp(a[0]), exp(a[0]) * a[1]}; }};

inline constexpr NamedLaw exponential{
    .name = "exponential", .count = 1, .arguments = {{{"rate", Role::scale}}},
    .values = {0, infinity},
    .log_density = [](Formula x, Formulas a) { return log(a[0]) - a[0] * x; },
    .log_tail = [](Tail tail, double x, Doubles a) {
      return tail == Tail::upper ? -a[0] * x : std::log(-std::expm1(-a[0] * x));
    },
    .quantile = [](Tail tail, double log_p, Doubles a) {
      return -(tail == Tail::upper ? log_p : std::log1p(-std::exp(log_p))) / a[0];
    },
    .guess = [](Formulas a) { return NormalGuess{0, 1 / a[0]}; }};

inline constexpr NamedLaw gamma{
    .name = "gamma", .count = 2, .arguments = {{{"shape", Role::shape}, {"rate", Role::scale}}},
    .values = {0, infinity},
    .log_density = [](Formula x, Formulas a) {
      return a[0] * log(a[1]) - log_gamma(a[0]) + (a[0] - 1) * log(x) - a[1] * x;
    },
    .log_tail = [](Tail tail, double x, Doubles a) {
      const double z = std::min(a[1] * x, std::numeric_limits<double>::max());
      return std::log(tail == Tail::lower ? boost::math::gamma_p(a[0], z, MathPolicy())
                                          : boost::math::gamma_q(a[0], z, MathPolicy()));
    },
    .quantile = [](Tail tail, double log_p, Doubles a) {
      const double p = std::exp(log_p);
      return (tail == Tail::lower ? boost::math::gamma_p_inv(a[0], p, MathPolicy())
                                  : boost::math::gamma_q_inv(a[0], p, MathPolicy())) / a[1];
    },
    .guess = [](Formulas a) { return NormalGuess{(a[0] - 1) / a[1], sqrt(a[0]) / a[1]}; }};

inline constexpr NamedLaw beta{
    .name = "beta", .count = 2, .arguments = {{{"alpha", Role::shape}, {"beta", Role::shape}}},
    .values = {0, 1},
    .log_density = [](Formula x, Formulas a) {
      return (a[0] - 1) * log(x) + (a[1] - 1) * log1p(-x) - log_beta(a[0], a[1]);
    },
    .log_tail = [](Tail tail, double x, Doubles a) {
      return std::log(tail == Tail::lower ? boost::math::ibeta(a[0], a[1], x, MathPolicy())
                                          : boost::math::ibetac(a[0], a[1], x, MathPolicy()));
    },
    .quantile = [](Tail tail, double log_p, Doubles a) {
      const double p = std::exp(log_p);
      return tail == Tail::lower ? boost::math::ibeta_inv(a[0], a[1], p, MathPolicy())
                                 : boost::math::ibetac_inv(a[0], a[1], p, MathPolicy());
    },
    .guess = [](Formulas a) {
      const Formula sum = a[0] + a[1];
      return NormalGuess{a[0] / sum, sqrt(a[0] * a[1] / (sum + 1)) / sum};
    }};

inline constexpr NamedLaw cauchy{
    .name = "cauchy", .count = 2, .arguments = normal.arguments,
    .log_density = [](Formula x, Formulas a) {
      return -log(std::numbers::pi * a[1]) - (x - a[0]).with(operation::log1p_square, a[1]);
    },
    .log_tail = [](Tail tail, double x, Doubles a) {
      return std::log(std::atan2(a[1], outward(tail) * (x - a[0])) / std::numbers::pi);
    },
    .quantile = [](Tail tail, double log_p, Doubles a) {
      return a[0] + outward(tail) * a[1] / std::tan(std::numbers::pi * std::exp(log_p));
    },
    .guess = normal.guess};

/// With z = (x − μ) / (σ √ν), the mass beyond ±z is I(ν/2, ½) at w = 1 / (1 + z²).
inline constexpr NamedLaw student_t{
    .name = "student_t", .count = 3,
    .arguments = {{{"nu", Role::shape}, {"mu"}, {"sigma", Role::scale}}},
    .log_density = [](Formula x, Formulas a) {
      const Formula scale = a[2] * sqrt(a[0]);
      return -log(scale) - log_beta(a[0] / 2, 0.5) -
             (a[0] + 1) / 2 * (x - a[1]).with(operation::log1p_square, scale);
    },
    .log_tail = [](Tail tail, double x, Doubles a) {
      const double z = outward(tail) * (x - a[1]) / (a[2] * std::sqrt(a[0]));
      const double w = 1 / (1 + z * z);
      const double beyond = std::abs(z) > 1
                                ? boost::math::ibeta(a[0] / 2, 0.5, w, MathPolicy())
                                : boost::math::ibetac(0.5, a[0] / 2, z * z * w, MathPolicy());
      return z > 0 ? std::log(beyond / 2) : std::log1p(-beyond / 2);
    },
    .quantile = [](Tail tail, double log_p, Doubles a) {
      const double p = std::exp(log_p);
      double one_minus_w = 0;
      const double w =
          boost::math::ibeta_inv(a[0] / 2, 0.5, 2 * std::min(p, 1 - p), &one_minus_w, MathPolicy());
      const double distance = a[2] * std::sqrt(a[0]) * std::sqrt(one_minus_w / w);
      return a[1] + outward(tail) * std::copysign(distance, 0.5 - p);
    },
    .guess = [](Formulas a) { return NormalGuess{a[1], a[2]}; }};

/// One share of a dirichlet law. It is given its alpha, the sum of the later shares' alphas, and
/// the stick that the earlier shares leave. The factors of all shares make Γ(Σ α) Π x^(α − 1) / Γ(α).
inline constexpr NamedLaw share{
    .name = "dirichlet", .count = 3, .arguments = {{{"alpha", Role::shape}}}, .values = {0, 1},
    .log_density = [](Formula x, Formulas a) {
      return (a[0] - 1) * log(x) - (a[1] == 0 ? 0 : log_beta(a[0], a[1]));
    },
    .guess = [](Formulas a) {
      const NormalGuess part = beta.guess(a);
      return NormalGuess{a[2] * part.centre, a[2] * part.spread};
    }};
// clang-format on

}  // namespace condflow::detail::laws
