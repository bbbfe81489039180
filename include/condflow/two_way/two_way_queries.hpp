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
      : parts_(parts), other_(other), trials_(trials), blend_(parts, other, trials) {}

  [[nodiscard]] Draws<double> sample(Index count, std::uint64_t seed,
                                     const SamplerProgress& progress = {}) const {
    require(count >= 0, "the number of draws cannot be negative");
    if (count == 0) return {.points = MatrixXd(0, parts_.prior.size())};
    const Sampled sampled = run(count, seed, progress);
    Assessment found = assessment(sampled);
    constexpr Index fewest_draws = 100;  // for a covariance
    add_model_error(parts_, trials_,
                    count >= fewest_draws ? sampled.points : run(fewest_draws, seed, {}).points,
                    found);
    const PosteriorVerdict verdict = settle(std::move(found));
    return {parts_.chart.parameters_at(sampled.points), sampled.effective_size,
            warning_texts(verdict), verdict};
  }

  /// What the model alone can tell of a run of the sampler.
  [[nodiscard]] Assessment assessment(const Sampled& sampled) const {
    Assessment found{.simulations = parts_.info.rows};
    found.add(mixing_warning(sampled));
    if (other_) found.add(reach_warning(parts_, *other_));
    found.add(region_warning(parts_, sampled.points));

    return found;
  }

  /// The same draws, without the cost of their checks.
  [[nodiscard]] MatrixXd points(Index count, std::uint64_t seed) const {
    require(count >= 0, "the number of draws cannot be negative");
    return parts_.chart.parameters_at(run(count, seed, {}).points);
  }

  /// Draws that may be correlated, for a dozen densities each or a few times that.
  [[nodiscard]] MatrixXd rough_points(Index count, std::uint64_t seed,
                                      Patience brief = {0.5, 0.2, 2, 5}) const {
    constexpr Index fewest_particles = 200;  // fewer give a poor outline
    return parts_.chart.parameters_at(
        SequentialSampler(blend_, std::max(count, fewest_particles), seed, {}, brief)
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
        picked(inside, possible), [&](const MatrixXd& z) { return blend_.log_target(z); });
    VectorXd logs = constants(x.rows(), -infinity);
    for (Index i = 0; i < found.size(); ++i) logs(at(possible, i)) = found(i);
    return logs;
  }

  /// The constant comes from the sampler, and is off by about 2 / √particles.
  [[nodiscard]] VectorXd log_density(const MatrixXd& x, Index particles) const {
    return unnormalised_log_density(x).array() -
           SequentialSampler(blend_, particles, 0).log_evidence();
  }

  [[nodiscard]] VectorXd mode(std::uint64_t seed) const {
    const auto confine = [&](const MatrixXd& z) {
      return round_within<double>(z, blend_.bounds());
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
    constexpr Index fewest_particles = 256;  // fewer lose modes
    // Further draws are copies of these, moved apart.
    constexpr Index most_particles = 2048;
    const Index particles = std::clamp(count, fewest_particles, most_particles);
    const auto watch = [&](double beta) {
      require(!progress || progress(beta), "the sampler was interrupted");
    };
    return SequentialSampler(blend_, particles, seed, watch).draw(count);
  }

 private:
  const TwoWayParts& parts_;
  const std::optional<Prior>& other_;
  MatrixXd trials_;
  Blend blend_;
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

/// Another prior must be of the same parameters, and leave the same ones free.
inline void require_compatible(const TwoWayParts& parts, const Prior& other) {
  const std::vector<std::string>& names = parts.info.parameter_names;
  require(other.names() == names, "the new prior is of ", as_list(other.names()),
          ", but the model's parameters are ", as_list(names));
  const Chart chart = chart_of(other);
  require(chart.parameters() == parts.chart.parameters(),
          "the new prior must have the same shares of a total, and the same derived quantities, as "
          "the model's");
  if (!PriorAccess::law(other).derived().empty()) {  // the likelihood learnt the model's formulas
    constexpr Index probes = 16;
    const MatrixXd z = chart.centres(other.sample(probes, 0));
    require(chart.parameters_at(z).isApprox(parts.chart.parameters_at(z)),
            "the new prior derives its quantities by other formulas than the model's");
  }
  for (Index k = 0; k < other.size(); ++k) {
    require(chart.is_discrete(k) == parts.chart.is_discrete(k), "'", at(names, k), "' is ",
            chart.is_discrete(k) ? "discrete" : "continuous",
            " in the new prior, but not in the model");
    const Bounds own = at(parts.info.bounds, k);
    const Bounds next = at(other.support().bounds, k);
    require(next.lower <= own.upper && own.lower <= next.upper, "the new prior puts '",
            at(names, k), "' wholly outside the rows, which lie in [", own.lower, ", ", own.upper,
            "]");
  }
}

}  // namespace condflow::detail
