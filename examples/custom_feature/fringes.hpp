#pragma once

// A problem that needs the right feature. Two plane waves interfere on a screen, and x is the
// brightness at the place y. Bumps would have to be as many as the fringes' spots.

#include <cmath>
#include <cstdint>
#include <cstdio>
#include <string_view>

#include "condflow/condflow.hpp"

namespace fringes {

using Eigen::VectorXd;

/// A plane wave that runs toward its centre. A narrower bandwidth makes it shorter.
struct Wave {
  static constexpr std::string_view name = "wave";

  static double value(const VectorXd& z, const VectorXd& centre, double bandwidth) {
    return std::cos(pace(centre, bandwidth) * (z - centre).dot(centre));
  }

  static VectorXd gradient(const VectorXd& z, const VectorXd& centre, double bandwidth) {
    const double k = pace(centre, bandwidth);
    return -k * std::sin(k * (z - centre).dot(centre)) * centre;
  }

 private:
  static double pace(const VectorXd& centre, double bandwidth) {
    return 12 / (std::sqrt(bandwidth) * (centre.norm() + 1e-9));
  }
};

inline constexpr double noise = 0.1;

inline condflow::Simulations simulate(Eigen::Index rows, std::uint64_t seed) {
  condflow::Rng rng(seed);
  condflow::Simulations table{Eigen::MatrixXd(rows, 1), Eigen::MatrixXd(rows, 2)};
  for (Eigen::Index i = 0; i < rows; ++i) {
    const double a = table.y(i, 0) = rng.uniform(-1, 1);
    const double b = table.y(i, 1) = rng.uniform(-1, 1);
    table.x(i, 0) = rng.normal(std::sin(19 * a + 11 * b) + std::sin(21 * b - 8 * a), noise);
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
  std::printf("%-30s %11s %11s\n", "fringes", "log-density", "error/noise");
  const double usual =
      error_ratio<condflow::GaussianFeature>("default feature, steps alone", steps_alone);
  error_ratio<condflow::GaussianFeature>("default feature, all layers", {});
  return error_ratio<Wave>("wave, steps alone", steps_alone) < usual / 2;
}

}  // namespace fringes
