#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/assessment.hpp"
#include "condflow/detail/wording.hpp"
#include "condflow/posterior/error.hpp"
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

/// In posterior standard deviations. The likelihood's error is the same in every trial, so it stays
/// while the posterior narrows.
inline double model_error(const TwoWayParts& parts, const MatrixXd& trials, const MatrixXd& z) {
  const double noise = real(trials.rows()) * table_noise(parts.info.rows, z.cols());
  if (!parts.likelihood) return 2 * std::sqrt(noise);  // q / π̃ errs twice as much

  constexpr Index points_for_trials = 256;  // each costs a density for every trial
  constexpr Index points_for_one = 1024;
  const MatrixXd few = first_rows(z, trials.rows() > 1 ? points_for_trials : points_for_one);
  const MatrixXd x = parts.chart.parameters_at(few);
  const MatrixXd probes = parts.probes(trials);
  const auto heights_by = [&](const TwoWayParts& model) {
    return model.log_likelihood(probes, trials.rows(), x);
  };
  const VectorXd own = heights_by(parts);
  const auto change_to = [&](const VectorXd& heights) {
    VectorXd change = heights - own;
    for (double& value : cells(change)) value = std::isfinite(value) ? value : 0;
    return change;
  };
  // The mean of two members at ±δ is in doubt by the whole shift that δ makes.
  const auto shift_to = [&](const VectorXd& heights) {
    return member_shifts(few, side_by_side(change_to(heights), VectorXd(-change_to(heights))));
  };

  // The variance that the networks' training leaves in their average.
  VectorXd squares = constants(z.cols(), 0);
  if (const auto& members = parts.likelihood->front.location_scale.members; members.size() > 1) {
    TwoWayParts one = parts;
    MatrixXd changes(few.rows(), std::ssize(members));
    for (Index m = 0; m < changes.cols(); ++m) {
      one.likelihood->front.location_scale.members = {at(members, m)};
      changes.col(m) = change_to(heights_by(one));
    }
    squares = member_shifts(few, changes).cwiseAbs2();
  }
  // Both factors were set against exact posteriors. q counts by how well it did against L, and over
  // many trials its own errors add up faster.
  constexpr double undone = 2;
  constexpr double direct_share_for_one = 0.3;
  const double direct_share =
      trials.rows() > 1 ? std::min(1 - parts.weight, 0.5) : direct_share_for_one;
  // What the later half of the steps did. They stop while some of their work is undone.
  if (!parts.likelihood->steps.empty()) {
    TwoWayParts earlier = parts;
    earlier.likelihood->steps.resize(parts.likelihood->steps.size() / 2);
    squares += (undone * shift_to(heights_by(earlier))).cwiseAbs2();
  }
  if (direct_share > 0) {  // with q / π̃ in place of L
    VectorXd ratios = -real(trials.rows()) * parts.log_rows_law(few, x);
    for (Index t = 0; t < trials.rows(); ++t)
      ratios += parts.methods->log_density(parts.direct, few, trials.row(t));
    squares += (direct_share * shift_to(ratios)).cwiseAbs2();
  }
  return std::sqrt(noise + squares.maxCoeff());
}

}  // namespace condflow::detail
