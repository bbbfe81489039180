#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <string>
#include <tuple>
#include <vector>

#include "condflow/prior/expression.hpp"

// Interval arithmetic that keeps track of linear relations. It can tell that (m + w) − (m − w) is
// positive if w is, and that 1 − a − b is if b lies below 1 − a.

namespace condflow::detail {

/// The ends of a range, and the points within it where some operation turns or has a pole.
inline std::vector<double> turning_points(Bounds range) {
  constexpr double least_gamma_at = 1.4616321449683623;
  constexpr double quarter_turn = std::numbers::pi / 2;
  std::vector<double> points{range.lower == 0 ? 0.0 : range.lower,
                             range.upper == 0 ? -0.0 : range.upper};
  const double first = std::isfinite(range.lower)
                           ? std::floor(range.lower / quarter_turn)
                           : std::floor(std::min(range.upper, 0.0) / quarter_turn) - 5;
  std::vector<double> inner{-0.0, 0.0, least_gamma_at};
  for (int k = 1; k <= 4; ++k) inner.push_back((first + k) * quarter_turn);
  for (const double point : inner) {
    if (range.lower < point && point < range.upper) points.push_back(point);
  }
  return points;
}

/// All values of f(a, b).
inline Bounds image(const Operation& f, Bounds a, Bounds b) {
  const bool has_pole = &f == &operation::tan && !(std::round(a.lower / std::numbers::pi) ==
                                                   std::round(a.upper / std::numbers::pi));
  if (has_pole) return {};
  Bounds result{infinity, -infinity};
  for (const double x : turning_points(a)) {
    for (const double y : f.operands == 2 ? turning_points(b) : std::vector{0.0}) {
      const double value = f.value(x, y);
      if (!std::isnan(value))
        result = {std::min(result.lower, value), std::max(result.upper, value)};
    }
  }
  return result.lower <= result.upper ? result : Bounds{};
}

/// constant + Σ weight × unknown
struct LinearForm {
  double constant = 0;
  std::map<Index, double> weights{};

  [[nodiscard]] LinearForm plus(double factor, const LinearForm& other) const {
    LinearForm sum = *this;
    sum.constant += factor * other.constant;
    for (const auto& [unknown, weight] : other.weights) {
      if ((sum.weights[unknown] += factor * weight) == 0) sum.weights.erase(unknown);
    }
    return sum;
  }
  [[nodiscard]] LinearForm times(double factor) const { return LinearForm().plus(factor, *this); }
  [[nodiscard]] LinearForm operator-(const LinearForm& other) const { return plus(-1, other); }
  [[nodiscard]] bool operator==(const LinearForm&) const = default;
};

/// Unknowns with their bounds, and what is known of how they relate.
class Ranges {
 public:
  LinearForm unknown(Bounds bounds) {
    unknowns_.push_back({bounds});
    return {0, {{std::ssize(unknowns_) - 1, 1.0}}};
  }

  void assume_not_negative(const LinearForm& form) {
    if (form.weights.empty() || !std::isfinite(form.constant)) return;
    const auto [latest, weight] = *form.weights.rbegin();
    std::vector<LinearForm>& facts = at(unknowns_, latest).facts;
    if (std::find(facts.begin(), facts.end(), form) != facts.end()) return;
    facts.push_back(form);
    // With b the latest, a < b and b < c also tell that a < c.
    for (const LinearForm& other : facts) {
      const double factor = -weight / other.weights.rbegin()->second;
      if (!(factor > 0) || --deductions_left_ < 0) continue;
      LinearForm deduced = form.plus(factor, other);
      deduced.weights.erase(latest);
      assume_not_negative(deduced);
    }
  }

  [[nodiscard]] Bounds of(const LinearForm& form) const {
    constexpr int most_substitutions = 100;  // Each may branch, so their number needs an end.
    int for_lower = most_substitutions;
    int for_upper = most_substitutions;
    return {lowest(form, for_lower) + 0.0, 0.0 - lowest(form.times(-1), for_upper)};
  }

  /// f(a, b). What is not linear becomes an unknown, and the same one each time.
  LinearForm apply(const Operation& f, const LinearForm& a, const LinearForm& b) {
    constexpr std::size_t longest_form = 64;  // Longer ones would make a long sum quadratic work.
    const auto kept_short = [&](const LinearForm& form) {
      return form.weights.size() > longest_form ? unknown(of(form)) : form;
    };
    if (&f == &operation::add) return kept_short(a.plus(1, b));
    if (&f == &operation::subtract) return kept_short(a - b);
    if (&f == &operation::negate) return a.times(-1);
    if (&f == &operation::multiply && a.weights.empty()) return b.times(a.constant);
    if (&f == &operation::multiply && b.weights.empty()) return a.times(b.constant);
    if (&f == &operation::divide && b.weights.empty()) return a.times(1 / b.constant);
    if (&f == &operation::multiply && a == b) return apply(operation::square, a, a);
    const auto [entry, fresh] =
        results_.try_emplace({f.name, a.constant, a.weights, b.constant, b.weights});
    if (fresh) entry->second = new_result(f, a, b);
    return entry->second;
  }

 private:
  struct Unknown {
    Bounds bounds;
    std::vector<LinearForm> facts{};  ///< Forms ≥ 0 in which it is the latest unknown.
  };

  LinearForm new_result(const Operation& f, const LinearForm& a, const LinearForm& b) {
    const Bounds second = of(b);
    Bounds bounds = image(f, overlap(of(a), f.domain), second);
    const bool is_fraction = &f == &operation::divide && second.lower >= 0 && of(b - a).lower >= 0;
    if (is_fraction) bounds.upper = std::min(bounds.upper, 1.0);
    LinearForm result = unknown(bounds);
    for (const LinearForm& operand : {a, b}) {
      if (&f == &operation::min) assume_not_negative(operand - result);
      if (&f == &operation::max) assume_not_negative(result - operand);
    }
    return result;
  }

  /// Takes out the unknowns from the latest back, each by its bound or by one of its facts.
  double lowest(LinearForm form, int& substitutions) const {
    double best = -infinity;
    while (!form.weights.empty() && std::isfinite(form.constant)) {
      const auto [latest, weight] = *form.weights.rbegin();
      const Unknown& own = at(unknowns_, latest);
      for (const LinearForm& fact : own.facts) {
        const double factor = weight / fact.weights.rbegin()->second;
        if (!(factor > 0) || --substitutions < 0) continue;
        LinearForm rest = form.plus(-factor, fact);
        rest.weights.erase(latest);
        best = std::max(best, lowest(std::move(rest), substitutions));
      }
      form.constant += weight * (weight > 0 ? own.bounds.lower : own.bounds.upper);
      form.weights.erase(latest);
    }
    return std::max(best, form.constant);
  }

  using Weights = std::map<Index, double>;
  int deductions_left_ = 200;  // They can multiply, so their number needs an end.
  std::vector<Unknown> unknowns_;
  std::map<std::tuple<std::string_view, double, Weights, double, Weights>, LinearForm> results_;
};

}  // namespace condflow::detail
