// Reasons not to trust a sampler's draws.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "condflow/detail/wording.hpp"
#include "condflow/posterior/study_posterior.hpp"
#include "condflow/sampler/nuts.hpp"
#include "condflow/sampler/smc.hpp"
#include "condflow/verdict.hpp"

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

inline std::vector<Warning> chain_warnings(const NutsDraws& draws,
                                           const std::vector<std::string>& names) {
  constexpr double most_r_hat = 1.05;
  constexpr double most_diverged = 0.02;  // fewer move no mean by much, and are in the report
  std::vector<Warning> warnings;
  std::vector<std::string> apart;
  double worst = 0;
  for (Index k = 0; k < draws.r_hat.size(); ++k) {
    if (!(draws.r_hat(k) > most_r_hat)) continue;
    apart.push_back(at(names, k));
    worst = std::max(worst, draws.r_hat(k));
  }
  if (!apart.empty()) {
    warnings.push_back(
        {"not_mixed",
         apart,
         {{"r_hat", worst}},
         sentence("the sampler's chains disagree on ", as_list(apart), " (R-hat ",
                  with_digits(worst, 3),
                  "). Ask for more draws, and look for modes that the prior could rule out")});
  }
  const double share = real(draws.divergences) / real(draws.points.rows());
  if (share > most_diverged) {
    warnings.push_back({"divergences",
                        {},
                        {{"share", share}},
                        sentence(as_percent(share),
                                 " of the sampler's transitions diverged, so it may miss a narrow "
                                 "part of the posterior. A prior that keeps "
                                 "spreads away from 0, or more simulations, may cure that")});
  }
  return warnings;
}

/// What Stan would point out, short of the thresholds that doubt the draws.
inline std::vector<std::string> chain_notes(const NutsDraws& draws,
                                            const std::vector<std::string>& names) {
  std::vector<std::string> notes;
  const std::vector<Index> apart =
      indices_where(draws.r_hat.size(), [&](Index k) { return draws.r_hat(k) > settled_r_hat; });
  if (!apart.empty()) {
    notes.push_back(sentence("R-hat stays over ", settled_r_hat, " for ",
                             as_list(names_at(names, apart)), " (at most ",
                             with_digits(draws.largest_r_hat(), 4), "). More draws may lower it"));
  }
  const std::string of_all = sentence(" of the ", draws.points.rows(), " draws");
  if (draws.divergences > 0) {
    notes.push_back(sentence(
        draws.divergences, of_all,
        " had a divergent transition, so the sampler may miss a narrow part of the posterior"));
  }
  if (draws.cut_short > 0) {
    notes.push_back(
        sentence(draws.cut_short, of_all,
                 " hit the sampler's limit of depth, which slows its mixing but does not bias it"));
  }
  return notes;
}

inline std::optional<Warning> fence_warning(double share) {
  constexpr double most_beyond = 0.1;
  if (share <= most_beyond) return std::nullopt;
  return Warning{
      "left_simulations",
      {},
      {{"share", share}},
      sentence("the posterior has left the region of the simulations: ", as_percent(share),
               " of the draws lie where there were hardly any, so it is an extrapolation. "
               "Simulate more there, as infer does when its budget is raised")};
}

/// A new prior may reach past a bound of the one that the runs came from. That matters if over one
/// draw in a hundred lies within half a standard deviation of the bound.
inline std::optional<Warning> cut_off_warning(const StudyPrior& prior, const MatrixXd& draws) {
  constexpr double tail = 0.01;
  const Chart& chart = prior.chart();
  const std::vector<Bounds> learnt = chart.bounds();
  Warning warning{"prior_past_simulations"};
  for (Index j = 0; j < chart.size(); ++j) {
    const Index k = at(chart.parameters(), j);
    const Bounds wanted = at(prior.support().bounds, k);
    const auto [lower, upper] = at(learnt, j);
    for (Index cell = 0; cell < prior.cells() && (wanted.lower < lower || wanted.upper > upper);
         ++cell) {
      const MatrixXd own = prior.parameters(draws, cell);
      const std::span<const double> values = column_of(own, k);
      const double near = chart.is_discrete(k) ? 1 : 0.5 * std::sqrt(variance_of(values));
      const SortedValues sorted(values);
      if ((wanted.lower < lower && sorted.quantile(tail) < lower + near) ||
          (wanted.upper > upper && sorted.quantile(1 - tail) > upper - near)) {
        warning.columns.push_back(at(prior.parameter_names(), k));
        break;
      }
    }
  }
  if (warning.columns.empty()) return std::nullopt;
  warning.text = "the new prior reaches past the simulations in " + as_list(warning.columns) +
                 ", and the posterior is cut off there. Run `infer` again with the new prior";
  return warning;
}

}  // namespace condflow::detail
