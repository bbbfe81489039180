// How far the means of a posterior may be off, when it is a product of a row's learnt likelihood.
#pragma once

#include <algorithm>
#include <cmath>

#include "condflow/detail/product.hpp"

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

/// What a likelihood was learnt from.
struct Learnt {
  Index runs;
  double observed_per_simulated;  ///< Values.
  Index conditions;

  /// Of the worst parameter's mean, from the noise of the simulations alone.
  [[nodiscard]] double variance() const {
    constexpr double row_noise = 5;  // n rows multiply the noise of N: n / N at the very best
    constexpr double for_each_further_condition = 2;
    constexpr double run_noise = 45;  // each run tells of one value of the parameters
    const double further = real(std::max<Index>(conditions - 1, 0));
    return (row_noise + for_each_further_condition * further) * observed_per_simulated +
           run_noise / real(runs);
  }
};

struct RowError {
  double size;  ///< In posterior standard deviations.
  Index worst;  ///< The column of the draws that the members disagree on most.
};

/// `heights` has each member's log-likelihood of the table at the draws. The factors were set on
/// studies with exact posteriors.
inline RowError row_error(const MatrixXd& draws, const MatrixXd& heights, Learnt learnt) {
  constexpr double shared_errors = 1.7;  // the members learn from the same rows, so they err alike
  Index worst = 0;
  double disagreement = 0;
  if (heights.cols() > 1) {
    // Two members may agree on the means by chance, and then still differ in the rest.
    const VectorXd gap = heights.col(0) - heights.rowwise().mean();
    disagreement = std::max(member_shifts(draws, heights).maxCoeff(&worst),
                            std::sqrt(variance_of(cells(gap)) / real(draws.cols())));
  }
  return {std::sqrt(learnt.variance() + square(shared_errors * disagreement)), worst};
}

/// Half of the shift from one log-likelihood at the draws to a rival's, beyond the `variance` that
/// the noise of the rival's simulations explains.
inline RowError rivals_excess(const MatrixXd& draws, const VectorXd& own, const VectorXd& rival,
                              double variance) {
  constexpr double more_noise = 1.5;  // it is richer, and briefly trained
  Index worst = 0;
  const double half_shift = member_shifts(draws, side_by_side(own, rival)).maxCoeff(&worst);
  return {std::sqrt(std::max(square(half_shift) - more_noise * variance, 0.0)), worst};
}

}  // namespace condflow::detail
