#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "condflow/detail/rounding.hpp"
#include "condflow/infer/runs.hpp"
#include "condflow/two_way/blend.hpp"
#include "condflow/two_way/plan.hpp"

// How `infer` spends its budget: the rounds' sizes, their proposals, and the rows that a fit gets.

namespace condflow::detail {

/// Fewer rows than this cannot steer a round.
inline Index fewest_steering_rows(Index parameters) {
  constexpr Index for_any_fit = 40;
  constexpr Index per_parameter = 6;
  return for_any_fit + per_parameter * parameters;
}

/// The rounds that the rest of the budget is split into, evenly: five at 1000 simulations, and ten
/// at 10,000. More narrow the proposals sooner, but each costs a fit, and needs rows to steer by.
inline Index even_rounds_left(Index budget, Index spent, Index parameters) {
  constexpr double usual_budget = 1000;
  constexpr double usual_rounds = 5;
  constexpr double more_in_a_decade = 5;   // for each tenfold of the budget above the usual
  constexpr double fewer_in_a_decade = 1;  // and below it
  constexpr double fewest = 4;
  constexpr double most = 12;
  constexpr double room_for_failures = 1.5;
  const double decades = std::log10(real(budget) / usual_budget);
  const double slope = decades > 0 ? more_in_a_decade : fewer_in_a_decade;
  const double usual = std::clamp(usual_rounds + slope * decades, fewest, most);
  const double size =
      std::max(real(budget) / usual, room_for_failures * real(fewest_steering_rows(parameters)));
  return spent >= budget ? 0 : std::max<Index>(1, nearest_index(real(budget - spent) / size));
}

/// Draws from prior × likelihood^power, which is wider than the posterior. Some come from a much
/// wider law still, so that an early fit cannot lose a mode for good.
inline MatrixXd proposals(const TwoWayParts& parts, const MatrixXd& trials, Index count, Rng& rng) {
  constexpr double usual_power = 0.7;
  constexpr double wide_power = 0.2;
  constexpr double wide_share = 0.12;
  constexpr Patience brief{0.5, 0.25, 10, 10};  // proposals need not be exact, or independent
  constexpr Index particles = 512;
  const auto draws = [&](double power, Index wanted) {
    // The likelihood of one trial is learnt best from rows that are spread wider than that of many.
    const Blend blend(parts, std::nullopt, trials, power / std::sqrt(real(trials.rows())));
    return SequentialSampler(blend, particles, rng(), {}, brief).draw(wanted).points;
  };
  const Index wide = nearest_index(wide_share * real(count));
  const MatrixXd narrow = draws(usual_power, count - wide);
  const MatrixXd z = wide > 0 ? stacked(narrow, draws(wide_power, wide)) : narrow;
  return parts.chart.parameters_at(picked(z, permutation(count, rng)));
}

/// The earlier rows that the latest proposal might have drawn. The others would spend the flows on
/// what is already ruled out. A choice by x alone leaves the law of y given x as it is.
inline std::vector<Index> rows_like(const Chart& chart, const MatrixXd& latest,
                                    const MatrixXd& earlier, Rng& rng) {
  constexpr double level = 0.05;
  constexpr Index outlined_rows = 4096;  // enough for a mixture of Gaussians
  const MatrixXd z = chart.spread(first_rows(latest, outlined_rows), rng);
  const Unbounded space(chart.bounds(), z);
  const MatrixXd points = space.forward(z);
  const Index third = points.rows() / 3;
  const Outline outline(points.bottomRows(points.rows() - third), points.topRows(third), rng);
  const double lowest = SortedValues(outline.log_density(points)).quantile(level);
  const VectorXd heights = outline.log_density(space.forward(chart.spread(earlier, rng)));
  return indices_where(earlier.rows(), [&](Index i) { return heights(i) >= lowest; });
}

/// Whether most of an observation is written far more finely than this noise.
inline bool is_finer_than(const VectorXd& observed, const std::vector<Noise>& noise) {
  constexpr double far_finer = 0.01;
  const auto finer = indices_where(std::ssize(noise), [&](Index k) {
    return last_digit(observed(k)) < far_finer * at(noise, k).sd;
  });
  return 2 * finer.size() > noise.size();
}

/// The fit that gives the answer. Near the posterior, both directions are smooth and soon learnt.
inline TwoWayPlan last_plan() {
  return {.direct = {.effort = 0.6, .second_cycle = false, .soft_edges = false, .folds = 4},
          .likelihood = {.diagonal = true, .folds = 4},
          .narrow_effort = 1.2,
          .direct_tries = 200,
          .likelihood_tries = 800,
          .contests = 256,
          .thorough = false};
}

/// A fit that only steers the next round can be rough.
inline TwoWayPlan steering_plan() {
  return {.direct = {.effort = 0.4,
                     .narrow = true,
                     .second_cycle = false,
                     .soft_edges = false,
                     .members = 2,
                     .folds = 3},
          .likelihood =
              {.diagonal = true, .effort = 0.5, .second_cycle = false, .members = 2, .folds = 3},
          .narrow_effort = 1.2,
          .direct_tries = 60,
          .likelihood_tries = 100,
          .contests = 96,
          .thorough = false};
}

}  // namespace condflow::detail
