#pragma once

#include <Eigen/Core>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/prior.hpp"

// A Lotka–Volterra model of the pelts that the Hudson's Bay Company took from 1900 to 1920. The
// records are from Hewitt (1921), as tabulated by Howard (2009). The model and its prior are those
// of posteriordb's entry for them.

namespace lynx_hare {

using Eigen::Index;
using Eigen::VectorXd;

inline constexpr Index first_year = 1900;
inline constexpr Index years = 21;

/// Thousands of pelts: the hares of each year, then the lynxes.
inline VectorXd records() {
  return VectorXd{{30,   47.2, 70.2, 77.4, 36.3, 20.6, 18.1, 21.4, 22,   25.4, 27.1,
                   40.3, 57,   76.6, 52.3, 19.5, 11.2, 7.6,  14.6, 16.2, 24.7, 4,
                   6.1,  9.8,  35.2, 59.4, 41.7, 19,   13,   8.3,  9.1,  7.4,  8,
                   12.3, 19.5, 45.7, 51.1, 29.7, 15.8, 9.7,  10.1, 8.6}};
}

inline std::vector<std::string> record_names() {
  std::vector<std::string> names;
  for (const char* animal : {"hare_", "lynx_"}) {
    for (Index k = 0; k < years; ++k) names.push_back(animal + std::to_string(first_year + k));
  }
  return names;
}

inline condflow::Prior prior() {
  return condflow::Prior::parse(R"(
    hare_growth ~ normal(1, 0.5) T[0, ]
    predation ~ normal(0.05, 0.05) T[0, ]
    lynx_death ~ normal(1, 0.5) T[0, ]
    lynx_growth ~ normal(0.05, 0.05) T[0, ]
    first_hares, first_lynxes ~ lognormal(2.302585, 1)
    hare_noise, lynx_noise ~ lognormal(-1, 1)
  )");
}

/// The log of each record without its noise, by Runge–Kutta steps of a twentieth of a year.
inline VectorXd log_populations(const VectorXd& x) {
  using State = Eigen::Array2d;
  constexpr int steps_a_year = 20;
  constexpr double h = 1.0 / steps_a_year;
  const auto slope = [&](const State& s) {
    return State(x(0) - x(1) * std::exp(s(1)), x(3) * std::exp(s(0)) - x(2));
  };
  State state(std::log(x(4)), std::log(x(5)));
  VectorXd path(2 * years);
  for (Index year = 0; year < years; ++year) {
    path(year) = state(0);
    path(years + year) = state(1);
    for (int step = 0; step < steps_a_year; ++step) {
      const State a = slope(state);
      const State b = slope(state + h / 2 * a);
      const State c = slope(state + h / 2 * b);
      state += h / 6 * (a + 2 * b + 2 * c + slope(state + h * c));
    }
  }
  return path;
}

inline double noise_of(const VectorXd& x, Index record) { return x(6 + record / years); }

inline VectorXd simulator(const VectorXd& x, condflow::Rng& rng) {
  VectorXd pelts = log_populations(x);
  for (Index k = 0; k < pelts.size(); ++k)
    pelts(k) = std::exp(rng.normal(pelts(k), noise_of(x, k)));
  return pelts;
}

/// Up to a constant. Only MCMC sees it.
inline double log_likelihood(const VectorXd& x, const VectorXd& pelts) {
  const VectorXd expected = log_populations(x);
  double sum = 0;
  for (Index k = 0; k < pelts.size(); ++k) {
    const double error = (std::log(pelts(k)) - expected(k)) / noise_of(x, k);
    sum -= 0.5 * error * error + std::log(noise_of(x, k));
  }
  return sum;
}

}  // namespace lynx_hare
