#pragma once

#include <algorithm>
#include <cmath>

#include "condflow/fit/front/residuals.hpp"

// New rows land further out than the rows that a flow has seen, which would make its posteriors too
// narrow. The last layer makes up for that. It stands behind the steps: in front of them, it would
// shift the sharp structure that they have learnt.

namespace condflow::detail {

/// Means over some rows of the team, behind the steps so far. The vectors are by parameter.
struct Latents {
  double log_determinant = 0;
  VectorXd squares;
  VectorXd log_variance;  ///< With each square capped: one wild row must not widen all.
  VectorXd noise;         ///< The variance of that estimate.

  [[nodiscard]] double mean_log_density(const VectorXd& spread) const {
    double sum = log_determinant;
    for (Index k = 0; k < spread.size(); ++k) {
      sum -= 0.5 * squares(k) / square(spread(k)) + std::log(spread(k)) + log_root_two_pi;
    }
    return sum;
  }
};

inline Latents latents_of(const FitContext& context, const Residuals<float>& rows, Range range) {
  constexpr float largest_square = 49;      // an outlier beyond 7 sd must not set the spread
  constexpr double least_variance = 1e-12;  // against 0 / 0
  const Index d = rows.parameters;
  const auto add_block = [&](Index offset, Index size, MatrixXd& sums) {
    for_tiles<float>(range.first + offset, size, [&](Index row, Index count) {
      const Tile<float> live = live_lanes<float>(count);
      const auto total = [&](const Tile<float>& values) {
        return static_cast<double>((live * values).sum());
      };
      for (Index k = 0; k < d; ++k) {
        const Tile<float> squares =
            Tile<float>::load(&rows.z(row, rows.summary_size() + k), count).square();
        sums(k, 0) += total(squares);
        sums(k, 1) += total(squares.min(largest_square));
        sums(k, 2) += total(squares.min(largest_square).square());
      }
      sums(d, 0) += total(Tile<float>::load(&rows.log_determinant(row), count));
      sums(d, 1) += real(count);
    });
  };
  const MatrixXd sums =
      team_sum(context.team, sum_blocks(range.count, context.threads, zeros(d + 1, 3), add_block));
  const double n = sums(d, 1);
  Latents latents{sums(d, 0) / n, constants(d, 0), constants(d, 0), constants(d, 0)};
  for (Index k = 0; k < d; ++k) {
    const double variance = sums(k, 1) / n + least_variance;
    const double kurtosis = sums(k, 2) / n / square(variance);
    latents.squares(k) = sums(k, 0) / n;
    latents.log_variance(k) = std::log(variance);
    latents.noise(k) = std::max(kurtosis - 1, 2.0) / n;
  }
  return latents;
}

/// The training rows' spread, widened by the held-out rows' excess as far as noise cannot explain
/// it. Each parameter's excess is shrunk toward the common one, and that toward none.
inline VectorXd honest_spread(const Latents& training, const Latents& held_out) {
  const VectorXd& noise = held_out.noise;
  const Index d = noise.size();
  const auto excess = [&](Index k) { return held_out.log_variance(k) - training.log_variance(k); };
  double precision = 0;
  for (Index k = 0; k < d; ++k) precision += 1 / noise(k);
  double common = 0;
  for (Index k = 0; k < d; ++k) common += excess(k) / noise(k) / precision;
  const double trusted = common * square(common) / (square(common) + 1 / precision);
  double variety = 0;
  for (Index k = 0; k < d; ++k) variety += (square(excess(k) - common) - noise(k)) / real(d);
  variety = std::max(variety, 0.0);

  VectorXd spread(d);
  for (Index k = 0; k < d; ++k) {
    const double widening = trusted + (excess(k) - common) * variety / (variety + noise(k));
    spread(k) = std::exp(0.5 * (training.log_variance(k) + std::max(widening, 0.0)));
  }
  return spread;
}

}  // namespace condflow::detail
