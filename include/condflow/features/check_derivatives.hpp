#pragma once

// A feature whose derivatives are not those of its values would give a wrong density in silence.

#include <Eigen/Core>
#include <string_view>

#include "condflow/detail/messages.hpp"
#include "condflow/features/concepts.hpp"

namespace condflow::detail {

/// Compares a feature's derivatives with central differences, at a few points. The tolerance is
/// wide, so that it passes an approximate formula and catches a wrong sign or factor.
template <FeatureType Feature>
void check_derivatives() {
  constexpr double h = 1e-4;
  const auto compare = [](const Eigen::Array4d& stated, const Eigen::Array4d& rise,
                          std::string_view what, std::string_view of) {
    constexpr double tolerance = 0.2;
    const Eigen::Array4d slope = rise / (2 * h);
    require(!((stated - slope).abs().sum() > tolerance * slope.abs().sum() + h), "the ", what,
            " of the feature '", Feature::name, "' is not the derivative of its ", of);
  };
  const Eigen::Array4d t(0.13, 0.41, 0.87, 2.3);
  if constexpr (RadialFeature<Feature>) {
    const auto here = Feature::profile(t);
    const auto above = Feature::profile(Eigen::Array4d(t + h));
    const auto below = Feature::profile(Eigen::Array4d(t - h));
    compare(here.first, above.value - below.value, "`first`", "`value` in t = r² / α²");
    compare(here.second, above.first - below.first, "`second`", "`first` in t = r² / α²");
  } else {
    constexpr double bandwidth = 1.3;
    const Eigen::VectorXd centre{{0.3, -0.6}};
    const Eigen::VectorXd along{{0.8, 0.6}};
    const auto value = [&](double at) -> double {
      return Feature::value(Eigen::VectorXd(at * along), centre, bandwidth);
    };
    const auto slope = [&](double at) -> double {
      const Eigen::VectorXd z = at * along;
      return Eigen::VectorXd(Feature::gradient(z, centre, bandwidth)).dot(along);
    };
    compare(t.unaryExpr(slope), (t + h).unaryExpr(value) - (t - h).unaryExpr(value), "`gradient`",
            "`value` in z");
  }
}

}  // namespace condflow::detail
