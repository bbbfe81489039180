#pragma once

#include <algorithm>
#include <array>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <numbers>
#include <string_view>
#include <tuple>

#include "condflow/detail/normal.hpp"
#include "condflow/prior/support.hpp"

// The operators and functions of a prior file, by Stan's names, each with its derivatives.

namespace condflow::detail {

/// Works in double, and overflows to infinity.
using MathPolicy = boost::math::policies::policy<
    boost::math::policies::promote_double<false>,
    boost::math::policies::overflow_error<boost::math::policies::ignore_error>>;

/// Unlike std::lgamma, this writes to no global.
inline double log_gamma(double x) { return boost::math::lgamma(x, MathPolicy()); }

/// When a result is a whole number.
enum class Wholeness : std::uint8_t { never, as_operands, always };

/// y = f(a, b), for one value and for arrays. A function of one operand ignores b.
struct Operation {
  using Array = Eigen::ArrayXd;

  /// Both are lambdas, so that the loops can inline them. The second gives ∂y/∂a and ∂y/∂b.
  /// Lambdas that also take whole arrays are given those, which Eigen vectorises.
  template <std::invocable<double, double> Value, std::invocable<double, double, double> Slopes>
  constexpr Operation(std::string_view written, std::size_t count, Value /*value*/,
                      Slopes /*slopes*/, Bounds allowed = {},
                      Wholeness wholeness = Wholeness::never)
      : name(written),
        operands(count),
        value([](double a, double b) { return Value()(a, b); }),
        values(of_each<Value>),
        add_slopes{chain_rule<Slopes, 0>, chain_rule<Slopes, 1>},
        domain(allowed),
        whole(wholeness) {}

  std::string_view name;
  std::size_t operands;
  double (*value)(double a, double b);
  void (*values)(const Array& a, const Array& b, Array& y);
  /// For each operand x, adds dy ∂y/∂x to dx.
  std::array<void (*)(const Array& a, const Array& b, const Array& y, const Array& dy, Array& dx),
             2>
      add_slopes;
  Bounds domain;  ///< Of a.
  Wholeness whole;

 private:
  template <std::invocable<double, double> Value>
  static void of_each(const Array& a, const Array& b, Array& y) {
    if constexpr (std::invocable<Value, Array, Array>) {
      y = Value()(a, b);
    } else {
      y = a.binaryExpr(b, Value());
    }
  }

