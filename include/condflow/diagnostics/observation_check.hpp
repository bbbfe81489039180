#pragma once

#include <Eigen/Core>
#include <string>
#include <vector>

namespace condflow {

/// Whether an observation looks like the simulations that a model learnt from.
struct ObservationCheck {
  /// False for at most about 1% of the observations that do come from the simulator.
  bool typical = true;
  /// The data columns that stand out, the most extreme first. Empty if it is typical.
  std::vector<Eigen::Index> columns;
  /// A sentence for the user, which names those columns.
  std::string message;
  /// The part of it that says what stands out. Empty if it is typical.
  std::string finding{};
  /// Of many trials: the rows, from 0, of a few that lie far from all the simulations.
  std::vector<Eigen::Index> rows{};
};

namespace detail {

inline ObservationCheck usual_observation() {
  return {true, {}, "the observation looks like the simulations"};
}

inline ObservationCheck unusual_observation(const std::vector<Eigen::Index>& columns,
                                            const std::string& finding) {
  return {false, columns, "the observation is unlike the simulations: " + finding, finding};
}

}  // namespace detail

}  // namespace condflow
