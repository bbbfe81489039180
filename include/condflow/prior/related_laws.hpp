#pragma once

// The laws that are written in terms of others, by Stan's names and with Stan's arguments.

#include <array>
#include <cmath>
#include <numbers>

#include "condflow/prior/continuous_laws.hpp"

namespace condflow::detail::laws {

/// log(1 − p)
inline double log_complement(double log_p) { return std::log(-std::expm1(log_p)); }

/// The α and β of a beta law with the mean a[0] and the sample size a[1].
template <class Number>
requires std::same_as<Number, double> || std::same_as<Number, Formula> std::array<Number, 2>
beta_shapes(std::span<const Number> a) {
  return {a[0] * a[1], (1 - a[0]) * a[1]};
}

// clang-format off
inline constexpr NamedLaw std_normal{
    .name = "std_normal", .count = 0, .arguments = {},
    .log_density = [](Formula x, Formulas) { return normal.log_density(x, std::array<Formula, 2>{0, 1}); },
    .log_tail = [](Tail tail, double x, Doubles) { return normal.log_tail(tail, x, std::array{0.0, 1.0}); },
    .quantile = [](Tail tail, double log_p, Doubles) { return normal.quantile(tail, log_p, std::array{0.0, 1.0}); },
    .guess = [](Formulas) { return NormalGuess{0, 1}; }};

/// 1 / x has the gamma law whose rate is this scale.
inline constexpr NamedLaw inv_gamma{
    .name = "inv_gamma", .count = 2, .arguments = {{{"shape", Role::shape}, {"scale", Role::scale}}},
    .values = {0, infinity},
    .log_density = [](Formula x, Formulas a) { return gamma.log_density(1 / x, a) - 2 * log(x); },
    .log_tail = [](Tail tail, double x, Doubles a) { return gamma.log_tail(other(tail), 1 / x, a); },
    .quantile = [](Tail tail, double log_p, Doubles a) { return 1 / gamma.quantile(other(tail), log_p, a); },
    .guess = [](Formulas a) { return NormalGuess{a[1] / (a[0] + 1), a[1] / (a[0] * sqrt(a[0]))}; }};

/// (x / scale)^shape is exponential, at the rate 1.
inline constexpr NamedLaw weibull{
    .name = "weibull", .count = 2, .arguments = inv_gamma.arguments, .values = {0, infinity},
    .log_density = [](Formula x, Formulas a) {
      const Formula z = log(x) - log(a[1]);
      return log(a[0] / a[1]) + (a[0] - 1) * z - exp(a[0] * z);
    },
    .log_tail = [](Tail tail, double x, Doubles a) {
      return exponential.log_tail(tail, std::pow(x / a[1], a[0]), std::array{1.0});
    },
    .quantile = [](Tail tail, double log_p, Doubles a) {
      return a[1] * std::pow(exponential.quantile(tail, log_p, std::array{1.0}), 1 / a[0]);
    },
    .guess = [](Formulas a) { return NormalGuess{a[1] * (1 - 1 / square(a[0])), a[1] / a[0]}; }};

inline constexpr NamedLaw double_exponential{
    .name = "double_exponential", .count = 2, .arguments = normal.arguments,
    .log_density = [](Formula x, Formulas a) { return -abs(x - a[0]) / a[1] - log(2 * a[1]); },
    .log_tail = [](Tail tail, double x, Doubles a) {
      const double z = outward(tail) * (x - a[0]) / a[1];
      return z > 0 ? -z - std::numbers::ln2 : log_complement(z - std::numbers::ln2);
    },
    .quantile = [](Tail tail, double log_p, Doubles a) {
      const double z = log_p < -std::numbers::ln2 ? -log_p - std::numbers::ln2
                                                  : log_complement(log_p) + std::numbers::ln2;
      return a[0] + outward(tail) * a[1] * z;
    },
    .guess = [](Formulas a) { return NormalGuess{a[0], std::numbers::sqrt2 * a[1]}; }};

inline constexpr NamedLaw logistic{
    .name = "logistic", .count = 2, .arguments = normal.arguments,
    .log_density = [](Formula x, Formulas a) {
      const Formula z = (x - a[0]) / a[1];
      return z - 2 * z.through(operation::log1p_exp) - log(a[1]);
    },
    .log_tail = [](Tail tail, double x, Doubles a) {
      return -operation::log1p_exp.value(outward(tail) * (x - a[0]) / a[1], 0);
    },
    .quantile = [](Tail tail, double log_p, Doubles a) {
      return a[0] + outward(tail) * a[1] * (log_complement(log_p) - log_p);
    },
    .guess = [](Formulas a) { return NormalGuess{a[0], std::numbers::pi / std::numbers::sqrt3 * a[1]}; }};

inline constexpr NamedLaw beta_proportion{
    .name = "beta_proportion", .count = 2, .arguments = {{{"mu", Role::chance}, {"kappa", Role::shape}}},
    .values = {0, 1},
    .log_density = [](Formula x, Formulas a) { return beta.log_density(x, beta_shapes(a)); },
    .log_tail = [](Tail tail, double x, Doubles a) { return beta.log_tail(tail, x, beta_shapes(a)); },
    .quantile = [](Tail tail, double log_p, Doubles a) { return beta.quantile(tail, log_p, beta_shapes(a)); },
    .guess = [](Formulas a) { return beta.guess(beta_shapes(a)); }};

/// One entry of an lkj_corr matrix: a symmetric beta law between the ends that the earlier entries
/// leave it.
inline constexpr NamedLaw correlation{
    .name = "lkj_corr", .count = 3,
    .arguments = {{{"lower", Role::end}, {"upper", Role::end}, {"eta", Role::shape}}},
    .log_density = [](Formula x, Formulas a) {
      return beta.log_density((x - a[0]) / (a[1] - a[0]), std::array{a[2], a[2]}) - log(a[1] - a[0]);
    },
    .log_tail = [](Tail tail, double x, Doubles a) {
      return beta.log_tail(tail, (x - a[0]) / (a[1] - a[0]), std::array{a[2], a[2]});
    },
    .quantile = [](Tail tail, double log_p, Doubles a) {
      return std::lerp(a[0], a[1], beta.quantile(tail, log_p, std::array{a[2], a[2]}));
    },
    .guess = [](Formulas a) { return NormalGuess{0.5 * (a[0] + a[1]), 0.5 * (a[1] - a[0]) / sqrt(2 * a[2] + 1)}; }};

/// A column of the table, with its range. Without a table it is uniform there.
inline constexpr NamedLaw covariate{
    .name = "covariate", .count = 2, .arguments = uniform.arguments,
    .log_density = uniform.log_density, .log_tail = uniform.log_tail, .quantile = uniform.quantile};
// clang-format on

}  // namespace condflow::detail::laws
