// How far the means of a posterior may be off, when it is a product of a learnt likelihood.
#pragma once

#include <algorithm>

#include "condflow/detail/assessment.hpp"
#include "condflow/posterior/study_posterior.hpp"

namespace condflow::detail {

/// Adding δ to a log-density moves a mean by its covariance with δ. This gives that shift for each
/// column of the draws, in its standard deviations, as the members' δ suggest for their mean.
inline VectorXd member_shifts(MatrixXd draws, MatrixXd heights) {
  for (Index k = 0; k < draws.cols(); ++k) {
    const double sd = std::sqrt(variance_of(column_of(draws, k)));
    draws.col(k) = (draws.col(k).array() - draws.col(k).mean()) /
                   (sd > 0 ? sd * real(draws.rows()) : infinity);
  }
  for (Index m = 0; m < heights.cols(); ++m) heights.col(m).array() -= heights.col(m).mean();
  const MatrixXd shifts = cross_product(heights, draws);
  VectorXd errors(draws.cols());
  for (Index k = 0; k < errors.size(); ++k)
    errors(k) = std::sqrt(variance_of(column_of(shifts, k)) / real(heights.cols() - 1));
  return errors;
}

/// Of the worst parameter's mean, from the noise of the simulations alone.
inline double simulation_variance(const StudyPosterior& posterior) {
  constexpr double row_noise = 5;  // n rows multiply the noise of N: n / N at the very best
  constexpr double for_each_further_condition = 2;
  constexpr double run_noise = 45;  // each run tells of one value of the parameters
  const Likelihood& likelihood = posterior.likelihood();
  const double further = real(std::max<Index>(likelihood.coding.conditions.size() - 1, 0));
  const double observed = real((posterior.observed().y.array() != gap_mark).count());
  return (row_noise + for_each_further_condition * further) * observed / likelihood.values +
         run_noise / real(likelihood.runs);
}

/// The simulations' noise, the members' disagreement, and what the rival adds to those. The factors
/// were set on studies with exact posteriors. `assessment` must hold the check of the table's fit.
inline void estimate_error(const StudyPosterior& posterior, const MatrixXd& draws,
                           Assessment& assessment) {
  constexpr Index most_draws = 2000;
  constexpr Index rivals_draws = 600;
  constexpr double shared_errors = 1.7;  // the members learn from the same rows, so they err alike
  constexpr double rivals_noise = 1.5;   // it is richer, and briefly trained
  const Likelihood& likelihood = posterior.likelihood();
  const MatrixXd points = spaced_rows(draws, most_draws);
  const MatrixXd heights = posterior.by_member(likelihood.members, points);
  const double noise = simulation_variance(posterior);
  Index worst = 0;
  double variance = noise;
  if (heights.cols() > 1) {
    // Two members may agree on the means by chance, and then still differ in the rest.
    const VectorXd gap = heights.col(0) - heights.rowwise().mean();
    variance +=
        square(shared_errors * std::max(member_shifts(points, heights).maxCoeff(&worst),
                                        std::sqrt(variance_of(cells(gap)) / real(points.cols()))));
  }
  if (!likelihood.rival.empty()) {
    // A pattern that the simulations lack adds up the noise of a rival's needless terms.
    const double magnified = assessment.any(Bearing::doubts_fit) ? 4 : 1;
    const MatrixXd few = spaced_rows(points, rivals_draws);
    const VectorXd own = spaced_rows(heights, rivals_draws).rowwise().mean();
    Index rivals_worst = 0;
    const double half_shift =
        member_shifts(few, side_by_side(own, posterior.by_member(likelihood.rival, few)))
            .maxCoeff(&rivals_worst);
    const double excess =
        square(half_shift) - rivals_noise * magnified * noise / likelihood.rivals_share;
    if (excess > variance) worst = rivals_worst;
    variance += std::max(excess, 0.0);
  }
  assessment.error = std::sqrt(variance);
  assessment.worst = {at(posterior.prior().names(), worst)};
}

}  // namespace condflow::detail
