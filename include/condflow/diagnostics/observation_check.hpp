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
};

}  // namespace condflow
