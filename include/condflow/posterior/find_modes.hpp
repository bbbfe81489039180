#pragma once

// Brief chains that find the modes of a posterior with factors, for later chains to start from.

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "condflow/posterior/draw.hpp"

namespace condflow::detail {

/// For each cell, the parameters of the run that suits its rows best. A chain that starts far from
/// the runs can be caught in a mode that the likelihood has only there.
inline MatrixXd likeliest_runs(const StudyPosterior& posterior, const MatrixXd& points) {
  const StudyPrior& prior = posterior.prior();
  const MatrixXd runs = prior.chart().parameters_at(points);
  const MatrixXd inputs = prior.chart().as_inputs(runs);
  MatrixXd best(prior.cells(), runs.cols());
  for (Index cell = 0; cell < prior.cells(); ++cell) {
    Index run = 0;
    posterior.product(posterior.likelihood().members, cell).total(inputs).maxCoeff(&run);
    best.row(cell) = runs.row(run);
  }
  return best;
}

/// Keeps a chain for each mode that is at most `mode_error` nats below the best, beyond what the
/// draws' own heights vary by.
inline NutsDraws high_modes(const StudyPosterior& posterior, const NutsDraws& draws,
                            double mode_error) {
  constexpr double negligible = 10;  // nats
  const VectorXd all = posterior.by_member(draws.points).rowwise().mean();
  const VectorXd heights = all.reshaped(all.size() / draws.chains, draws.chains).colwise().mean();
  return chain_for_each_mode(draws, heights,
                             negligible + 2 * std::sqrt(real(draws.points.cols())) + mode_error);
}

/// Eight of them start at random, and miss one of two equal modes once in 256 times.
inline constexpr Index first_chains = 10;

/// Brief chains, one for each mode. They go on from earlier ones. Without those, more chains start
/// far apart.
inline NutsDraws explore_modes(const StudyPosterior& posterior, const NutsDraws* earlier,
                               double mode_error, const Team& team, Rng& rng) {
  DrawPlan plan = DrawPlan::brief();
  const Index length = plan.chains.draws / plan.chains.chains;
  plan.chains.chains =
      std::max(plan.chains.chains, earlier != nullptr ? earlier->chains : first_chains);
  plan.chains.draws = length * plan.chains.chains;
  plan.start = earlier;

  plan.mode_error = mode_error;

  return high_modes(posterior, draw_chains(posterior, plan, team, rng).found, mode_error);
}

/// The same for a finished likelihood, whose chains must start near its runs.
inline NutsDraws modes_near_runs(const StudyPosterior& posterior, Rng& rng) {
  const MatrixXd& runs = posterior.likelihood().region.points();
  // The best of many runs nearly always lies in one mode, so most chains choose among few.
  constexpr Index many = 300;
  constexpr Index few = 4;
  std::vector<MatrixXd> chains(first_chains);
  const std::uint64_t seed = rng();
  parallel_for(first_chains, thread_count(), [&](Index c) {
    Rng own(seed, static_cast<std::uint64_t>(c));
    DrawPlan plan = DrawPlan::brief();
    plan.chains.draws /= std::exchange(plan.chains.chains, 1);
    std::vector<Index> tried = permutation(runs.rows(), own);
    tried.resize(static_cast<std::size_t>(std::min(c < 2 ? many : few, runs.rows())));
    plan.start_near = likeliest_runs(posterior, picked(runs, tried));
    at(chains, c) = draw_chains(posterior, plan, Team(), own).found.points;
  });
  NutsDraws all;
  all.chains = first_chains;
  for (const MatrixXd& chain : chains) all.points = stacked(all.points, chain);
  return high_modes(posterior, all, 0);
}

}  // namespace condflow::detail
