#pragma once

#include <Eigen/Core>
#include <concepts>
#include <functional>
#include <string>
#include <vector>

#include "condflow/verdict.hpp"

namespace condflow {

/// Posterior draws, and what the sampler has to say about them.
template <std::floating_point Scalar = double>
struct Draws {
  Eigen::MatrixX<Scalar> points;        ///< One a row.
  double effective_size = 0;            ///< As many independent draws would be as good.
  std::vector<std::string> warnings{};  ///< The texts of the verdict's.
  PosteriorVerdict verdict{};           ///< Whether to trust them.
};

/// Told how far the sampler has come, from 0 to 1. Return false to stop it with an `Error`.
using SamplerProgress = std::function<bool(double)>;

}  // namespace condflow
