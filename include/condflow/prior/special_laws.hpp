#pragma once

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <limits>

#include "condflow/prior/elementary_laws.hpp"
#include "condflow/prior/scalar_law.hpp"

// The laws whose tails are incomplete gamma and beta functions. These are slow to compile.

namespace condflow::detail {

/// Works in double, and overflows to infinity.
using MathPolicy = boost::math::policies::policy<
    boost::math::policies::promote_double<false>,
    boost::math::policies::overflow_error<boost::math::policies::ignore_error>>;

/// Unlike std::lgamma, this writes to no global.
inline double log_gamma(double x) { return boost::math::lgamma(x, MathPolicy()); }

inline double log_beta(double a, double b) {
  return log_gamma(a) + log_gamma(b) - log_gamma(a + b);
}

class GammaLaw : public ScalarLaw {
 public:
  GammaLaw(double shape, double rate)
      : ScalarLaw({0, infinity}),
        shape_(shape),
        rate_(rate),
        log_scale_(shape * std::log(rate) - log_gamma(shape)) {}

  [[nodiscard]] double log_density(double x) const override {
    return log_scale_ + (shape_ - 1) * std::log(x) - rate_ * x;
  }
  [[nodiscard]] double log_tail(Tail tail, double x) const override {
    const double z = std::min(rate_ * x, std::numeric_limits<double>::max());
    return std::log(tail == Tail::lower ? boost::math::gamma_p(shape_, z, MathPolicy())
                                        : boost::math::gamma_q(shape_, z, MathPolicy()));
  }
  [[nodiscard]] double quantile(Tail tail, double log_p) const override {
    const double p = std::exp(log_p);
    return (tail == Tail::lower ? boost::math::gamma_p_inv(shape_, p, MathPolicy())
                                : boost::math::gamma_q_inv(shape_, p, MathPolicy())) /
           rate_;
  }

 private:
  double shape_;
  double rate_;
  double log_scale_;
};

class BetaLaw : public ScalarLaw {
 public:
  BetaLaw(double a, double b) : ScalarLaw({0, 1}), a_(a), b_(b), log_scale_(-log_beta(a, b)) {}

  [[nodiscard]] double log_density(double x) const override {
    return log_scale_ + (a_ - 1) * std::log(x) + (b_ - 1) * std::log1p(-x);
  }
  [[nodiscard]] double log_tail(Tail tail, double x) const override {
    return std::log(tail == Tail::lower ? boost::math::ibeta(a_, b_, x, MathPolicy())
                                        : boost::math::ibetac(a_, b_, x, MathPolicy()));
  }
  [[nodiscard]] double quantile(Tail tail, double log_p) const override {
    const double p = std::exp(log_p);
    return tail == Tail::lower ? boost::math::ibeta_inv(a_, b_, p, MathPolicy())
                               : boost::math::ibetac_inv(a_, b_, p, MathPolicy());
  }

 private:
  double a_;
  double b_;
  double log_scale_;
};

/// With z = (x − μ) / (σ √ν), the mass beyond ±z is I(ν/2, ½) at w = 1 / (1 + z²).
class StudentLaw : public ScalarLaw {
 public:
  StudentLaw(double nu, double mu, double sigma)
      : ScalarLaw({}),
        half_nu_(nu / 2),
        mu_(mu),
        scale_(sigma * std::sqrt(nu)),
        log_peak_(-std::log(scale_) - log_beta(half_nu_, 0.5)) {}

  [[nodiscard]] double log_density(double x) const override {
    return log_peak_ - (half_nu_ + 0.5) * log1p_square(x - mu_, scale_);
  }
  [[nodiscard]] double log_tail(Tail tail, double x) const override {
    const double z = outward(tail) * (x - mu_) / scale_;
    const double w = 1 / (1 + z * z);
    const double beyond = std::abs(z) > 1
                              ? boost::math::ibeta(half_nu_, 0.5, w, MathPolicy())
                              : boost::math::ibetac(0.5, half_nu_, z * z * w, MathPolicy());
    return z > 0 ? std::log(beyond / 2) : std::log1p(-beyond / 2);
  }
  [[nodiscard]] double quantile(Tail tail, double log_p) const override {
    const double p = std::exp(log_p);
    double one_minus_w = 0;
    const double w =
        boost::math::ibeta_inv(half_nu_, 0.5, 2 * std::min(p, 1 - p), &one_minus_w, MathPolicy());
    return mu_ + outward(tail) * std::copysign(scale_ * std::sqrt(one_minus_w / w), 0.5 - p);
  }

 private:
  double half_nu_;
  double mu_;
  double scale_;
  double log_peak_;
};

class PoissonLaw : public ScalarLaw {
 public:
  explicit PoissonLaw(double rate)
      : ScalarLaw({0, infinity}, Support::Kind::whole), rate_(rate), log_rate_(std::log(rate)) {}

  [[nodiscard]] double log_density(double k) const override {
    return k * log_rate_ - rate_ - log_gamma(k + 1);
  }
  [[nodiscard]] double log_tail(Tail tail, double k) const override {
    return std::log(tail == Tail::lower ? boost::math::gamma_q(k + 1, rate_, MathPolicy())
                                        : boost::math::gamma_p(k + 1, rate_, MathPolicy()));
  }

 private:
  double rate_;
  double log_rate_;
};

}  // namespace condflow::detail
