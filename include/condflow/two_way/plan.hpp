#pragma once

#include <optional>

#include "condflow/coding/data_coding.hpp"
#include "condflow/fit/setup/recipe.hpp"

namespace condflow::detail {

/// What a two-way fit spends, and what it knows of its rows.
struct TwoWayPlan {
  /// The likelihood shapes what is far from Gaussian, so the direct flow can do with less.
  Recipe direct{.soft_edges = false};
  bool direct_kernel = false;  ///< Whether it may try a kernel mean, which is slow.
  Recipe likelihood{.diagonal = true};
  /// Scales the updates of a large table's likelihood, if it is of few columns. Its networks are
  /// then narrow and cheap, and gain the most from longer training.
  double narrow_effort = 2.4;
  Index direct_tries = 400;  ///< The most steps to try.
  Index likelihood_tries = 1000;
  Index contests = 384;  ///< The most held-out rows that choose the blend,
  Index rivals = 95;     ///< and the draws that each is set among.
  /// Whether rivals are tried where the likelihood does badly: another view, and a plain direct
  /// flow.
  bool thorough = true;
  /// The rows are known not to come from the prior.
  bool proposed = false;
  /// If set, its noise stands, in place of what these rows would call for.
  std::optional<DataCoding> coding{};
};

}  // namespace condflow::detail
