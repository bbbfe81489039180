#pragma once

#include <Eigen/Core>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "condflow/diagnostics/observation_check.hpp"
#include "condflow/verdict.hpp"

namespace condflow {

struct RoundReport {
  Eigen::Index simulations = 0;
  Eigen::Index failed = 0;
  /// Some draws of the posterior after this round. None if it left too few rows for a fit.
  Eigen::MatrixXd draws{};
  /// How far the round moved the posterior: the largest Wasserstein distance of a parameter, in its
  /// posterior standard deviations. NaN without an earlier posterior.
  double shift = std::numeric_limits<double>::quiet_NaN();
};

/// What `infer` did, and whether to trust its draws.
struct InferReport {
  /// The texts of the verdict's warnings, to show the user.
  std::vector<std::string> warnings;
  /// What the last fit found in the simulations, such as failed runs or data without noise.
  std::vector<std::string> notes;
  std::vector<RoundReport> rounds;
  double effective_size = 0;  ///< Of the draws.
  /// How often each parameter's central 90% interval held the truth, on `coverage_rows` held-out
  /// simulations near the observation.
  Eigen::VectorXd coverage;
  Eigen::Index coverage_rows = 0;
  /// The data of simulations whose parameters the posterior favours, one a row.
  Eigen::MatrixXd predictive;
  /// Whether the observation looks like those, and which columns do not.
  ObservationCheck predictive_check;

  /// Whether the draws are the posterior, how far off they may be, and whether the model fits.
  PosteriorVerdict verdict{};
  /// Some draws of the prior, in the columns of the posterior's.
  Eigen::MatrixXd prior_draws{};

  // Of a study alone. Each is empty if it was not measured. Those about the columns of the draws
  // leave out the hidden values.

  /// Tables from the posterior, with the observed rows and the columns that the simulator writes.
  std::vector<Eigen::MatrixXd> replicates{};
  Eigen::VectorXd row_log_likelihoods{};  ///< Of each observed row, over the posterior.
  /// For each observed row, −log of the chance that a simulated one is as unlikely.
  Eigen::VectorXd row_surprises{};
  Eigen::VectorXd r_hats{};           ///< For each column of the draws: near 1 if the chains agree.
  Eigen::VectorXd effective_sizes{};  ///< For each column of the draws.
  Eigen::Index divergences = 0;       ///< Among the sampler's kept steps.
  Eigen::VectorXd tail_effective_sizes{};  ///< The smaller of those of the 5% and 95% quantiles.
  Eigen::Index depth_limit_hits = 0;  ///< The kept steps whose path reached the greatest depth.
  /// Of the no-U-turn sampler: a value for each draw, under ArviZ's names, such as "diverging".
  std::map<std::string, Eigen::VectorXd> sample_stats{};
  /// For each simulated copy of the table that tested the likelihood, in the columns of the draws:
  /// its parameters, with NaN for those that the simulator lacks, and how far off each was found.
  Eigen::MatrixXd audit_truths{};
  Eigen::MatrixXd audit_errors{};
  /// The log of the probability of the observed table under the model, in the table's units, and
  /// its standard error, which includes that of the learnt likelihood.
  std::optional<double> log_evidence{};
  std::optional<double> log_evidence_error{};
};

namespace detail {

/// The runs of these rounds, the lost ones included.
inline Eigen::Index spent_in(const std::vector<RoundReport>& rounds) {
  Eigen::Index count = 0;
  for (const RoundReport& round : rounds) count += round.simulations;
  return count;
}

}  // namespace detail
}  // namespace condflow
