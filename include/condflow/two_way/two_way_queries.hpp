#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "condflow/detail/mode.hpp"
#include "condflow/detail/streams.hpp"
#include "condflow/likelihood/other_table.hpp"
#include "condflow/posterior/error.hpp"
#include "condflow/posterior/particle_target.hpp"
#include "condflow/prior/learnt.hpp"
#include "condflow/two_way/draws.hpp"
#include "condflow/two_way/trust.hpp"
#include "condflow/two_way/two_way_rows.hpp"

namespace condflow::detail {

/// The questions that a two-way model answers about one set of trials, in double.
class TwoWayQueries {
 public:
  /// The trials are checked and coded.
  TwoWayQueries(const TwoWayParts& parts, const std::optional<Prior>& other, const MatrixXd& trials)
      : parts_(parts), other_(other), trials_(trials) {
    if (parts.by_rows(trials.rows())) {
      target_ = std::make_unique<ParticleTarget>(posterior_.emplace(posterior_of_rows()), alone_);
    } else {
      target_ = std::make_unique<Blend>(parts, other, trials);
    }
  }

  [[nodiscard]] Draws<double> sample(Index count, std::uint64_t seed,
                                     const SamplerProgress& progress = {}) const {
    if (count == 0) return {.points = MatrixXd(0, parts_.prior.size())};
    const Sampled sampled = run(count, seed, progress);
    Assessment found = assessment(sampled);
    constexpr Index fewest_draws = 100;  // for a covariance
    add_error(count >= fewest_draws ? sampled.points : run(fewest_draws, seed, {}).points, found);

    const PosteriorVerdict verdict = settle(std::move(found));
    return {parts_.chart.parameters_at(sampled.points), sampled.effective_size,
            warning_texts(verdict), verdict};
  }

  /// What the model alone can tell of a run of the sampler.
  [[nodiscard]] Assessment assessment(const Sampled& sampled) const {
    Assessment found{.simulations = parts_.info.rows};
    found.add(mixing_warning(sampled));
    if (other_ && !parts_.of_study) found.add(reach_warning(parts_, *other_));
    constexpr Index enough_draws = 1000;  // for a share
    const MatrixXd z = first_rows(sampled.points, enough_draws);
    const MatrixXd x = parts_.chart.parameters_at(z);
    found.add(
        fence_warning(posterior_ ? posterior_->fenced_share(x) : share_beyond_rows(parts_, z)));
    if (parts_.of_study) found.add(cut_off_warning(posterior_->prior(), x));

    return found;
  }

  /// The same draws, without the cost of their checks.
  [[nodiscard]] MatrixXd points(Index count, std::uint64_t seed) const {
    return parts_.chart.parameters_at(run(count, seed, {}).points);
  }

  /// Draws that may be correlated, for a dozen densities each or a few times that.
  [[nodiscard]] MatrixXd rough_points(Index count, std::uint64_t seed,
                                      Patience brief = {0.5, 0.2, 2, 5}) const {
    constexpr Index fewest_particles = 200;  // fewer give a poor outline
    return parts_.chart.parameters_at(
        SequentialSampler(*target_, std::max(count, fewest_particles), seed, {}, brief)
            .draw(count)
            .points);
  }

  [[nodiscard]] VectorXd unnormalised_log_density(const MatrixXd& x) const {
    require_numbers(x, parts_.info.parameter_names, "x", /*allow_infinite=*/true);
    const Prior& prior = other_ ? *other_ : parts_.prior;
    const MatrixXd inside = nudged_inside(x, prior.support().bounds);
    const VectorXd priors = prior.log_density(inside);
    const std::vector<Index> possible = indices_where(
        x.rows(), [&](Index i) { return priors(i) > -infinity && parts_.chart.covers(inside, i); });
    const VectorXd found = parts_.chart.over_cells(
        picked(inside, possible), [&](const MatrixXd& z) { return target_->log_target(z); });
    VectorXd logs = constants(x.rows(), -infinity);
    for (Index i = 0; i < found.size(); ++i) logs(at(possible, i)) = found(i);
    return logs;
  }

