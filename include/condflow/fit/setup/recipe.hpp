#pragma once

#include "condflow/detail/types.hpp"

namespace condflow::detail {

/// How the library's own callers vary a fit. The defaults make a plain one.
struct Recipe {
  /// The rows are already in a random order, so that several flows hold out the same ones.
  bool shuffled = false;
  /// The linear layer leaves the columns uncorrelated. What it cannot predict of a simulator's data
  /// is mostly curvature, whose correlations are not those of the noise.
  bool diagonal = false;
  /// The columns of x keep their scale, so that the mean which the flow predicts is theirs.
  bool unwarped = false;
  /// Scales the number of the networks' updates.
  double effort = 1;
  /// Scales the networks' penalties.
  double penalty = 1;
  /// Whether networks that did not overfit are trained again, with lighter penalties.
  bool second_cycle = true;
  /// Whether a second fit may try soft edges.
  bool soft_edges = true;
  Index members = 4;
  Index folds = 8;
  Index width = 0;
};

}  // namespace condflow::detail
