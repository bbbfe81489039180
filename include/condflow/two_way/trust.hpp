#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/evidence.hpp"
#include "condflow/detail/wording.hpp"
#include "condflow/two_way/blend.hpp"

// Reasons not to trust draws of a two-way model.

namespace condflow::detail {

inline std::optional<Warning> mixing_warning(const Sampled& sampled) {
  constexpr double least_share = 0.1;
  const double count = real(sampled.points.rows());
  if (sampled.mixed && sampled.effective_size >= least_share * count) return std::nullopt;
  return Warning{
      "not_mixed",
      {},
      {{"effective_size", sampled.effective_size}},
      sentence("the sampler has not mixed: its ", sampled.points.rows(),
               " draws are worth at most ", nearest_index(sampled.effective_size),
               " independent ones, and may miss parts of the posterior. Compare a few seeds")};
}

/// The share of the points z that lie where there were hardly any rows.
inline double share_beyond_rows(const TwoWayParts& parts, const MatrixXd& z) {
  const VectorXd heights = parts.log_rows_law(z, parts.chart.parameters_at(z));
  return real((heights.array() < parts.thin_level).count()) / real(z.rows());
}

inline std::optional<Warning> region_warning(const TwoWayParts& parts, const MatrixXd& z) {
  constexpr double most_beyond = 0.1;
  const double share = share_beyond_rows(parts, first_rows(z, 1000));
  if (share <= most_beyond) return std::nullopt;
  return Warning{
      "left_simulations",
      {},
      {{"share", share}},
      sentence("the posterior has left the region of the rows: ", as_percent(share),
               " of the draws lie where there were hardly any, so it is an extrapolation. "
               "Simulate more there")};
}

inline std::optional<Warning> reach_warning(const TwoWayParts& parts, const Prior& other) {
  constexpr double most_beyond = 0.02;
  Rng rng(0);
  const MatrixXd x = other.sample(2000, 0);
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

/// The likelihood's error is the same in every trial, so it stays while the posterior narrows. In
/// posterior standard deviations, its square is about 4 d × trials / rows from the rows' noise,
/// plus what the disagreement of the likelihood's members shows.
inline double trials_error(const TwoWayParts& parts, const MatrixXd& trials, const MatrixXd& z) {
  double squares = 4 * real(z.cols() * trials.rows()) / real(parts.info.rows);
  if (parts.trials_weight == 0) return std::sqrt(4 * squares);  // q / π̃ errs twice as much
  const std::vector<Member>& members = parts.likelihood->front.location_scale.members;
  if (members.size() < 2 || z.rows() < 100) return std::sqrt(squares);

  // Adding δ to a log-density moves a mean by its covariance with δ.
  MatrixXd points = first_rows(z, 128);
  const MatrixXd x = parts.chart.parameters_at(points);
  for (Index k = 0; k < points.cols(); ++k) {
    points.col(k).array() -= points.col(k).mean();
    points.col(k) /= std::sqrt(variance_of(column_of(points, k))) * real(points.rows());
  }
  const MatrixXd probes = parts.probes(trials);
  TwoWayParts one = parts;
  MatrixXd heights(points.rows(), std::ssize(members));
  for (Index m = 0; m < heights.cols(); ++m) {
    one.likelihood->front.location_scale.members = {at(members, m)};
    heights.col(m) = parts.trials_weight * one.log_likelihood(probes, trials.rows(), x);
  }
  const MatrixXd shifts = cross_product(heights, points);
  double worst = 0;
  for (Index k = 0; k < shifts.cols(); ++k)
    worst = std::max(worst, variance_of(column_of(shifts, k)));
  return std::sqrt(squares + worst / real(heights.cols() - 1));
}

inline std::optional<Warning> trials_warning(const TwoWayParts& parts, const MatrixXd& trials,
                                             const MatrixXd& z) {
  constexpr double most_error = 0.5;
  const double error = trials.rows() > 1 ? trials_error(parts, trials, z) : 0;
  if (error <= most_error) return std::nullopt;
  return Warning{
      "large_error",
      {},
      {{"error", error}},
      sentence(trials.rows(),
               " trials make the posterior narrower than the likelihood's error can bear: it "
               "may be off by about ",
               with_digits(error, 2), " of its standard deviations. Fit more simulations")};
}

}  // namespace condflow::detail
