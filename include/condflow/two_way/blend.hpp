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
        power_(power),
        probes_(weight_ > 0 ? parts.probes(trials_) : MatrixXd()) {}

  [[nodiscard]] std::vector<Bounds> bounds() const override {
    std::vector<Bounds> both = parts_.chart.bounds();
    for (Index j = 0; j < parts_.chart.size(); ++j) {
      const Index k = at(parts_.chart.parameters(), j);
      if (parts_.chart.is_discrete(k)) continue;
      const auto [lower, upper] = at(prior_.support().bounds, k);
      at(both, j) = {std::max(at(both, j).lower, lower), std::min(at(both, j).upper, upper)};
    }
    return both;
  }

  /// Mostly from q. A few come from the rows' law, in case q has missed a mode.
  [[nodiscard]] MatrixXd start(Index count, Rng& rng) const override {
    const Engine& engine = *parts_.engine;
    const Index wide = nearest_index(wide_share * real(count));
    const MatrixXd narrow = engine.sample(parts_.direct, first_trial_, count - wide, rng());
    const std::uint64_t seed = rng();
    const MatrixXd both = stacked(
        narrow, parts_.rows_law ? engine.sample(*parts_.rows_law, no_data(), wide, seed)
                                : parts_.chart.spread(parts_.prior.sample(wide, seed), rng));
    return picked(both, permutation(count, rng));
  }

  [[nodiscard]] Heights heights(const MatrixXd& z) const override { return evaluate(z, true); }

  [[nodiscard]] VectorXd log_target(const MatrixXd& z) const override {
    return evaluate(z, false).target;
  }

 private:
  static constexpr double wide_share = 1.0 / 16;

  [[nodiscard]] Heights evaluate(const MatrixXd& all_z, bool with_start) const {
    const MatrixXd all_x = parts_.chart.parameters_at(all_z);
    const VectorXd all_priors = prior_.log_density(all_x);
    const std::vector<Index> inside =
        indices_where(all_z.rows(), [&](Index i) { return std::isfinite(all_priors(i)); });
    Heights all{constants(all_z.rows(), -infinity), constants(all_z.rows(), -infinity)};
    if (inside.empty()) return all;
    const MatrixXd z = picked(all_z, inside);
    const MatrixXd x = picked(all_x, inside);
    const VectorXd prior = picked_values(all_priors, inside);
    const VectorXd rows = prior_is_rows_law_ ? prior : parts_.log_rows_law(z, x);
    const bool guarded = !prior_is_rows_law_ || trials_.rows() > 1;
    const VectorXd floored = guarded ? VectorXd(rows.cwiseMax(parts_.thin_level)) : rows;
    const VectorXd direct = with_start || weight_ < 1 ? log_direct(z, first_trial_) : VectorXd();

    VectorXd target = prior + rows - floored;
    if (weight_ > 0) target += power_ * weight_ * parts_.log_likelihood(probes_, trials_.rows(), x);
    for (Index t = 0; t < trials_.rows() && weight_ < 1; ++t) {
      const VectorXd q = t == 0 ? direct : log_direct(z, trials_.row(t));
      target += power_ * (1 - weight_) * (q - floored);
    }
    for (Index i = 0; i < z.rows(); ++i) {
      if (!std::isfinite(target(i))) continue;
      all.target(at(inside, i)) = target(i);
      if (!with_start) continue;
      all.start(at(inside, i)) =
          log_sum(std::log1p(-wide_share) + direct(i), std::log(wide_share) + rows(i));
    }
    return all;
  }

  [[nodiscard]] VectorXd log_direct(const MatrixXd& z, const MatrixXd& y) const {
    return parts_.engine->log_density(parts_.direct, z, y);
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
