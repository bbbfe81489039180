// The log evidence of a table, from the integral that a sampler has found.
#pragma once

#include <cmath>
#include <numbers>

#include "condflow/posterior/error.hpp"
#include "condflow/sampler/bridge.hpp"

namespace condflow::detail {

/// The samplers use the mean of the members' log-densities, in the likelihood's own measures. This
/// takes the mean of their densities, which is normalised, in the table's units.
///
/// If the two differ by d in a row, their mean is off by about d / 2 by chance, and the error that
/// they share is taken to be as large. A term that the audit found missing costs half its variance.
inline LogIntegral evidence_of(const StudyPosterior& posterior, const MatrixXd& draws,
                               LogIntegral sampled) {
  const Likelihood& likelihood = posterior.likelihood();
  const MatrixXd points = spaced_rows(draws, lanes<float>);
  const MatrixXd means = posterior.by_row(likelihood.members, points);
  const MatrixXd halves = posterior.by_row({likelihood.members.front()}, points) - means;
  const double count = real(points.rows());
  const double log_cosh =
      halves.unaryExpr([](double half) { return log_sum(half, -half) - std::numbers::ln2; }).sum();
  const double growth = observed_values(posterior) / likelihood.audit.values;
  const double variance =
      (2 * halves.squaredNorm() + halves.rowwise().sum().squaredNorm()) / count +
      growth * likelihood.audit.noise * real(posterior.prior().chart().size()) +
      square(growth * likelihood.audit.bias / 2);
  return {sampled.value + ((posterior.log_densities(points) - means).sum() + log_cosh) / count,
          std::sqrt(square(sampled.error) + variance)};
}

}  // namespace condflow::detail
