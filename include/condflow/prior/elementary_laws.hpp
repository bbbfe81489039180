#pragma once

#include <cmath>
#include <memory>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

#include "condflow/detail/normal.hpp"
#include "condflow/prior/scalar_law.hpp"

// The laws whose tails and quantiles have closed forms.

namespace condflow::detail {

/// The direction in which a tail lies. A symmetric law has P(tail at z) = P(Z > outward · z).
inline double outward(Tail tail) { return tail == Tail::lower ? -1 : 1; }

/// On an interval, on a circle, or on the whole numbers within the bounds.
class UniformLaw : public ScalarLaw {
 public:
  UniformLaw(Bounds ends, Support::Kind values)
      : ScalarLaw(ends, values),
        start_(whole() ? ends.lower - 1 : ends.lower),
        width_(ends.upper - start_),
        log_width_(std::log(width_)) {}

  [[nodiscard]] double log_density(double /*x*/) const override { return -log_width_; }
  [[nodiscard]] double log_tail(Tail tail, double x) const override {
    return std::log((tail == Tail::lower ? x - start_ : bounds().upper - x) / width_);
  }
  [[nodiscard]] double quantile(Tail tail, double log_p) const override {
    const double length = width_ * std::exp(log_p);
    if (tail == Tail::lower) return start_ + (whole() ? std::ceil(length) : length);
    return bounds().upper - (whole() ? std::floor(length) : length);
  }

 private:
  double start_;
  double width_;
  double log_width_;
};

class NormalLaw : public ScalarLaw {
 public:
  NormalLaw(double mu, double sigma)
      : ScalarLaw({}), mu_(mu), sigma_(sigma), log_peak_(-std::log(sigma) - log_root_two_pi) {}

  [[nodiscard]] double log_density(double x) const override {
    return log_peak_ - 0.5 * square((x - mu_) / sigma_);
  }
  [[nodiscard]] double log_tail(Tail tail, double x) const override {
    return log_tail_mass(outward(tail) * (x - mu_) / sigma_);
  }
  [[nodiscard]] double quantile(Tail tail, double log_p) const override {
    return mu_ + outward(tail) * sigma_ * log_tail_quantile(log_p);
  }

 private:
  double mu_;
  double sigma_;
  double log_peak_;
};

/// The law of x, given that of log x.
class LogScaleLaw : public ScalarLaw {
 public:
  LogScaleLaw(Bounds ends, std::shared_ptr<const ScalarLaw> of_log)
      : ScalarLaw(ends), of_log_(std::move(of_log)) {}

  [[nodiscard]] double log_density(double x) const override {
    const double log_x = std::log(x);
    return x > 0 ? of_log_->log_density(log_x) - log_x : -infinity;
  }
  [[nodiscard]] double log_tail(Tail tail, double x) const override {
    return of_log_->log_tail(tail, std::log(x));
  }
  [[nodiscard]] double quantile(Tail tail, double log_p) const override {
    return std::exp(of_log_->quantile(tail, log_p));
  }

 private:
  std::shared_ptr<const ScalarLaw> of_log_;
};

class ExponentialLaw : public ScalarLaw {
 public:
  explicit ExponentialLaw(double rate)
      : ScalarLaw({0, infinity}), rate_(rate), log_rate_(std::log(rate)) {}

  [[nodiscard]] double log_density(double x) const override { return log_rate_ - rate_ * x; }
  [[nodiscard]] double log_tail(Tail tail, double x) const override {
    return tail == Tail::upper ? -rate_ * x : std::log(-std::expm1(-rate_ * x));
  }
  [[nodiscard]] double quantile(Tail tail, double log_p) const override {
    return -(tail == Tail::upper ? log_p : std::log1p(-std::exp(log_p))) / rate_;
  }

 private:
  double rate_;
  double log_rate_;
};

/// log(1 + (x / scale)²), also where the square would overflow.
inline double log1p_square(double x, double scale) {
  constexpr double large = 1e100;  // its square is finite, and dwarfs the 1
  const double z = x / scale;
  return std::abs(z) < large ? std::log1p(z * z) : 2 * (std::log(std::abs(x)) - std::log(scale));
}

class CauchyLaw : public ScalarLaw {
 public:
  CauchyLaw(double mu, double sigma)
      : ScalarLaw({}), mu_(mu), sigma_(sigma), log_peak_(-std::log(std::numbers::pi * sigma)) {}

  [[nodiscard]] double log_density(double x) const override {
    return log_peak_ - log1p_square(x - mu_, sigma_);
  }
  [[nodiscard]] double log_tail(Tail tail, double x) const override {
    return std::log(std::atan2(sigma_, outward(tail) * (x - mu_)) / std::numbers::pi);
  }
  [[nodiscard]] double quantile(Tail tail, double log_p) const override {
    return mu_ + outward(tail) * sigma_ / std::tan(std::numbers::pi * std::exp(log_p));
  }

 private:
  double mu_;
  double sigma_;
  double log_peak_;
};

/// The values first, first + 1, ..., in proportion to their weights.
class CategoricalLaw : public ScalarLaw {
 public:
  CategoricalLaw(double first, const std::vector<double>& weights)
      : ScalarLaw({first, first + real(std::ssize(weights) - 1)}, Support::Kind::whole),
        values_(weights.size()) {
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    double below = 0;
    double above = 0;
    for (std::size_t k = 0; k < weights.size(); ++k) {
      const std::size_t mirror = weights.size() - 1 - k;
      below += weights[k];
      values_[k].log_mass = std::log(weights[k] / total);
      values_[k].log_lower = std::log(below / total);
      values_[mirror].log_upper = std::log(above / total);
      above += weights[mirror];
    }
  }

  [[nodiscard]] Bounds within(Bounds limits) const override {
    Bounds ends = ScalarLaw::within(limits);
    while (ends.lower < ends.upper && log_density(ends.lower) == -infinity) ++ends.lower;
    while (ends.lower < ends.upper && log_density(ends.upper) == -infinity) --ends.upper;
    return ends;
  }
  [[nodiscard]] double log_density(double x) const override { return value(x).log_mass; }
  [[nodiscard]] double log_tail(Tail tail, double x) const override {
    return tail == Tail::lower ? value(x).log_lower : value(x).log_upper;
  }

 private:
  struct Value {
    double log_mass = 0;
    double log_lower = 0;
    double log_upper = 0;
  };

  [[nodiscard]] const Value& value(double x) const {
    return values_[static_cast<std::size_t>(x - bounds().lower)];
  }

  std::vector<Value> values_;
};

}  // namespace condflow::detail
