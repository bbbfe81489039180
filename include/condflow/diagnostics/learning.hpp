#pragma once

#include <Eigen/Core>
#include <algorithm>

#include "condflow/diagnostics/ranks.hpp"

// How much the data taught about a parameter.
namespace condflow::detail {

inline double centred_norm(const VectorXd& values) {
  return (values.array() - values.mean()).matrix().stableNorm();
}

/// The prior's variance is taken from the draws, by the law of total variance. The table's own
/// would be noisier, and would credit a posterior that is merely too narrow.
inline double contraction(const ParameterRanks& ranks, Index draws) {
  const double between = centred_norm(ranks.mean);
  if (between == 0) return 0;
  const double within = square(ranks.deviation.stableNorm() / between);
  // Each mean carries a sampling variance of 1 / draws of the posterior's.
  const double signal = std::max(1 - within / real(draws), 0.0);
  return signal / (signal + within);
}

inline double recovery(const ParameterRanks& ranks) {
  return 1 - square((ranks.mean - ranks.truth).stableNorm() / centred_norm(ranks.truth));
}

/// χ² / (1 + χ²), where 1 + χ² = Σ E[p²] / E[p] over the parts of the prior, and p is a posterior's
/// mass in a part. For Gaussians and fine parts it is the squared correlation of x and y.
inline double information(const ParameterRanks& ranks, Index draws) {
  double ratio = 0;
  for (Index part = 0; part < prior_parts; ++part) {
    const Eigen::ArrayXd counts = ranks.part_counts.row(part).cast<double>();
    // Pairs of distinct draws estimate p² without bias.
    if (counts.sum() > 0) ratio += (counts * (counts - 1)).sum() / (counts.sum() * real(draws - 1));
  }
  return ratio > 1 ? 1 - 1 / ratio : 0;
}

}  // namespace condflow::detail
