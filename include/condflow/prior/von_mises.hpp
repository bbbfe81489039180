#pragma once

// The law of an angle between −π and π.

#include <boost/math/tools/roots.hpp>
#include <cmath>
#include <cstdint>
#include <functional>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

#include "condflow/prior/named_law.hpp"

namespace condflow::detail::laws {

/// The density is (1 + 2 Σ rⱼ cos j(x − μ)) / 2π, where rⱼ = Iⱼ(κ) / I₀(κ).
class VonMisesSeries {
 public:
  explicit VonMisesSeries(double kappa) : kappa_(kappa) {
    // rⱼ falls as exp(−j² / 2κ) does, so later terms are lost in rounding.
    ratios_.resize(
        static_cast<std::size_t>(16 + 9 * std::sqrt(std::min(kappa, allowed_shapes.upper))));
    double next = 0;
    for (Index j = std::ssize(ratios_); j > 0; --j)
      at(ratios_, j - 1) = next = 1 / (2 * real(j) / kappa + next);  // Iⱼ / Iⱼ₋₁
    std::partial_sum(ratios_.begin(), ratios_.end(), ratios_.begin(), std::multiplies());
    peak_ = (0.5 + std::accumulate(ratios_.begin(), ratios_.end(), 0.0)) / std::numbers::pi;
  }

  [[nodiscard]] double peak() const { return peak_; }
  [[nodiscard]] double density(double offset) const {
    return peak_ * std::exp(kappa_ * (std::cos(offset) - 1));
  }

  /// From μ to μ + offset, with a sign.
  [[nodiscard]] double mass_to(double offset) const {
    double sum = offset / 2;
    for (Index j = 1; j <= std::ssize(ratios_); ++j)
      sum += at(ratios_, j - 1) * std::sin(real(j) * offset) / real(j);
    return sum / std::numbers::pi;
  }

 private:
  double kappa_;
  std::vector<double> ratios_;
  double peak_;
};

inline double von_mises_log_tail(Tail tail, double x, Doubles a) {
  const VonMisesSeries law(a[1]);
  const double end = tail == Tail::lower ? -std::numbers::pi : std::numbers::pi;
  return std::log(std::abs(law.mass_to(x - a[0]) - law.mass_to(end - a[0])));
}

inline double von_mises_quantile(Tail tail, double log_p, Doubles a) {
  constexpr double pi = std::numbers::pi;
  constexpr int bits = 40;
  const VonMisesSeries law(a[1]);
  const double wanted =
      law.mass_to(-pi - a[0]) + (tail == Tail::lower ? std::exp(log_p) : -std::expm1(log_p));
  const auto excess = [&](double x) {
    return std::pair(law.mass_to(x - a[0]) - wanted, law.density(x - a[0]));
  };
  std::uintmax_t most_steps = 100;
  return boost::math::tools::newton_raphson_iterate(excess, std::remainder(a[0], 2 * pi), -pi, pi,
                                                    bits, most_steps);
}

// clang-format off
inline constexpr NamedLaw von_mises{
    .name = "von_mises", .count = 2, .arguments = {{{"mu"}, {"kappa", Role::shape}}},
    .values = {-std::numbers::pi, std::numbers::pi}, .kind = Support::Kind::circular,
    .log_density = [](Formula x, Formulas a) {
      const auto peak = [](Doubles kappa) { return kappa[0] > 0 ? VonMisesSeries(kappa[0]).peak() : not_a_number; };
      return a[1] * ((x - a[0]).through(operation::cos) - 1) + log(computed(peak, a.subspan(1)));
    },
    .log_tail = von_mises_log_tail, .quantile = von_mises_quantile,
    .guess = [](Formulas a) { return NormalGuess{a[0], 1 / sqrt(a[1])}; }};
// clang-format on

}  // namespace condflow::detail::laws
