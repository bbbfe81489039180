#pragma once

#include <boost/math/distributions/complement.hpp>
#include <boost/math/distributions/fwd.hpp>
#include <cmath>
#include <concepts>
#include <limits>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>

#include "condflow/prior/scalar_law.hpp"

namespace condflow {

class Prior;

/// A distribution of Boost.Math, or a type with the same free functions.
template <class D>
concept DistributionType = std::copy_constructible<D> &&
    requires(const D& law, typename D::value_type x) {
  { pdf(law, x) } -> std::convertible_to<double>;
  { cdf(law, x) } -> std::convertible_to<double>;
  { quantile(law, x) } -> std::convertible_to<double>;
  { support(law).first } -> std::convertible_to<double>;
};

namespace detail {

template <class D, template <class, class> class Family>
inline constexpr bool is_family = false;

template <class Real, class Policy, template <class, class> class Family>
inline constexpr bool is_family<Family<Real, Policy>, Family> = true;

/// Boost.Math has no trait for this: its discrete laws take and give real numbers.
template <class D>
concept DiscreteDistribution = is_family<D, boost::math::bernoulli_distribution> ||
    is_family<D, boost::math::binomial_distribution> ||
    is_family<D, boost::math::geometric_distribution> ||
    is_family<D, boost::math::hypergeometric_distribution> ||
    is_family<D, boost::math::negative_binomial_distribution> ||
    is_family<D, boost::math::poisson_distribution>;

/// Whether `cdf` and `quantile` take a complement, as all of Boost.Math's own do. The call itself
/// cannot tell: Boost.Math has a catch-all for it, which recurses for ever on any other type.
template <class D>
concept HasComplements = requires {
  typename D::policy_type;
};

/// Boost.Math writes an open end as the largest, or the smallest positive, finite number.
template <std::floating_point Real>
double true_end(Real end) {
  if (end >= std::numeric_limits<Real>::max()) return infinity;
  if (end <= std::numeric_limits<Real>::lowest()) return -infinity;
  return end == std::numeric_limits<Real>::min() ? 0 : static_cast<double>(end);
}

/// Outside `DistributionLaw`, whose member of the same name would hide the free function.
template <DistributionType D>
double tail_point(const D& law, Tail tail, typename D::value_type p) {
  if constexpr (HasComplements<D>) {
    if (tail == Tail::upper) return static_cast<double>(quantile(boost::math::complement(law, p)));
  }
  return static_cast<double>(quantile(law, tail == Tail::lower ? p : 1 - p));
}

template <DistributionType D>
class DistributionLaw : public ScalarLaw {
 public:
  explicit DistributionLaw(const D& law)
      : ScalarLaw({true_end(static_cast<Real>(support(law).first)),
                   true_end(static_cast<Real>(support(law).second))},
                  DiscreteDistribution<D> ? Support::Kind::whole : Support::Kind::continuous),
        law_(law) {}

  [[nodiscard]] double log_density(double x) const override {
    try {
      return std::log(static_cast<double>(pdf(law_, static_cast<Real>(x))));
    } catch (const std::overflow_error&) {  // a pole
      return infinity;
    } catch (const std::domain_error&) {  // an open end
      return -infinity;
    }
  }

  [[nodiscard]] double log_tail(Tail tail, double x) const override {
    const auto point = static_cast<Real>(x);
    if constexpr (HasComplements<D>) {
      if (tail == Tail::upper)
        return std::log(static_cast<double>(cdf(boost::math::complement(law_, point))));
    }
    const auto below = static_cast<double>(cdf(law_, point));
    return tail == Tail::lower ? std::log(below) : std::log1p(-below);
  }

  /// Boost.Math rounds a discrete quantile outwards, which would bias the draws.
  [[nodiscard]] double quantile(Tail tail, double log_p) const override {
    if constexpr (DiscreteDistribution<D>) {
      return not_a_number;
    } else {
      return tail_point(law_, tail, static_cast<Real>(std::exp(log_p)));
    }
  }

 private:
  using Real = typename D::value_type;

  D law_;
};

}  // namespace detail

/// One parameter of `Prior::independent`: its name, its law, and the bounds it is truncated to.
class Marginal {
 public:
  template <DistributionType Distribution>
  Marginal(std::string name, const Distribution& law, Bounds truncation = {})
      : name_(std::move(name)),
        law_(std::make_shared<const detail::DistributionLaw<Distribution>>(law)),
        truncation_(truncation) {}

 private:
  friend class Prior;

  std::string name_;
  std::shared_ptr<const detail::ScalarLaw> law_;
  Bounds truncation_;
};

}  // namespace condflow
