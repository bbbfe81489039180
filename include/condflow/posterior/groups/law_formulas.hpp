#pragma once

#include <stdexcept>
#include <string_view>
#include <vector>

#include "condflow/coordinates/interval_map.hpp"
#include "condflow/posterior/groups/formula.hpp"
#include "condflow/prior/dependent_law.hpp"

// Each law as formulas: its log-density, and a normal law that is like it.

namespace condflow::detail {

/// The law of one parameter, given those before it. A member of a multi_normal has a normal one.
/// A share has a dirichlet one: its alpha, the later shares' alphas, and the stick that is left.
struct LawFormulas {
  std::string_view name;
  std::vector<Formula> arguments;
  Formula lower;  ///< Of the truncation.
  Formula upper;
};

/// 0 if x ≥ 0, and else −∞.
inline Formula barrier(Formula x) { return log(step(x)); }

/// Up to a constant, and without the truncation.
inline Formula log_kernel(const LawFormulas& law, Formula x) {
  const std::string_view name = law.name;
  const Formula a = law.arguments[0];
  const Formula b = law.arguments.size() > 1 ? law.arguments[1] : a;
  const Formula c = law.arguments.back();
  const auto beta = [&](Formula share) {
    return (a - 1) * log(share) + (b - 1) * log1p(-share) +
           (log_gamma(a + b) - log_gamma(a) - log_gamma(b));
  };
  if (name == "normal") return -0.5 * square((x - a) * (1 / b)) - log(b);
  if (name == "lognormal") return -0.5 * square((log(x) - a) * (1 / b)) - log(b) - log(x);
  if (name == "cauchy") return -log1p(square((x - a) / b)) - log(b);
  if (name == "student_t") {
    return -0.5 * (a + 1) * log1p(square((x - b) / c) / a) +
           (log_gamma(0.5 * (a + 1)) - log_gamma(0.5 * a) - 0.5 * log(a) - log(c));
  }
  if (name == "exponential") return log(a) - a * x;
  if (name == "gamma") return (a - 1) * log(x) - b * x + (a * log(b) - log_gamma(a));
  if (name == "beta") return beta(x);
  if (name == dirichlet_name) return beta(x / c) - log(c);
  if (name == "uniform" || name == "circular") return -log(b - a);
  if (name == "loguniform") return -log(x) - log(log(b / a));
  if (name == "discrete_range") return barrier(x - a) + barrier(b - x) - log(b - a + 1);
  if (name == "poisson") return x * log(a) - a - log_gamma(x + 1);
  if (name == "bernoulli") return log(x * a + (1 - x) * (1 - a));
  require(name == "categorical", "the law ", name, " has no formula");
  Formula chance = x.number(0);
  for (Index k = 0; k < std::ssize(law.arguments); ++k) {
    chance += at(law.arguments, k) * step(-abs(x - real(k + 1)));
  }
  return log(chance);
}

/// The log of the mass that a truncation keeps.
inline Formula log_truncated_mass(const LawFormulas& law) {
  const NamedLaw& named = law_named(law.name, law.arguments.size());
  std::vector<Index> operands{law.lower.id, law.upper.id};
  for (const Formula& argument : law.arguments) operands.push_back(argument.id);
  const auto log_mass = [&named](const std::vector<double>& x) {
    try {
      return law_at(named, {x.begin() + 2, x.end()}, {x[0], x[1]}).log_mass();
    } catch (const std::runtime_error&) {
      return not_a_number;  // The prior has no draws there.
    }
  };
  return {law.lower.graph, law.lower.graph->apply(log_mass, std::move(operands))};
}

struct NormalGuess {
  Formula centre;
  Formula spread;
};

/// For the continuous parameter itself.
inline NormalGuess guess_of_value(const LawFormulas& law) {
  const std::string_view name = law.name;
  const Formula a = law.arguments[0];
  const Formula b = law.arguments.size() > 1 ? law.arguments[1] : a;
  const Formula c = law.arguments.back();
  if (name == "normal" || name == "cauchy") return {a, b};
  if (name == "student_t") return {b, c};
  if (name == "lognormal") return {exp(a), exp(a) * b};
  if (name == "exponential") return {a.number(0), 1 / a};
  if (name == "gamma") return {(a - 1) / b, sqrt(a) / b};
  if (name == "beta" || name == dirichlet_name) {
    const Formula stick = name == "beta" ? a.number(1) : c;
    return {stick * a / (a + b), stick * sqrt(a * b / (a + b + 1)) / (a + b)};
  }
  return {0.5 * (a + b), b - a};
}

/// For its place on the line, by Laplace's method. It is exact for a normal and a lognormal law.
inline NormalGuess guess_on_line(const LawFormulas& law, const Interval<Formula>& room) {
  const bool from_zero = room.lower && room.lower->graph->value(room.lower->id) == 0.0;
  if (law.name == "lognormal" && from_zero && !room.upper) {
    return {law.arguments[0], law.arguments[1]};
  }
  const NormalGuess value = guess_of_value(law);
  if (!room.lower && !room.upper) return value;
  // The log of the distance from an end has its mode where distance × (distance − gap) = spread².
  const auto distance = [&](Formula gap) {
    return 0.5 * (gap + sqrt(square(gap) + 4 * square(value.spread)));
  };
  const auto with_slope = [&](Formula centre, Formula slope) {
    return NormalGuess{centre, 1 / sqrt(1 + square(slope / value.spread))};
  };
  if (!room.lower || !room.upper) {
    const Formula only =
        distance(room.lower ? value.centre - *room.lower : *room.upper - value.centre);
    return with_slope(log(only), only);
  }
  const Formula above = distance(value.centre - *room.lower);
  const Formula centre = -tail_quantile(above / (above + distance(*room.upper - value.centre)));
  return with_slope(centre, exp(room.from_line(centre).log_slope));
}

}  // namespace condflow::detail