  /// The constant comes from the sampler, and is off by about 2 / √particles.
  [[nodiscard]] VectorXd log_density(const MatrixXd& x, Index particles) const {
    return unnormalised_log_density(x).array() -
           SequentialSampler(*target_, particles, 0).log_evidence();
  }

  [[nodiscard]] VectorXd mode(std::uint64_t seed) const {
    const auto confine = [&](const MatrixXd& z) {
      return round_within<double>(z, target_->bounds());
    };
    const auto height = [&](const MatrixXd& z) {
      return unnormalised_log_density(parts_.chart.parameters_at(z));
    };
    constexpr Index candidates = 1024;  // enough to start in a small, high mode
    const VectorXd best = find_mode(run(candidates, seed, {}).points, height, confine,
                                    Rng(seed, streams::mode_search));
    return vector_of(parts_.chart.parameters_at(best.transpose()));
  }

  /// Draws in the chart. The stages run on few particles, and only the last on all the draws.
  [[nodiscard]] Sampled run(Index count, std::uint64_t seed,
                            const SamplerProgress& progress) const {
    require(count >= 0, "the number of draws cannot be negative");
    constexpr Index fewest_particles = 256;  // fewer lose modes
    // Further draws are copies of these, moved apart.
    constexpr Index most_particles = 2048;
    const Index particles = std::clamp(count, fewest_particles, most_particles);
    const auto watch = [&](double beta) {
      require(!progress || progress(beta), "the sampler was interrupted");
    };
    return SequentialSampler(*target_, particles, seed, watch).draw(count);
  }

 private:
  [[nodiscard]] StudyPosterior posterior_of_rows() const {
    const Design design = trials_design(parts_.info, trials_);
    for (Index k = 0; k < design.conditions.size(); ++k)
      require_no_blank(design.conditions, k, "condition");
    require_learnt_values(*parts_.of_rows, design);
    return {other_ ? StudyPrior(*other_, {}, parts_.prior) : StudyPrior(parts_.prior, {}),
            parts_.of_rows, design};
  }

  void add_error(const MatrixXd& z, Assessment& found) const {
    if (posterior_) {
      estimate_error(*posterior_, parts_.chart.parameters_at(z), found);
      if (parts_.of_rows->has_steps())
        found.add(extrapolation_warning(*parts_.of_rows, trials_design(parts_.info, trials_)));
    } else {
      found.error = model_error(parts_, trials_, z);
    }
    if (trials_.rows() == 1) return;
    found.cause = sentence(
        trials_.rows(),
        " trials add up the likelihood's error until it is large beside the posterior's width: ");
  }

  const TwoWayParts& parts_;
  const std::optional<Prior>& other_;
  MatrixXd trials_;
  Team alone_;
  std::optional<StudyPosterior> posterior_;  // where a row's likelihood gives it
  std::unique_ptr<Destination> target_;
};

/// Particles for the constant of a log-density: of one observation, and the fewest of one of many.
inline constexpr Index most_normalising = 16'384;
inline constexpr Index fewest_normalising = 256;

/// log p(x_i | y_i). Rows with the same y share their constant.
inline VectorXd log_density_by_row(const TwoWayParts& parts, const std::optional<Prior>& other,
                                   const MatrixXd& x, const MatrixXd& y) {
  if (y.rows() == 1) return TwoWayQueries(parts, other, y).log_density(x, most_normalising);
  std::map<std::vector<double>, std::vector<Index>> by_data;
  for (Index i = 0; i < y.rows(); ++i) {
    throw_if_stopped();
    const VectorXd row = row_of(y, i);
    by_data[{row.data(), row.data() + row.size()}].push_back(i);
  }
  std::vector<std::vector<Index>> groups;
  for (auto& [data, rows] : by_data) groups.push_back(std::move(rows));
  const Index particles =
      std::max(most_normalising / std::max<Index>(std::ssize(groups), 1), fewest_normalising);
  VectorXd logs(x.rows());
  parallel_for(std::ssize(groups), thread_count(), [&](Index g) {
    const std::vector<Index>& rows = at(groups, g);
    const VectorXd found =
        TwoWayQueries(parts, other, y.row(rows.front())).log_density(picked(x, rows), particles);
    for (Index i = 0; i < found.size(); ++i) logs(at(rows, i)) = found(i);
  });
  return logs;
}

}  // namespace condflow::detail
