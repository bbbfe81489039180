#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstdint>
#include <utility>

#include "condflow/detail/tile.hpp"
#include "condflow/detail/vectors.hpp"

// Products of matrices that are small or thin, as nearly all of a fit's are. Eigen's kernel first
// repacks both factors, which at these sizes makes it a third slower, and it takes seconds to
// compile for each type. tests/bench/step_bench.cpp compares them.

namespace condflow::detail {

/// A right factor, with any steps between its rows and between its columns.
template <std::floating_point T>
struct RightFactor {
  const T* data;
  Index row_step, column_step;
};

/// Two registers' worth of rows.
template <std::floating_point T>
using Panel = Tile<T, std::make_index_sequence<2>>;

/// out = a b for one panel of rows, six columns at a time. Spare columns repeat the last one.
template <std::floating_point T, class Rows, std::size_t... N>
CONDFLOW_KERNEL void multiply_panel(Slice<const T> a, RightFactor<T> b, Slice<T> out,
                                    std::index_sequence<N...> /*columns*/) {
  for (Index j = 0; j < out.cols(); j += Index{sizeof...(N)}) {
    const std::array column{std::min(j + Index{N}, out.cols() - 1)...};
    const std::array right{(b.data + column[N] * b.column_step)...};
    std::array sums{(void(N), Rows())...};
    for (Index k = 0; k < a.cols(); ++k) {
      const Rows left = Rows::load(&a(0, k));
      (sums[N].add_product(left, right[N][k * b.row_step]), ...);
    }
    (sums[N].store(&out(0, column[N]), out.rows()), ...);
  }
}

template <std::floating_point T>
[[gnu::noinline]] Eigen::MatrixX<T> multiply(Slice<const T> a, RightFactor<T> b, Index columns) {
  constexpr Index height = Panel<T>::size;
  if (a.cols() == 0 || columns == 0) return zeros<T>(a.rows(), columns);
  Eigen::MatrixX<T> out(a.rows(), columns);
  Eigen::MatrixX<T> panel(height, a.cols());  // contiguous, and padded
  for (Index i = 0; i < a.rows(); i += height) {
    const Index count = std::min(height, a.rows() - i);
    for (Index k = 0; k < a.cols(); ++k) Panel<T>::load(&a(i, k), count).store(&panel(0, k));
    multiply_panel<T, Panel<T>>(panel, b, rows_of(out, i, count), std::make_index_sequence<6>{});
  }
  return out;
}

template <std::floating_point T>
using Factor = std::type_identity_t<Slice<const T>>;

/// a b
template <std::floating_point T = double>
Eigen::MatrixX<T> product(Factor<T> a, Factor<T> b) {
  return multiply<T>(a, {b.data(), 1, b.outerStride()}, b.cols());
}

/// a bᵀ
template <std::floating_point T = double>
Eigen::MatrixX<T> product_with_transpose(Factor<T> a, Factor<T> b) {
  return multiply<T>(a, {b.data(), b.outerStride(), 1}, b.rows());
}

/// Adds the dot products of columns j, j + 1, j + 2 of a with columns k, k + 1, k + 2 of b.
template <std::floating_point T, std::size_t... N>
CONDFLOW_KERNEL void add_dot_products(Slice<const T> a, Index j, Slice<const T> b, Index k,
                                      Slice<T> sums, std::index_sequence<N...> /*pairs*/) {
  using Packet = Tile<T, std::index_sequence<0>>;
  const auto three = [](Slice<const T> m, Index first) {
    return std::array{&m(0, first), &m(0, std::min(first + 1, m.cols() - 1)),
                      &m(0, std::min(first + 2, m.cols() - 1))};
  };
  const auto left = three(a, j);
  const auto right = three(b, k);
  std::array dots{(void(N), Packet())...};
  const Index whole = a.rows() - a.rows() % Packet::size;
  for (Index i = 0; i < whole; i += Packet::size) {
    (dots[N].add_product(Packet::load(left[N / 3] + i), Packet::load(right[N % 3] + i)), ...);
  }
  std::array<T, sizeof...(N)> totals{dots[N].sum()...};
  for (Index i = whole; i < a.rows(); ++i) ((totals[N] += left[N / 3][i] * right[N % 3][i]), ...);
  const auto add = [&](Index row, Index column, T total) {
    if (row < sums.rows() && column < sums.cols()) sums(row, column) += total;
  };
  (add(j + Index{N / 3}, k + Index{N % 3}, totals[N]), ...);
}

/// For `lower`, what lands above the diagonal is litter.
enum class Entries : std::uint8_t { all, lower };

/// sums += aᵀ b
template <std::floating_point T>
[[gnu::noinline]] void add_cross_product(Slice<const T> a, Slice<const T> b, Entries entries,
                                         Slice<T> sums) {
  for (Index j = 0; j < a.cols() && a.rows() > 0; j += 3) {
    for (Index k = 0; k < (entries == Entries::lower ? j + 1 : b.cols()); k += 3) {
      add_dot_products<T>(a, j, b, k, sums, std::make_index_sequence<9>{});
    }
  }
}

/// aᵀ b
template <std::floating_point T = double>
Eigen::MatrixX<T> cross_product(Factor<T> a, Factor<T> b) {
  Eigen::MatrixX<T> sums = zeros<T>(a.cols(), b.cols());
  add_cross_product<T>(a, b, Entries::all, sums);
  return sums;
}

/// Copies the lower triangle onto the upper.
template <std::floating_point T>
Eigen::MatrixX<T> mirrored(Eigen::MatrixX<T> matrix) {
  for (Index j = 0; j < matrix.cols(); ++j) {
    for (Index k = 0; k < j; ++k) matrix(k, j) = matrix(j, k);
  }
  return matrix;
}

/// aᵀ a
template <std::floating_point T = double>
Eigen::MatrixX<T> gram_matrix(Factor<T> a) {
  Eigen::MatrixX<T> sums = zeros<T>(a.cols(), a.cols());
  add_cross_product<T>(a, a, Entries::lower, sums);
  return mirrored(std::move(sums));
}

}  // namespace condflow::detail
