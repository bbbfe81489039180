// Draws of a study's posterior: by particles, or with factors by the no-U-turn sampler.
#pragma once

#include <functional>
#include <vector>

#include "condflow/posterior/fenced_groups.hpp"
#include "condflow/posterior/groups/draw_groups.hpp"
#include "condflow/posterior/groups/group_evidence.hpp"
#include "condflow/posterior/particle_target.hpp"
#include "condflow/posterior/stand_ins.hpp"
#include "condflow/posterior/warnings.hpp"

namespace condflow::detail {

struct StudyDraws {
  NutsDraws found{};  ///< Each independent run of particles is a chain, and has no effective sizes.
  double effective_size = 0;  ///< The least of a parameter.
  std::vector<Warning> warnings{};
  double error = 0;        ///< That a stand-in may add to a mean, in its standard deviations.
  LogIntegral integral{};  ///< Of the prior times the mean of the members' likelihoods.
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
  bool answers = false;  ///< Whether the draws go to the user, with their R-hat and the evidence.

  static DrawPlan thorough(Index draws) {
    return {.particle_draws = draws, .chains = {.draws = draws, .doublings = 2}, .answers = true};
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
  const Index runs = plan.answers ? 2 : 1;
  StudyDraws draws;
  Sampled all;
  VectorXd integrals(runs);
  double variance = 0;
  for (Index run = 0; run < runs; ++run) {
    const auto watch = [&](double beta) {
      together(team, [&] { plan.watch((real(run) + beta) / real(runs)); });
    };
    SequentialSampler sampler(target, plan.particles, rng(), watch, plan.patience);
    integrals(run) = sampler.log_evidence();
    variance += sampler.evidence_variance();
    const Sampled own = std::move(sampler).draw(ceil_div(plan.particle_draws, runs));
    all = {stacked(all.points, own.points), all.effective_size + own.effective_size,
           all.mixed && own.mixed};
  }
  draws.effective_size = all.effective_size;
  draws.found.points = posterior.prior().chart().parameters_at(all.points);
  draws.found.chains = runs;
  draws.integral = {
      Weights(integrals).log_mean,
      std::sqrt((variance / real(runs) + variance_of(cells(integrals))) / real(runs))};
  if (runs > 1) draws.found.r_hat = convergence_of(draws.found.points, runs, thread_count()).r_hat;
  draws.warnings = chain_warnings(draws.found, posterior.prior().names());
  if (std::optional<Warning> warning = mixing_warning(all)) draws.warnings = {std::move(*warning)};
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
  const FencedGroups exact(posterior);
  const StudyPrior& prior = posterior.prior();
  GroupSampling sampling{plan.chains};
  sampling.start_near = plan.start_near;
  sampling.watcher = [&](double done) {
    plan.watch(done);
    return true;
  };
  const NutsDraws start = plan.start != nullptr
                              ? with_better_ends(*plan.start, posterior, exact, plan.mode_error)
                              : NutsDraws();
  if (plan.start != nullptr) sampling.start = &start;
  sampling.dispersed = plan.mode_error > 0;
  if (!sampling.dispersed) sampling.leaps = leaps_between(start);
  auto [found, likelihood, error] = StandIns(posterior, exact, team, rng).draw(sampling);
  StudyDraws draws{.found = std::move(found), .error = error};
  const SortedValues sizes(draws.found.bulk_size);
  draws.effective_size = sizes.size() > 0 ? sizes.lowest() : 0;
  draws.warnings = chain_warnings(draws.found, prior.names());
  if (!plan.answers) return draws;
  draws.integral =
      group_evidence(*prior.hierarchy(), likelihood, draws.found, draws.effective_size, rng);
  const MatrixXd some = spaced_rows(draws.found.points, lanes<float>);
  draws.integral.value += posterior.by_member(some).mean();  // the sampler's lacks a constant
  for (Index i = 0; i < some.rows(); ++i) {
    const MatrixXd x = prior.hierarchy()->inputs(some.row(i));
    MatrixXd unused = zeros(x.rows(), x.cols());
    draws.integral.value -= likelihood(x, unused).sum() / real(some.rows());
  }
  return draws;
}

/// Particles weigh separate modes, and the no-U-turn sampler bears the many parameters of groups.
inline StudyDraws draw_posterior(const StudyPosterior& posterior, const DrawPlan& plan,
                                 const Team& team, Rng& rng) {
  return posterior.prior().hierarchy() != nullptr ? draw_chains(posterior, plan, team, rng)
                                                  : draw_particles(posterior, plan, team, rng);
}

}  // namespace condflow::detail
