#pragma once

// Random steps, and their features written out the plain way.

#include <boost/math/special_functions/erf.hpp>
#include <cmath>
#include <numbers>

#include "condflow/detail/random.hpp"
#include "condflow/features/erf.hpp"
#include "condflow/features/gaussian.hpp"
#include "condflow/features/inverse_multiquadric.hpp"
#include "condflow/features/polynomial.hpp"
#include "condflow/transport/curvature.hpp"
#include "condflow/transport/step.hpp"

namespace steps {

using condflow::ErfFeature;
using condflow::GaussianFeature;
using condflow::InverseMultiquadricFeature;
using condflow::Rng;
using condflow::detail::Step;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Quartic = condflow::PolynomialFeature<4>;

/// A general feature that gives no Hessian.
struct Wave {
  static constexpr std::string_view name = "wave";
  static double value(const VectorXd& z, const VectorXd& c, double a) {
    return std::sin(z.dot(c) / a);
  }
  static VectorXd gradient(const VectorXd& z, const VectorXd& c, double a) {
    return std::cos(z.dot(c) / a) / a * c;
  }
};

/// F from its definition, without the library's kernels.
template <class Feature>
double plain_value(const VectorXd& z, const VectorXd& centre, double alpha) {
  const double r = (z - centre).norm() / alpha;
  if constexpr (std::same_as<Feature, GaussianFeature>) {
    return std::exp(-r * r / 2);
  } else if constexpr (std::same_as<Feature, ErfFeature>) {
    return r * boost::math::erf(r) + std::exp(-r * r) * std::numbers::inv_sqrtpi;
  } else if constexpr (std::same_as<Feature, InverseMultiquadricFeature>) {
    return 1 / std::sqrt(1 + r * r);
  } else {
    return Feature::value(z, centre, alpha);
  }
}

/// All F_j at a row of z.
template <class Feature>
VectorXd plain_values(const Step& step, const VectorXd& z) {
  VectorXd view(step.dimension());
  for (Index k = 0; k < view.size(); ++k)
    view(k) = step.scales(k) * z(condflow::detail::at(step.columns, k));
  VectorXd values(step.features());
  for (Index j = 0; j < values.size(); ++j)
    values(j) = plain_value<Feature>(view, step.centres.row(j), step.bandwidths(j));
  return values;
}

/// Central differences, with a column for each coordinate of z.
template <class Function>
MatrixXd differences(const Function& f, const VectorXd& z, double h = 1e-5) {
  MatrixXd jacobian(f(z).size(), z.size());
  for (Index k = 0; k < z.size(); ++k) {
    const VectorXd shift = h * VectorXd::Unit(z.size(), k);
    jacobian.col(k) = (f(z + shift) - f(z - shift)) / (2 * h);
  }
  return jacobian;
}

/// Random features under the cost with these weights, with β as large as is allowed.
template <class Feature>
Step random_step(const VectorXd& weights, Index features, Rng& rng) {
  Step step = condflow::detail::step_for_cost(weights);
  step.centres = condflow::detail::normal_matrix(features, weights.size(), rng);
  step.bandwidths.resize(features);
  for (double& alpha : step.bandwidths) alpha = rng.uniform(0.5, 2);
  for (Index k = step.moved(); k < step.dimension(); ++k) step.scales(k) = rng.uniform(0.5, 2);
  step.beta = condflow::detail::normal_matrix(features, 1, rng);
  step.beta *= condflow::detail::largest_safe_rate<Feature, double>(step, rng(), 1);
  return step;
}

}  // namespace steps
