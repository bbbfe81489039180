#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "condflow/options.hpp"

namespace condflow {

/// Where a prior's draws can lie.
struct Support {
  enum class Kind : std::uint8_t {
    continuous,
    circular,  ///< An angle: the two bounds are the same point.
    whole,     ///< The integers within the bounds.
  };

  /// One for each parameter, as tight as the laws and order constraints allow.
  std::vector<Bounds> bounds{};
  std::vector<Kind> kinds{};                        ///< One for each parameter.
  std::vector<std::vector<Eigen::Index>> shares{};  ///< Groups of parameters that sum to 1.
};

}  // namespace condflow