  template <std::invocable<double, double, double> Slopes, std::size_t operand>
  static void chain_rule(const Array& a, const Array& b, const Array& y, const Array& dy,
                         Array& dx) {
    if constexpr (std::invocable<Slopes, Array, Array, Array>) {
      dx += dy * std::get<operand>(Slopes()(a, b, y));
    } else {
      for (Index i = 0; i < y.size(); ++i) {
        // An infinite slope does not count where y is unused.
        if (dy(i) != 0) dx(i) += dy(i) * std::get<operand>(Slopes()(a(i), b(i), y(i)));
      }
    }
  }
};

namespace operation {

using Slopes = std::array<double, 2>;

inline constexpr Bounds not_negative{0, infinity};
inline constexpr Wholeness closed = Wholeness::as_operands;

inline constexpr auto flat = [](double, double, double) { return Slopes{}; };
inline double bell(double a) { return std::exp(-0.5 * a * a - log_root_two_pi); }
inline bool is_regular(double a) { return a > 0 && std::isnormal(a); }
inline double digamma(double a) {
  return is_regular(a) ? boost::math::digamma(a, MathPolicy()) : not_a_number;
}
inline constexpr auto raised = [](double a, double b) { return std::pow(a, b); };
inline constexpr auto raised_slopes = [](double a, double b, double y) {
  return Slopes{b * std::pow(a, b - 1), a > 0 ? y * std::log(a) : 0};
};

// clang-format off
inline constexpr Operation add{"+", 2, [](const auto& a, const auto& b) { return a + b; },
    [](const auto&...) { return Slopes{1, 1}; }, {}, closed};
inline constexpr Operation subtract{"-", 2, [](const auto& a, const auto& b) { return a - b; },
    [](const auto&...) { return Slopes{1, -1}; }, {}, closed};
inline constexpr Operation multiply{"*", 2, [](const auto& a, const auto& b) { return a * b; },
    [](const auto& a, const auto& b, const auto&) { return std::tie(b, a); }, {}, closed};
inline constexpr Operation divide{"/", 2, [](const auto& a, const auto& b) { return a / b; },
    [](const auto&, const auto& b, const auto& y) { return std::tuple(1 / b, -y / b); }};
inline constexpr Operation power{"^", 2, raised, raised_slopes};
inline constexpr Operation pow{"pow", 2, raised, raised_slopes};
inline constexpr Operation min{"min", 2, [](double a, double b) { return std::min(a, b); },
    [](double a, double b, double) { return b < a ? Slopes{0, 1} : Slopes{1, 0}; },
    {}, closed};
inline constexpr Operation max{"max", 2, [](double a, double b) { return std::max(a, b); },
    [](double a, double b, double) { return a < b ? Slopes{0, 1} : Slopes{1, 0}; },
    {}, closed};

inline constexpr Operation negate{"-", 1,
    [](const auto& a, const auto&) { return -a; },
    [](const auto&...) { return Slopes{-1}; }, {}, closed};
inline constexpr Operation exp{"exp", 1,
    [](double a, double) { return std::exp(a); },
    [](double, double, double y) { return Slopes{y}; }};
inline constexpr Operation expm1{"expm1", 1,
    [](double a, double) { return std::expm1(a); },
    [](double, double, double y) { return Slopes{y + 1}; }};
inline constexpr Operation log{"log", 1,
    [](double a, double) { return std::log(a); },
    [](double a, double, double) { return Slopes{1 / a}; }, not_negative};
inline constexpr Operation log2{"log2", 1,
    [](double a, double) { return std::log2(a); },
    [](double a, double, double) { return Slopes{std::numbers::log2e / a}; }, not_negative};
inline constexpr Operation log10{"log10", 1,
    [](double a, double) { return std::log10(a); },
    [](double a, double, double) { return Slopes{std::numbers::log10e / a}; }, not_negative};
inline constexpr Operation log1p{"log1p", 1,
    [](double a, double) { return std::log1p(a); },
    [](double a, double, double) { return Slopes{1 / (1 + a)}; }, {-1, infinity}};
inline constexpr Operation sqrt{"sqrt", 1,
    [](double a, double) { return std::sqrt(a); },
    [](double, double, double y) { return Slopes{0.5 / y}; }, not_negative};
inline constexpr Operation square{"square", 1,
    [](const auto& a, const auto&) { return a * a; },
    [](const auto& a, const auto&, const auto&) { return std::tuple(2 * a, 0.0); }, {}, closed};
inline constexpr Operation abs{"abs", 1,
    [](double a, double) { return std::abs(a); },
    [](double a, double, double) { return Slopes{std::copysign(1.0, a)}; }, {}, closed};
inline constexpr Operation sin{"sin", 1,
    [](double a, double) { return std::sin(a); },
    [](double a, double, double) { return Slopes{std::cos(a)}; }};
inline constexpr Operation cos{"cos", 1,
    [](double a, double) { return std::cos(a); },
    [](double a, double, double) { return Slopes{-std::sin(a)}; }};
inline constexpr Operation tan{"tan", 1,
    [](double a, double) { return std::tan(a); },
    [](double, double, double y) { return Slopes{1 + y * y}; }};
inline constexpr Operation asin{"asin", 1,
    [](double a, double) { return std::asin(a); },
    [](double a, double, double) { return Slopes{1 / std::sqrt(1 - a * a)}; }, {-1, 1}};
inline constexpr Operation acos{"acos", 1,
    [](double a, double) { return std::acos(a); },
    [](double a, double, double) { return Slopes{-1 / std::sqrt(1 - a * a)}; }, {-1, 1}};
inline constexpr Operation atan{"atan", 1,
    [](double a, double) { return std::atan(a); },
    [](double a, double, double) { return Slopes{1 / (1 + a * a)}; }};
inline constexpr Operation sinh{"sinh", 1,
    [](double a, double) { return std::sinh(a); },
    [](double a, double, double) { return Slopes{std::cosh(a)}; }};
inline constexpr Operation cosh{"cosh", 1,
    [](double a, double) { return std::cosh(a); },
    [](double a, double, double) { return Slopes{std::sinh(a)}; }};
inline constexpr Operation tanh{"tanh", 1,
    [](double a, double) { return std::tanh(a); },
    [](double, double, double y) { return Slopes{1 - y * y}; }};
inline constexpr Operation logit{"logit", 1,
    [](double a, double) { return std::log(a / (1 - a)); },
    [](double a, double, double) { return Slopes{1 / (a * (1 - a))}; }, {0, 1}};
inline constexpr Operation inv_logit{"inv_logit", 1,
    [](double a, double) { return 1 / (1 + std::exp(-a)); },
    [](double, double, double y) { return Slopes{y * (1 - y)}; }};
inline constexpr Operation inv{"inv", 1,
    [](double a, double) { return 1 / a; },
    [](double, double, double y) { return Slopes{-y * y}; }};
inline constexpr Operation log1p_exp{"log1p_exp", 1,
    [](double a, double) { return std::max(a, 0.0) + std::log1p(std::exp(-std::abs(a))); },
    [](double a, double, double) { return Slopes{1 / (1 + std::exp(-a))}; }};
inline constexpr Operation normal_cdf{"Phi", 1,
    [](double a, double) { return tail_mass(-a); },
    [](double a, double, double) { return Slopes{bell(a)}; }};
inline constexpr Operation normal_quantile{"inv_Phi", 1,
    [](double a, double) { return -tail_quantile(a); },
    [](double, double, double y) { return Slopes{1 / bell(y)}; }, {0, 1}};
inline constexpr Operation lgamma{"lgamma", 1,
    [](double a, double) { return is_regular(a) ? log_gamma(a) : infinity; },
    [](double a, double, double) { return Slopes{digamma(a)}; }, not_negative};
inline constexpr Operation floor{"floor", 1,
    [](double a, double) { return std::floor(a); }, flat, {}, Wholeness::always};
inline constexpr Operation ceil{"ceil", 1,
    [](double a, double) { return std::ceil(a); }, flat, {}, Wholeness::always};
inline constexpr Operation round{"round", 1,
    [](double a, double) { return std::round(a); }, flat, {}, Wholeness::always};
inline constexpr Operation step{"step", 1,
    [](double a, double) { return a < 0 ? 0.0 : 1.0; }, flat, {}, Wholeness::always};

// Only the laws use the next two.

/// 0 if a ≥ 0, and else −∞.
inline constexpr Operation barrier{"barrier", 1,
    [](double a, double) { return a >= 0 ? 0 : -infinity; }, flat, {}, Wholeness::always};
/// log(1 + (a / b)²), also where the square would overflow.
inline constexpr Operation log1p_square{"log1p_square", 2,
    [](double a, double b) {
      constexpr double large = 1e100;  // its square is finite, and dwarfs the 1
      const double z = a / b;
      return std::abs(z) < large ? std::log1p(z * z) : 2 * (std::log(std::abs(a)) - std::log(b));
    },
    [](double a, double b, double) {
      return Slopes{2 / (a + b * (b / a)), -2 / (b + b * (b / a) * (b / a))};
    }};
// clang-format on

inline constexpr std::array functions{&exp,        &expm1,
                                      &log,        &log2,
                                      &log10,      &log1p,
                                      &sqrt,       &square,
                                      &abs,        &sin,
                                      &cos,        &tan,
                                      &asin,       &acos,
                                      &atan,       &sinh,
                                      &cosh,       &tanh,
                                      &logit,      &inv_logit,
                                      &normal_cdf, &normal_quantile,
                                      &lgamma,     &floor,
                                      &ceil,       &round,
                                      &step,       &pow,
                                      &min,        &max,
                                      &inv,        &log1p_exp};

}  // namespace operation

/// Null if there is none.
inline const Operation* function_named(std::string_view name) {
  if (name == "fmin" || name == "fmax" || name == "fabs") name.remove_prefix(1);
  for (const Operation* function : operation::functions) {
    if (function->name == name) return function;
  }
  return nullptr;
}

}  // namespace condflow::detail
