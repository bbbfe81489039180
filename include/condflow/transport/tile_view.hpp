#pragma once

#include <concepts>
#include <cstdint>

#include "condflow/detail/tile.hpp"
#include "condflow/transport/step.hpp"

// A tile of points as a step sees them, and the derivatives of its potential there.

namespace condflow::detail {

/// The columns of the view that a radial feature measures its distance in.
enum class Sees : std::uint8_t { all, frozen };

/// Fills `view` with rows of the cloud. The last row pads a partial tile.
template <std::floating_point T>
void load_view(const Step& step, const Cloud<T>& cloud, Index first, Index count, Tiles<T>& view) {
  for (Index k = 0; k < step.dimension(); ++k) {
    view[k] = Tile<T>::load(at(cloud.columns, k) + first, count) * static_cast<T>(step.scales(k));
  }
}

/// Where entry (k, l) of a lower triangle is kept, l ≤ k.
constexpr Index triangle_index(Index k, Index l) { return k * (k + 1) / 2 + l; }

/// ∇φ and the lower triangle of ∇²φ, over the moved columns.
template <std::floating_point T>
struct Derivatives {
  Tiles<T> gradient;
  Tiles<T> triangle;

  explicit Derivatives(Index moved) : gradient(moved), triangle(triangle_index(moved, 0)) {}

  Tile<T>& hessian(Index k, Index l) { return triangle[triangle_index(k, l)]; }
  [[nodiscard]] const Tile<T>& hessian(Index k, Index l) const {
    return triangle[triangle_index(k, l)];
  }
};

}  // namespace condflow::detail
