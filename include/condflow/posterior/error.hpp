// How far the means of a posterior may be off, when it is a product of a learnt likelihood.
#pragma once

#include <algorithm>

#include "condflow/detail/assessment.hpp"
#include "condflow/posterior/study_posterior.hpp"

namespace condflow::detail {

/// Each column less its mean, in its standard deviations. A constant one becomes 0.
inline MatrixXd standard_draws(MatrixXd draws) {
  for (Index k = 0; k < draws.cols(); ++k) {
    const double sd = std::sqrt(variance_of(column_of(draws, k)));
    draws.col(k) = (draws.col(k).array() - draws.col(k).mean()) / (sd > 0 ? sd : infinity);
  }
  return draws;
}

/// How far adding δ to a log-density moves any mean or width of its draws, in standard deviations.
/// That is δ's covariance with z, or with (z² − 1) / 2. It takes δ less its typical value.
inline double largest_shift(const MatrixXd& draws, const VectorXd& gaps) {
  const MatrixXd z = standard_draws(draws);
  const MatrixXd moments = side_by_side(z, MatrixXd((z.array().square() - 1) / 2));
  return cross_product(moments, gaps).cwiseAbs().maxCoeff() / real(gaps.size());
}

/// Adding δ to a log-density moves a mean by its covariance with δ. This gives that shift for each
/// column of the draws, in its standard deviations, as the members' δ suggest for their mean.
inline VectorXd member_shifts(const MatrixXd& draws, MatrixXd heights) {
  for (Index m = 0; m < heights.cols(); ++m) heights.col(m).array() -= heights.col(m).mean();
  const MatrixXd shifts = cross_product(heights, standard_draws(draws)) / real(draws.rows());
  VectorXd errors(draws.cols());
  for (Index k = 0; k < errors.size(); ++k)
    errors(k) = std::sqrt(variance_of(column_of(shifts, k)) / real(heights.cols() - 1));
  return errors;
}

inline double observed_values(const StudyPosterior& posterior) {
  return real((posterior.observed().y.array() != gap_mark).count());
}

/// What the audit measured on simulated tables, and how far the members differ on the real one,
/// which may lie where simulations seldom do.
inline void estimate_error(const StudyPosterior& posterior, const MatrixXd& draws,
                           Assessment& assessment) {
  constexpr Index most_draws = 2000;
  const Audit& audit = posterior.likelihood().audit;
  const double growth = observed_values(posterior) / audit.values;
  double apart = 0;
  assessment.worst = audit.worst;
  if (posterior.likelihood().members.size() > 1) {
    const MatrixXd points = spaced_rows(draws, most_draws);
    Index worst = 0;
    apart = square(member_shifts(points, posterior.by_member(points)).maxCoeff(&worst));
    const std::vector<std::string>& names = posterior.prior().names();
    if (apart > growth * audit.bias || audit.worst.empty() ||
        std::count(names.begin(), names.end(), audit.worst.front()) == 0)
      assessment.worst = {at(names, worst)};
  }
  assessment.error = std::sqrt(growth * (audit.noise + audit.bias) + apart);
  assessment.mostly_noise = growth * audit.noise + apart >= growth * audit.bias;
  for (const Warning& warning : audit.warnings) {
    assessment.at_least =
        assessment.at_least || bearing_of(warning.code) == Bearing::leaves_unchecked;
    assessment.add(warning);
  }
}

}  // namespace condflow::detail
