#pragma once

#include <cmath>
#include <concepts>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "condflow/detail/types.hpp"
#include "condflow/rng.hpp"

namespace condflow::detail {

/// Uniform on 0, ..., count − 1.
inline Index random_index(Index count, Rng& rng) {
  return static_cast<Index>(rng() % static_cast<std::uint64_t>(count));
}

inline double log_uniform(double lower, double upper, Rng& rng) {
  return lower * std::pow(upper / lower, rng.uniform());
}

/// Unlike std::shuffle, the same with every standard library.
template <std::movable Item>
void shuffle(std::vector<Item>& items, Rng& rng) {
  for (Index i = std::ssize(items); i > 1; --i) {
    std::swap(at(items, i - 1), at(items, random_index(i, rng)));
  }
}

inline std::vector<Index> index_range(Index first, Index count) {
  std::vector<Index> items(static_cast<std::size_t>(count));
  std::iota(items.begin(), items.end(), first);
  return items;
}

inline std::vector<Index> permutation(Index count, Rng& rng) {
  std::vector<Index> items = index_range(0, count);
  shuffle(items, rng);
  return items;
}

/// Filled row by row, so that asking for more rows extends the same draws.
template <std::floating_point T = double>
Eigen::MatrixX<T> normal_matrix(Index rows, Index columns, Rng& rng) {
  Eigen::MatrixX<T> draws(rows, columns);
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < columns; ++j) draws(i, j) = static_cast<T>(rng.normal());
  }
  return draws;
}

}  // namespace condflow::detail
