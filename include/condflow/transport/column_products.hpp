#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <utility>

#include "condflow/transport/tile.hpp"

namespace condflow::detail {

/// Adds JᵀJ to the lower triangle of `sums`, and litter above it. J is the first `rows` rows of
/// `columns`, a whole number of tiles. Each pass keeps 3 × 3 dot products in registers: on these
/// tall, thin matrices Eigen's rankUpdate spends as long on packing as on arithmetic.
template <std::floating_point T>
CONDFLOW_KERNEL void add_column_products(const Eigen::MatrixX<T>& columns, Index rows,
                                         Eigen::MatrixX<T>& sums) {
  constexpr int width = std::max(EIGEN_MAX_ALIGN_BYTES, 16) / static_cast<int>(sizeof(T));
  using Packet = Eigen::Array<T, width, 1>;
  const Index p = columns.cols();
  const auto three_from = [&](Index j) {
    return std::array{&columns(0, j), &columns(0, std::min(j + 1, p - 1)),
                      &columns(0, std::min(j + 2, p - 1))};
  };
  const auto add_square = [&]<std::size_t... N>(Index j, Index k, std::index_sequence<N...>) {
    const auto left = three_from(j);
    const auto right = three_from(k);
    std::array<Packet, sizeof...(N)> dots;
    (dots[N].setZero(), ...);
    for (Index i = 0; i < rows; i += width) {
      const auto load = [&](const T* column) { return Packet(Packet::Map(column + i)); };
      const std::array a{load(left[0]), load(left[1]), load(left[2])};
      const std::array b{load(right[0]), load(right[1]), load(right[2])};
      ((dots[N] += a[N / 3] * b[N % 3]), ...);
    }
    const auto add = [&](Index row, Index column, const Packet& dot) {
      if (row < p && column < p) sums(row, column) += dot.sum();
    };
    (add(j + Index{N / 3}, k + Index{N % 3}, dots[N]), ...);
  };
  for (Index j = 0; j < p; j += 3) {
    for (Index k = 0; k <= j; k += 3) add_square(j, k, std::make_index_sequence<9>{});
  }
}

}  // namespace condflow::detail
