#pragma once

#include <cmath>
#include <vector>

#include "condflow/detail/types.hpp"
#include "condflow/options.hpp"
#include "condflow/rng.hpp"

namespace condflow::detail {

/// Adds normal noise to row i. `noise` has an entry for each column, or none.
inline void add_noise(const std::vector<Noise>& noise, MatrixXd& y, Index i, Rng& rng) {
  for (Index k = 0; k < std::ssize(noise); ++k) {
    y(i, k) += std::hypot(at(noise, k).sd, at(noise, k).relative * y(i, k)) * rng.normal();
  }
}

inline MatrixXd with_noise(const std::vector<Noise>& noise, MatrixXd y, Rng rng) {
  for (Index i = 0; i < y.rows(); ++i) add_noise(noise, y, i, rng);
  return y;
}

}  // namespace condflow::detail
