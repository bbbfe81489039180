#pragma once

#include <Eigen/Core>
#include <limits>
#include <string>
#include <vector>

#include "condflow/diagnostics/observation_check.hpp"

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
  /// Reasons for doubt, to show the user. Empty if every check passed.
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
};

}  // namespace condflow
