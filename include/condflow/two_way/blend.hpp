#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "condflow/sampler/smc.hpp"
#include "condflow/two_way/two_way_parts.hpp"

namespace condflow::detail {

/// The posterior of a two-way model, up to a constant, in the chart's coordinates:
///
///     ℓ(x; y) = (L(y | x) S(x))^w (q(x | y) / π̃(x))^(1 − w)
///     posterior(x) ∝ prior(x) Π_t ℓ(x; y_t)^power
///
/// Neither estimate means anything where there were no rows. So unless the prior is π̃, the ratio's
/// denominator has a floor, and below that floor the posterior falls off with π̃.
class Blend : public Destination {
 public:
  /// `trials` has a row for each, as the flows see it. `other` replaces the fit's prior.
  Blend(const TwoWayParts& parts, const std::optional<Prior>& other, MatrixXd trials,
        double power = 1)
      : parts_(parts),
        prior_(other.value_or(parts.prior)),
        prior_is_rows_law_(!other && !parts.rows_law),
        trials_(std::move(trials)),
        first_trial_(first_rows(trials_, 1)),
        weight_(trials_.rows() > 1 ? parts.trials_weight : parts.weight),
        power_(power) {
    if (weight_ > 0) probes_ = parts.probes(trials_);
  }

  [[nodiscard]] std::vector<Bounds> bounds() const override {
    return parts_.chart.bounds_within(prior_.support());
  }

  /// Mostly from q. A few come from the rows' law, in case q has missed a mode.
  [[nodiscard]] MatrixXd start(Index count, Rng& rng) const override {
    const FlowMethods& methods = *parts_.methods;
    const Index wide = nearest_index(wide_share * real(count));
    const MatrixXd narrow = methods.sample(parts_.direct, first_trial_, count - wide, rng());
    const std::uint64_t seed = rng();
    const MatrixXd both = stacked(
        narrow, parts_.rows_law ? methods.sample(*parts_.rows_law, no_data(), wide, seed)
                                : parts_.chart.spread(parts_.prior.sample(wide, seed), rng));
    return picked(both, permutation(count, rng));
  }

  [[nodiscard]] Heights heights(const MatrixXd& z) const override {
    Heights all{constants(z.rows(), -infinity), constants(z.rows(), -infinity)};
    const Allowed points = allowed(z);
    if (points.places.empty()) return all;
    const VectorXd direct = log_direct(points.z, first_trial_);
    all.target = points.among_all(log_posterior(points, direct));
    for (Index i = 0; i < direct.size(); ++i) {
      const Index place = at(points.places, i);
      if (all.target(place) > -infinity)
        all.start(place) = log_start(direct(i), points.rows_law(i));
    }
    return all;
  }

  [[nodiscard]] VectorXd log_target(const MatrixXd& z) const override {
    const Allowed points = allowed(z);
    if (points.places.empty()) return constants(z.rows(), -infinity);
    const VectorXd direct = weight_ < 1 ? log_direct(points.z, first_trial_) : VectorXd();
    return points.among_all(log_posterior(points, direct));
  }

 private:
  static constexpr double wide_share = 1.0 / 16;

  /// The points that the prior allows, with their log-densities under it and under π̃.
  struct Allowed {
    Index all;
    std::vector<Index> places;
    MatrixXd z{}, x{};
    VectorXd prior{}, rows_law{};

    /// A log-density of these points as one of all points.
    [[nodiscard]] VectorXd among_all(const VectorXd& logs) const {
      VectorXd placed = constants(all, -infinity);
      for (Index i = 0; i < logs.size(); ++i) {
        if (std::isfinite(logs(i))) placed(at(places, i)) = logs(i);
      }
      return placed;
    }
  };

  [[nodiscard]] Allowed allowed(const MatrixXd& z) const {
    const MatrixXd x = parts_.chart.parameters_at(z);
    const VectorXd prior = prior_.log_density(x);
    Allowed points{z.rows(),
                   indices_where(z.rows(), [&](Index i) { return std::isfinite(prior(i)); })};
    if (points.places.empty()) return points;
    points.z = picked(z, points.places);
    points.x = picked(x, points.places);
    points.prior = picked_values(prior, points.places);
    points.rows_law = prior_is_rows_law_ ? points.prior : parts_.log_rows_law(points.z, points.x);
    return points;
  }

  [[nodiscard]] VectorXd floored(const VectorXd& rows_law) const {
    const bool cancels = prior_is_rows_law_ && trials_.rows() == 1;
    return cancels ? rows_law : VectorXd(rows_law.cwiseMax(parts_.thin_level));
  }

  /// `direct` is log q for the first trial, if w < 1.
  [[nodiscard]] VectorXd log_posterior(const Allowed& points, const VectorXd& direct) const {
    const VectorXd denominator = floored(points.rows_law);
    VectorXd logs = points.prior + points.rows_law - denominator;

    if (weight_ > 0)
      logs += power_ * weight_ * parts_.log_likelihood(probes_, trials_.rows(), points.x);
    for (Index t = 0; t < trials_.rows() && weight_ < 1; ++t) {
      const VectorXd q = t == 0 ? direct : log_direct(points.z, trials_.row(t));
      logs += power_ * (1 - weight_) * (q - denominator);
    }
    return logs;
  }

  static double log_start(double direct, double rows_law) {
    return log_sum(std::log1p(-wide_share) + direct, std::log(wide_share) + rows_law);
  }

  [[nodiscard]] VectorXd log_direct(const MatrixXd& z, const MatrixXd& y) const {
    return parts_.methods->log_density(parts_.direct, z, y);
  }

  const TwoWayParts& parts_;
  Prior prior_;
  bool prior_is_rows_law_;
  MatrixXd trials_;
  MatrixXd first_trial_;
  double weight_;
  double power_;
  MatrixXd probes_;
};

}  // namespace condflow::detail
