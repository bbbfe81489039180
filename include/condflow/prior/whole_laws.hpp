#pragma once

#include <algorithm>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <numeric>
#include <vector>

// The laws of a whole number, by Stan's names and with Stan's arguments.

#include "condflow/prior/continuous_laws.hpp"
namespace condflow::detail::laws {

inline double poisson_log_tail(Tail tail, double x, Doubles a) {
  return std::log(tail == Tail::lower ? boost::math::gamma_q(x + 1, a[0], MathPolicy())
                                      : boost::math::gamma_p(x + 1, a[0], MathPolicy()));
}

/// Steps from the Cornish-Fisher guess λ + z √λ + (z² − 1) / 6, which is mostly right already.
inline double poisson_quantile(Tail tail, double log_p, Doubles a) {
  const double z = (tail == Tail::lower ? -1 : 1) * tail_quantile(std::exp(log_p));
  constexpr double farthest = 6;  // Beyond it the guess is poor, and bisection serves.
  if (!(std::abs(z) < farthest)) return not_a_number;
  const auto reached = [&](double x) {
    const double own = poisson_log_tail(tail, x, a);
    return tail == Tail::lower ? own >= log_p : own <= log_p;
  };
  double x = std::max(0.0, std::round(a[0] + z * std::sqrt(a[0]) + (z * z - 1) / 6));
  while (!reached(x)) ++x;
  while (x > 0 && reached(x - 1)) --x;
  return x;
}

// clang-format off
inline constexpr NamedLaw discrete_range{
    .name = "discrete_range", .count = 2,
    .arguments = {{{"lower", Role::whole_end}, {"upper", Role::whole_end}}},
    .kind = Support::Kind::whole,
    .log_density = [](Formula, Formulas a) { return -log(a[1] - a[0] + 1); },
    .log_tail = [](Tail tail, double x, Doubles a) {
      return std::log((tail == Tail::lower ? x - a[0] + 1 : a[1] - x) / (a[1] - a[0] + 1));
    },
    .quantile = [](Tail tail, double log_p, Doubles a) {
      const double length = (a[1] - a[0] + 1) * std::exp(log_p);
      return tail == Tail::lower ? a[0] - 1 + std::ceil(length) : a[1] - std::floor(length);
    }};

/// Its chances may miss a sum of 1 by rounding, so they are divided by their sum.
inline constexpr NamedLaw categorical{
    .name = "categorical", .count = 0, .arguments = {{{"p1, p2, ...", Role::chance}}},
    .values = {1, infinity}, .kind = Support::Kind::whole,
    .log_density = [](Formula x, Formulas a) {
      std::vector<Formula> operands{x};
      operands.insert(operands.end(), a.begin(), a.end());
      const auto chosen = [](Doubles p) {
        return p[0] >= 1 && p[0] < real(std::ssize(p)) ? p[static_cast<std::size_t>(p[0])] : 0;
      };
      return log(computed(chosen, operands) / std::accumulate(a.begin(), a.end(), Formula(0)));
    },
    .log_tail = [](Tail tail, double x, Doubles a) {
      const auto split = a.begin() + static_cast<Index>(x);
      const double below = std::accumulate(a.begin(), split, 0.0);
      const double above = std::accumulate(split, a.end(), 0.0);
      return std::log((tail == Tail::lower ? below : above) / (below + above));
    }};

inline constexpr NamedLaw bernoulli{
    .name = "bernoulli", .count = 1, .arguments = {{{"p", Role::chance}}},
    .values = {0, 1}, .kind = Support::Kind::whole,
    .log_density = [](Formula x, Formulas a) { return log(x * a[0] + (1 - x) * (1 - a[0])); },
    .log_tail = [](Tail tail, double, Doubles a) {
      return std::log(tail == Tail::lower ? 1 - a[0] : a[0]);
    }};

inline constexpr NamedLaw poisson{
    .name = "poisson", .count = 1, .arguments = {{{"rate", Role::shape}}},
    .values = {0, infinity}, .kind = Support::Kind::whole,
    .log_density = [](Formula x, Formulas a) { return x * log(a[0]) - a[0] - log_gamma(x + 1); },
    .log_tail = poisson_log_tail, .quantile = poisson_quantile};

/// Its tails, and those of the next law, are tails of a beta law.
inline constexpr NamedLaw binomial{
    .name = "binomial", .count = 2, .arguments = {{{"N", Role::trials}, {"theta", Role::chance}}},
    .values = {0, infinity}, .kind = Support::Kind::whole,
    .log_density = [](Formula x, Formulas a) {
      return x * log(a[1]) + (a[0] - x) * log1p(-a[1]) - log(a[0] + 1) - log_beta(x + 1, a[0] - x + 1);
    },
    .log_tail = [](Tail tail, double x, Doubles a) {
      return beta.log_tail(other(tail), a[1], std::array{x + 1, a[0] - x});
    }};

/// Its mean is μ, and its variance μ + μ² / φ.
inline constexpr NamedLaw neg_binomial_2{
    .name = "neg_binomial_2", .count = 2, .arguments = {{{"mu", Role::shape}, {"phi", Role::shape}}},
    .values = {0, infinity}, .kind = Support::Kind::whole,
    .log_density = [](Formula x, Formulas a) {
      return -x * log1p(a[1] / a[0]) - a[1] * log1p(a[0] / a[1]) - log(x + a[1]) - log_beta(x + 1, a[1]);
    },
    .log_tail = [](Tail tail, double x, Doubles a) {
      return beta.log_tail(tail, a[1] / (a[0] + a[1]), std::array{a[1], x + 1});
    }};
// clang-format on

}  // namespace condflow::detail::laws
