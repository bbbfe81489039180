#pragma once

#include <vector>

#include "condflow/detail/types.hpp"
#include "condflow/options.hpp"
#include "condflow/rng.hpp"

namespace condflow::detail {

/// Log-densities of some points. The start's is normalised, and only needed where the target's is
/// finite.
struct Heights {
  VectorXd start;
  VectorXd target;
};

/// A law to draw from, and one to start from.
class Destination {
 public:
  virtual ~Destination() = default;
  [[nodiscard]] virtual std::vector<Bounds> bounds() const = 0;
  /// Independent draws, in a random order.
  [[nodiscard]] virtual MatrixXd start(Index count, Rng& rng) const = 0;
  [[nodiscard]] virtual Heights heights(const MatrixXd& z) const = 0;
  [[nodiscard]] virtual VectorXd log_target(const MatrixXd& z) const = 0;
};

}  // namespace condflow::detail
