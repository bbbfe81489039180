#pragma once

// A problem that needs the right feature. x is the height of the sea, and y the time within a
// month. Bumps would have to be far more than the tides, but a few waves will do.

#include <cmath>
#include <cstdint>
#include <cstdio>
#include <numbers>
#include <string_view>

#include "condflow/condflow.hpp"

namespace tides {

using Eigen::VectorXd;

/// A wave with a crest at its centre. The features see y in standard deviations, so the bandwidths
/// that the fit picks give it from about 35 to 100 crests in the month.
struct Wave {
  static constexpr std::string_view name = "wave";

  static double value(const VectorXd& z, const VectorXd& centre, double bandwidth) {
    return std::cos(pace(bandwidth) * (z - centre).norm());
  }

  static VectorXd gradient(const VectorXd& z, const VectorXd& centre, double bandwidth) {
    const double k = pace(bandwidth);
    return -k * std::sin(k * (z - centre).norm()) * (z - centre).normalized();
  }

 private:
  static double pace(double bandwidth) { return 70 / std::sqrt(std::sqrt(bandwidth)); }
};

inline constexpr double noise = 0.1;

inline condflow::Simulations simulate(Eigen::Index rows, std::uint64_t seed) {
  condflow::Rng rng(seed);
  condflow::Simulations table;
  table.x = table.y = Eigen::MatrixXd::Zero(rows, 1);
  for (Eigen::Index i = 0; i < rows; ++i) {
    const double hours = table.y(i) = rng.uniform(0, 720);
    const auto tide = [&](double period) {
      return std::sin(2 * std::numbers::pi * hours / period);
    };
    table.x(i) = rng.normal(tide(12.42) + 0.4 * tide(12), noise);
  }

  return table;
}

/// The root mean square error of a flow's medians on new rows, as a multiple of the noise.
template <condflow::FeatureType Feature>
double error_ratio(const char* name, const condflow::Layers& layers) {
  const condflow::Simulations table = simulate(3000, /*seed=*/1);
  const condflow::Simulations fresh = simulate(2000, /*seed=*/2);
  const auto flow = condflow::ConditionalFlow<double, Feature>::fit(
      table.x, table.y, {.layers = layers, .max_steps = 80});
  const Eigen::MatrixXd zero = Eigen::MatrixXd::Zero(fresh.x.rows(), 1);
  const Eigen::MatrixXd medians = flow.from_reference(zero, fresh.y).points;
  const double ratio =
      (medians - fresh.x).norm() / std::sqrt(static_cast<double>(zero.size())) / noise;
  std::printf("%-30s %11.2f %11.1f\n", name, flow.log_density(fresh.x, fresh.y).mean(), ratio);
  return ratio;
}

/// True if the waves have at most half the error of the default feature.
inline bool compare() {
  const condflow::Layers steps_alone{.kernel = false, .network = false, .mixture = false};
  std::printf("%-30s %11s %11s\n", "tides", "log-density", "error/noise");
  const double usual =
      error_ratio<condflow::GaussianFeature>("default feature, steps alone", steps_alone);
  error_ratio<condflow::GaussianFeature>("default feature, all layers", {});
  return error_ratio<Wave>("wave, steps alone", steps_alone) < usual / 2;
}

}  // namespace tides
