#pragma once

#include <algorithm>
#include <concepts>

#include "condflow/transport/step.hpp"

/// Inlines a kernel's Eigen expressions at any optimisation level, to keep tiles in registers.
/// Only for gcc, and not under the sanitizers, where it would take minutes.
#if defined(__GNUC__) && !defined(__clang__) && defined(__OPTIMIZE__) && \
    !defined(__SANITIZE_ADDRESS__)
#define CONDFLOW_KERNEL [[gnu::flatten]]
#else
#define CONDFLOW_KERNEL
#endif

namespace condflow::detail {

/// The kernels work on this many rows at once: enough vectors to hide the latency of arithmetic.
template <std::floating_point T>
inline constexpr int lanes = static_cast<int>(128 / sizeof(T));

/// One number for each of those rows.
template <std::floating_point T>
using Tile = Eigen::Array<T, lanes<T>, 1>;

template <std::floating_point T>
using Tiles = Eigen::Array<T, lanes<T>, Eigen::Dynamic>;

/// Where entry (k, l) of a lower triangle is kept, l ≤ k.
constexpr Index triangle_index(Index k, Index l) { return k * (k + 1) / 2 + l; }
constexpr Index triangle_size(Index n) { return triangle_index(n, 0); }

/// Calls body(first, count) on consecutive tiles of rows.
template <std::floating_point T, std::invocable<Index, Index> Body>
void for_tiles(Index first, Index count, const Body& body) {
  for (Index row = first; row < first + count; row += lanes<T>) {
    body(row, std::min<Index>(lanes<T>, first + count - row));
  }
}

/// 1 in the first `count` lanes, 0 in the padding.
template <std::floating_point T>
Tile<T> live_lanes(Index count) {
  Tile<T> live = Tile<T>::Zero();
  std::fill_n(live.data(), count, T(1));
  return live;
}

/// Fills `view` with rows of the cloud. The last row pads a partial tile.
template <std::floating_point T>
void load_view(const Step& step, const Cloud<T>& cloud, Index first, Index count, Tiles<T>& view) {
  for (Index k = 0; k < step.dimension(); ++k) {
    const T* source = at(cloud.columns, k) + first;
    if (count == lanes<T>) {
      view.col(k) = Eigen::Map<const Tile<T>>(source);
    } else {
      for (Index i = 0; i < lanes<T>; ++i) view(i, k) = source[std::min(i, count - 1)];
    }
    view.col(k) *= static_cast<T>(step.scales(k));
  }
}

/// ∇φ and the lower triangle of ∇²φ, over the moved columns.
template <std::floating_point T>
struct Derivatives {
  Tiles<T> gradient;
  Tiles<T> hessian;

  explicit Derivatives(Index moved)
      : gradient(lanes<T>, moved), hessian(lanes<T>, triangle_size(moved)) {}
};

}  // namespace condflow::detail
