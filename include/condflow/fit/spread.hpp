#pragma once

#include <algorithm>
#include <cmath>

#include "condflow/fit/residuals.hpp"

// New rows land further out than the rows that a flow has seen, which would make its posteriors too
// narrow. The last layer makes up for that. It stands behind the steps: in front of them, it would
// shift the sharp structure that they have learnt.

namespace condflow::detail {

/// Means over some rows of the team, behind the steps so far. The arrays are by parameter.
struct Latents {
  double log_determinant = 0;
  Eigen::ArrayXd squares;
  Eigen::ArrayXd log_variance;  ///< With each square capped: one wild row must not widen all.
  Eigen::ArrayXd noise;         ///< The variance of that estimate.

  [[nodiscard]] double mean_log_density(const VectorXd& spread) const {
    const auto sd = spread.array();
    return log_determinant - (0.5 * squares / sd.square() + sd.log() + log_root_two_pi).sum();
  }
};

inline Latents latents_of(const FitContext& context, const Residuals<float>& rows, Range range) {
  const Index d = rows.parameters;
  const auto add_block = [&](Index offset, Index count, MatrixXd& sums) {
    const Index first = range.first + offset;
    for (Index k = 0; k < d; ++k) {
      const Eigen::ArrayXf squares =
          rows.z.col(rows.summary_size() + k).segment(first, count).array().square();
      sums(k, 0) += static_cast<double>(squares.sum());
      sums(k, 1) += static_cast<double>(squares.min(49.0F).sum());
      sums(k, 2) += static_cast<double>(squares.min(49.0F).square().sum());
    }
    sums(d, 0) += static_cast<double>(rows.log_determinant.segment(first, count).sum());
    sums(d, 1) += real(count);
  };
  const MatrixXd sums = team_sum(
      context.team, sum_blocks(range.count, context.threads, MatrixXd::Zero(d + 1, 3), add_block));
  const double n = sums(d, 1);
  const Eigen::ArrayXd variance = sums.col(1).head(d).array() / n + 1e-12;
  const Eigen::ArrayXd kurtosis = sums.col(2).head(d).array() / n / variance.square();
  return {sums(d, 0) / n, sums.col(0).head(d).array() / n, variance.log(),
          (kurtosis - 1).max(2.0) / n};
}

/// The training rows' spread, widened by the held-out rows' excess as far as noise cannot explain
/// it. Each parameter's excess is shrunk toward the common one, and that toward none.
inline VectorXd honest_spread(const Latents& training, const Latents& held_out) {
  const Eigen::ArrayXd excess = held_out.log_variance - training.log_variance;
  const Eigen::ArrayXd& noise = held_out.noise;
  const double common_noise = 1 / noise.inverse().sum();
  const double common = common_noise * (excess / noise).sum();
  const double trusted = common * square(common) / (square(common) + common_noise);
  const double variety = std::max(((excess - common).square() - noise).mean(), 0.0);
  const Eigen::ArrayXd widening = trusted + (excess - common) * variety / (variety + noise);
  return (0.5 * (training.log_variance + widening.max(0.0))).exp();
}

}  // namespace condflow::detail
