#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/assessment.hpp"
#include "condflow/detail/wording.hpp"
#include "condflow/posterior/warnings.hpp"
#include "condflow/two_way/blend.hpp"

// Reasons not to trust draws of a two-way model.

namespace condflow::detail {

/// The share of the points z that lie where there were hardly any rows.
inline double share_beyond_rows(const TwoWayParts& parts, const MatrixXd& z) {
  const VectorXd heights = parts.log_rows_law(z, parts.chart.parameters_at(z));
  return real((heights.array() < parts.thin_level).count()) / real(z.rows());
}

inline std::optional<Warning> reach_warning(const TwoWayParts& parts, const Prior& other) {
  constexpr double most_beyond = 0.02;
  constexpr Index enough_draws = 2000;  // for so small a share
  Rng rng(0);
  const MatrixXd x = other.sample(enough_draws, 0);
  const MatrixXd covered =
      picked(x, indices_where(x.rows(), [&](Index i) { return parts.chart.covers(x, i); }));
  const double share = covered.rows() == 0
                           ? 1
                           : 1 - (1 - share_beyond_rows(parts, parts.chart.spread(covered, rng))) *
                                     real(covered.rows()) / real(x.rows());
  if (share <= most_beyond) return std::nullopt;
  return Warning{"prior_past_simulations",
                 {},
                 {{"share", share}},
                 sentence("the new prior reaches past the rows: ", as_percent(share),
                          " of it lies where there were hardly any, and the posterior is cut off "
                          "there. Simulate from the new prior")};
}

/// How far other estimates of the likelihood would move the means of the draws z, in their standard
/// deviations. Adding δ to a log-density moves a mean by its covariance with δ.
class Sensitivity {
 public:
  Sensitivity(const TwoWayParts& parts, const MatrixXd& trials, const MatrixXd& z)
      : parts_(parts),
        trials_(trials),
        probes_(parts.probes(trials)),
        z_(first_rows(z, trials.rows() > 1 ? points_for_trials : points_for_one)),
        x_(parts.chart.parameters_at(z_)),
        scores_(z_),
        heights_(parts.log_likelihood(probes_, trials.rows(), x_)) {
    for (Index k = 0; k < scores_.cols(); ++k) {
      scores_.col(k).array() -= scores_.col(k).mean();
      if (const double size = scores_.col(k).norm(); size > 0)
        scores_.col(k) /= size * std::sqrt(real(z_.rows()));
    }
  }

  /// The variance that the networks' training leaves in their average.
  [[nodiscard]] VectorXd between_members() const {
    const std::vector<Member>& members = parts_.likelihood->front.location_scale.members;
    if (members.size() < 2) return constants(z_.cols(), 0);
    TwoWayParts one = parts_;
    MatrixXd shifts(z_.cols(), std::ssize(members));
    for (Index m = 0; m < shifts.cols(); ++m) {
      one.likelihood->front.location_scale.members = {at(members, m)};
      shifts.col(m) = shift_to(one.log_likelihood(probes_, trials_.rows(), x_));
    }
    shifts.colwise() -= shifts.rowwise().mean().eval();
    return shifts.rowwise().squaredNorm() / real(shifts.cols() * (shifts.cols() - 1));
  }

  /// What the later half of the steps did. They stop while some of their work is undone.
  [[nodiscard]] VectorXd by_last_steps() const {
    TwoWayParts earlier = parts_;
    std::vector<Step>& steps = earlier.likelihood->steps;
    steps.resize(steps.size() / 2);
    return shift_to(earlier.log_likelihood(probes_, trials_.rows(), x_));
  }

  /// With q / π̃ in place of L.
  [[nodiscard]] VectorXd by_direct_flow() const {
    VectorXd ratios = -real(trials_.rows()) * parts_.log_rows_law(z_, x_);
    for (Index t = 0; t < trials_.rows(); ++t)
      ratios += parts_.methods->log_density(parts_.direct, z_, trials_.row(t));
    return shift_to(ratios);
  }

 private:
  static constexpr Index points_for_trials = 256;  ///< Each costs a density for every trial.
  static constexpr Index points_for_one = 1024;

  [[nodiscard]] VectorXd shift_to(const VectorXd& heights) const {
    VectorXd change = heights - heights_;
    for (double& value : cells(change)) value = std::isfinite(value) ? value : 0;
    return cross_product(scores_, change);
  }

  const TwoWayParts& parts_;
  const MatrixXd& trials_;
  MatrixXd probes_, z_, x_;
  MatrixXd scores_;  // z standardised, over the number of points
  VectorXd heights_;
};

/// In posterior standard deviations. The likelihood's error is the same in every trial, so it stays
/// while the posterior narrows: the rows' noise alone makes its square about 4 d × trials / rows.
inline double model_error(const TwoWayParts& parts, const MatrixXd& trials, const MatrixXd& z) {
  constexpr double noise_per_parameter = 4;
  const double noise = noise_per_parameter * real(z.cols() * trials.rows()) / real(parts.info.rows);
  if (!parts.likelihood) return 2 * std::sqrt(noise);  // q / π̃ errs twice as much

  const Sensitivity shifts(parts, trials, z);
  // Both factors were set against exact posteriors. q counts by how well it did against L, and over
  // many trials its own errors add up faster.
  constexpr double undone = 2;
  constexpr double direct_share_for_one = 0.3;
  const double direct_share =
      trials.rows() > 1 ? std::min(1 - parts.weight, 0.5) : direct_share_for_one;
  VectorXd squares = shifts.between_members();
  if (!parts.likelihood->steps.empty()) squares += (undone * shifts.by_last_steps()).cwiseAbs2();
  if (direct_share > 0) squares += (direct_share * shifts.by_direct_flow()).cwiseAbs2();
  return std::sqrt(noise + squares.maxCoeff());
}

}  // namespace condflow::detail
