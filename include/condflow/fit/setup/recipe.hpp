#pragma once

#include <optional>

#include "condflow/detail/types.hpp"

namespace condflow::detail {

/// How the library's own callers vary a fit. The defaults make a plain one.
struct Recipe {
  /// The linear layer leaves the columns uncorrelated. What it cannot predict of a simulator's data
  /// is mostly curvature, whose correlations are not those of the noise.
  bool diagonal = false;
  /// The columns of x keep their scale, so that the mean which the flow predicts is theirs.
  bool unwarped = false;
  /// Scales the number of the networks' updates. 0 leaves them out, and the kernel mean too.
  double effort = 1;
  /// Half-width networks: a step costs a third as much, and suits a few smooth outputs.
  bool narrow = false;
  /// Nats by which the networks must beat the kernel mean.
  double kernel_lead = 0;
  /// Whether networks that did not overfit are trained again, with lighter penalties.
  bool second_cycle = true;
  /// Whether a second fit may meet the edges of x in another way.
  bool soft_edges = true;
  std::optional<Index> members{};  ///< The networks of a large table, if not the usual number.
  Index folds = 8;                 ///< And of a small one, which is cross-fitted.
  /// Scales the number of the mixture layer's updates. 0 leaves it out.
  double mixture_effort = 1;
  /// Whether counts, and values that many rows share, get a probability in place of a density.
  bool exact_kinds = false;
};

}  // namespace condflow::detail
