#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <span>

#include "condflow/detail/evaluate.hpp"
#include "condflow/fit/columns.hpp"

// The table as the steps see it, and the last adjustments of the front that make it so.

namespace condflow::detail {

/// A row z = (s, u) for each row of the table, and the log-determinant of x → u.
template <std::floating_point T>
struct Residuals {
  Eigen::MatrixX<T> z;
  Eigen::VectorX<T> log_determinant;
  Index parameters = 0;
  Index training = 0;  ///< The rows after these are held out.

  [[nodiscard]] Index summary_size() const { return z.cols() - parameters; }
  [[nodiscard]] Index held_out() const { return z.rows() - training; }
};

/// Fills some rows of `out`, as the given members see them.
template <std::floating_point T>
void fill_residuals(const FitContext& context, const Table& table, const Front& front,
                    std::span<const Member> voters, Range range, Residuals<T>& out) {
  for_blocks(range.count, context.threads, [&](Index offset, Index count) {
    const Range block{range.first + offset, count};
    const Conditioning given =
        front.location_scale.condition<T>(table.read(table.y, block), voters);
    VectorXd log_determinant = VectorXd::Zero(count);
    const MatrixXd u = front.forward(given, table.read(table.x, block), log_determinant);
    out.z.middleRows(block.first, count) = join<T>(front.summary(given), u);
    out.log_determinant.segment(block.first, count) = log_determinant.cast<T>();
  });
}

/// A cross-fitted row is seen by the member that left it out; any other row by all members.
template <std::floating_point T>
Residuals<T> residuals_of(const FitContext& context, const Table& table, const Split& split,
                          const Front& front) {
  Residuals<T> out{Eigen::MatrixX<T>(split.rows, front.summary_size() + front.parameters()),
                   Eigen::VectorX<T>(split.rows), front.parameters(), split.training};
  const std::span<const Member> members = front.location_scale.members;
  for (Index k = 0; k < split.folds; ++k) {
    if (split.cross_fitted()) {
      fill_residuals(context, table, front, {&at(members, k), 1}, split.fold(k), out);
    } else {
      fill_residuals(context, table, front, members, {0, split.rows}, out);
    }
  }
  return out;
}

/// Chooses what the steps condition on: the means and scales that depend on y, and y itself where
/// it is short or nothing sums it up.
inline void choose_summary(const FitContext& context, const Table& table, Front& front) {
  const LocationScale& layer = front.location_scale;
  const MatrixXd y = table.sample(context.team, table.y, 4 * block_rows);
  const MatrixXd summary = front.raw_summary(layer.condition<float>(y, layer.members));
  const Index d = front.parameters();
  const Index m = layer.network_inputs.size();
  const bool with_data = layer.has_network() ? m <= 4 : m <= 32 || !layer.has_linear();
  front.summary_scaling = {};
  for (Index k = 0; k < 2 * d + (with_data ? m : 0); ++k) {
    const bool varies = summary.col(k).maxCoeff() - summary.col(k).minCoeff() > 1e-6;
    if (k < 2 * d && !varies) continue;
    front.summary_scaling.columns.push_back(k);
    front.summary_scaling.warps.push_back(k < 2 * d ? plain_warp(summary.col(k)) : Warp{});
  }
}

/// For each parameter over some rows of the team: the mean of u² and that mean's variance.
template <std::floating_point T>
MatrixXd mean_squares(const Team& team, const Residuals<T>& residuals, Range range) {
  MatrixXd sums = MatrixXd::Zero(residuals.parameters, 3);
  for (Index k = 0; k < sums.rows(); ++k) {
    for (Index i = range.first; i < range.first + range.count; ++i) {
      const double squared =
          square(static_cast<double>(residuals.z(i, residuals.summary_size() + k)));
      sums(k, 0) += std::min(squared, 100.0);  // one wild row must not widen every posterior
      sums(k, 1) += square(std::min(squared, 100.0));
    }
    sums(k, 2) = real(range.count);
  }
  sums = team_sum(team, sums);
  const double n = sums(0, 2);
  sums /= n;
  sums.col(1) = (sums.col(1) - sums.col(0).cwiseAbs2()) / n;
  return sums;
}

/// The residuals of new rows are larger than those of the rows that the networks saw. This widens
/// the front until new rows look as the training rows did, and returns rows that all look so.
template <std::floating_point T>
Residuals<T> calibrated_residuals(const FitContext& context, const Table& table, const Split& split,
                                  Front& front) {
  Residuals<T> residuals = residuals_of<T>(context, table, split, front);
  LocationScale& layer = front.location_scale;
  if (!layer.has_network()) return residuals;

  if (split.cross_fitted()) {
    const MatrixXd honest = mean_squares(context.team, residuals, {0, split.rows});
    layer.calibration = -0.5 * honest.col(0).array().max(1e-4).log();
    residuals = residuals_of<T>(context, table, split, front);
    layer.calibration.array() += 0.0;
    return residuals;
  }
  const MatrixXd seen = mean_squares(context.team, residuals, {0, split.training});
  const MatrixXd honest = mean_squares(context.team, residuals, split.fold(0));
  const Eigen::ArrayXd excess = (honest.col(0).array() / seen.col(0).array()).log();
  const Eigen::ArrayXd noise = honest.col(1).array() / honest.col(0).array().square() + 1e-12;
  // Each parameter's excess is shrunk toward the common one, as far as noise explains the gap.
  const double common = (excess / noise).sum() / noise.inverse().sum();
  const double spread = std::max(((excess - common).square() - noise).mean(), 0.0);
  layer.calibration = -0.5 * (common + (excess - common) * spread / (spread + noise)).max(0.0);
  fill_residuals(context, table, front, layer.members, split.fold(0), residuals);
  return residuals;
}

}  // namespace condflow::detail
