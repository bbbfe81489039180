#pragma once

#include <Eigen/Core>
#include <array>
#include <boost/numeric/odeint/integrate/integrate_times.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>
#include <cmath>

#include "condflow/simulate.hpp"

// Prey p₁ and predators p₂, from p(0) = (30, 1):
//
//     dp₁/dt = α p₁ − β p₁ p₂,    dp₂/dt = −γ p₂ + δ p₁ p₂
//
// The parameters are x = log (α, β, γ, δ). The data are y = log p + noise at t = 2, 4, ..., 18.

namespace lotka_volterra {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

inline constexpr double prior_variance = 0.5;
inline constexpr double noise_variance = 0.1;

inline VectorXd prior_mean() { return Eigen::Vector4d(-0.125, -3, -0.125, -3); }

inline VectorXd true_parameters() { return Eigen::Array4d(0.83, 0.041, 1.08, 0.04).log(); }

inline VectorXd observation_times() { return VectorXd::LinSpaced(9, 2, 18); }

/// log p at the given times, a column for each species. On this scale no population goes negative.
inline MatrixXd log_populations(const VectorXd& x, const VectorXd& times) {
  namespace odeint = boost::numeric::odeint;
  using State = std::array<double, 2>;
  const Eigen::Array4d rate = x.array().exp();
  const auto slope = [&](const State& log_p, State& change, double /*time*/) {
    change = {rate(0) - rate(1) * std::exp(log_p[1]), rate(3) * std::exp(log_p[0]) - rate(2)};
  };
  VectorXd stops(times.size() + 1);
  stops << 0, times;
  MatrixXd path(stops.size(), 2);
  Index row = 0;
  State state{std::log(30.0), 0};
  odeint::integrate_times(
      odeint::make_dense_output(1e-7, 1e-7, odeint::runge_kutta_dopri5<State>()), slope, state,
      stops.data(), stops.data() + stops.size(), 0.01,
      [&](const State& log_p, double /*time*/) { path.row(row++) << log_p[0], log_p[1]; });
  return path.bottomRows(times.size());
}

/// The nine values of the prey, then those of the predators.
inline VectorXd noiseless_data(const VectorXd& x) {
  return log_populations(x, observation_times()).reshaped();
}

inline VectorXd with_noise(VectorXd values, double variance, condflow::Rng& rng) {
  for (double& value : values) value += rng.normal(0, std::sqrt(variance));
  return values;
}

inline VectorXd prior(condflow::Rng& rng) { return with_noise(prior_mean(), prior_variance, rng); }

inline VectorXd simulator(const VectorXd& x, condflow::Rng& rng) {
  return with_noise(noiseless_data(x), noise_variance, rng);
}

/// Up to a constant, as is the likelihood.
inline double log_prior(const VectorXd& x) {
  return -(x - prior_mean()).squaredNorm() / (2 * prior_variance);
}

inline double log_likelihood(const VectorXd& x, const VectorXd& y) {
  return -(y - noiseless_data(x)).squaredNorm() / (2 * noise_variance);
}

}  // namespace lotka_volterra
