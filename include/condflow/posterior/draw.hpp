// Draws of a study's posterior: by particles, or with factors by the no-U-turn sampler.
#pragma once

#include <functional>
#include <vector>

#include "condflow/posterior/fenced_groups.hpp"
#include "condflow/posterior/groups/draw_groups.hpp"
#include "condflow/posterior/particle_target.hpp"
#include "condflow/posterior/warnings.hpp"

namespace condflow::detail {

struct StudyDraws {
  NutsDraws found{};          ///< Particles count as one chain, and have no figures of a column.
  double effective_size = 0;  ///< The least of a parameter.
  std::vector<Warning> warnings{};
};

/// How much work the samplers do.
struct DrawPlan {
  Index particles = 1000;
  Patience patience{};
  Index particle_draws;
  double power = 1;  ///< Of the likelihood, for the particles.
  NutsSettings chains;
  /// Draws under a similar likelihood, from which the chains go on. They must outlive the call.
  const NutsDraws* start = nullptr;
  /// Without those: parameters for each cell, near which they start. Otherwise the prior gives
  /// some.
  MatrixXd start_near{};
  /// The nats by which a rough likelihood may misjudge a mode. Its chains then stay in theirs. At 0
  /// they leap between the modes of `start`, and so weigh them.
  double mode_error = 0;
  /// Is told the share that is done, now and then, on the calling thread. It may throw.
  std::function<void(double)> watch = [](double) {};

  static DrawPlan thorough(Index draws) {
    return {.particle_draws = draws, .chains = {.draws = draws, .doublings = 2}};
  }

  /// For proposals, which need not be exact.
  static DrawPlan brief() {
    constexpr Index few = 384;
    return {.particles = few,
            .patience = {0.5, 0.25, 8, 10},
            .particle_draws = few,
            .chains = {.draws = 60, .chains = 2, .warmup = 50, .max_depth = 5}};
  }
};

inline StudyDraws draw_particles(const StudyPosterior& posterior, const DrawPlan& plan,
                                 const Team& team, Rng& rng) {
  const ParticleTarget target(posterior, team, plan.power);
  const auto watch = [&](double beta) { together(team, [&] { plan.watch(beta); }); };
  const Sampled sampled = SequentialSampler(target, plan.particles, rng(), watch, plan.patience)
                              .draw(plan.particle_draws);
  StudyDraws draws{.effective_size = sampled.effective_size};
  draws.found.points = posterior.prior().chart().parameters_at(sampled.points);
  draws.found.chains = 1;
  if (std::optional<Warning> warning = mixing_warning(sampled))
    draws.warnings.push_back(std::move(*warning));
  return draws;
}

/// A chain cannot leave a place where the likelihood is jagged, as it is where the noise is far too
/// small for the table. So each first tries the values that the shared parameters had in some runs.
inline NutsDraws with_better_ends(NutsDraws draws, const StudyPosterior& posterior,
                                  const FencedGroups& likelihood, double mode_error) {
  constexpr double clear_gain = 10;  // nats, which a chain that mixes does not leave
  constexpr Index tried_values = 60;
  const StudyPrior& prior = posterior.prior();
  const MatrixXd runs =
      prior.chart().parameters_at(first_rows(posterior.likelihood().region.points(), tried_values));
  const auto log_likelihood = [&](const VectorXd& draw) {
    const MatrixXd x = prior.hierarchy()->inputs(draw);
    MatrixXd unused = zeros(x.rows(), x.cols());
    return likelihood(x, unused).sum();
  };
  const Index length = draws.points.rows() / draws.chains;
  for (Index chain = 0; chain < draws.chains; ++chain) {
    auto own = draws.points.middleRows(chain * length, length);
    for (Index k = 0; k < runs.cols(); ++k) {
      if (prior.hierarchy()->scope_of(at(prior.hierarchy()->input_parameters(), k)) > 0) continue;
      VectorXd draw = own.row(length - 1);
      double best = log_likelihood(draw) + clear_gain + mode_error;
      for (const double value : runs.col(k)) {
        draw(prior.column(k, 0)) = value;
        const double height = log_likelihood(draw);
        if (!(height > best)) continue;
        best = height;
        own.col(prior.column(k, 0)).setConstant(value);
      }
    }
  }
  return draws;
}

inline StudyDraws draw_chains(const StudyPosterior& posterior, const DrawPlan& plan,
                              const Team& team, Rng& rng) {
  const FencedGroups likelihood(posterior);
  const StudyPrior& prior = posterior.prior();
  GroupSampling sampling{plan.chains};
  sampling.seed = rng();
  sampling.start_near = plan.start_near;
  sampling.watcher = [&](double done) {
    plan.watch(done);
    return true;
  };
  const NutsDraws start =
      plan.start != nullptr ? with_better_ends(*plan.start, posterior, likelihood, plan.mode_error)
                            : NutsDraws();
  if (plan.start != nullptr) sampling.start = &start;
  sampling.dispersed = plan.mode_error > 0;
  if (!sampling.dispersed) sampling.leaps = leaps_between(start);
  StudyDraws draws{draw_groups(*prior.hierarchy(), std::cref(likelihood), sampling, team)};
  const SortedValues sizes(draws.found.bulk_size);
  draws.effective_size = sizes.size() > 0 ? sizes.lowest() : 0;
  draws.warnings = chain_warnings(draws.found, prior.names());
  return draws;
}

/// Particles weigh separate modes, and the no-U-turn sampler bears the many parameters of groups.
inline StudyDraws draw_posterior(const StudyPosterior& posterior, const DrawPlan& plan,
                                 const Team& team, Rng& rng) {
  return posterior.prior().hierarchy() != nullptr ? draw_chains(posterior, plan, team, rng)
                                                  : draw_particles(posterior, plan, team, rng);
}

}  // namespace condflow::detail
