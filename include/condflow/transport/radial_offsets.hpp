#pragma once

#include <concepts>

#include "condflow/transport/tile_view.hpp"

namespace condflow::detail {

/// One tile of points, and their offsets Δ = z − c_j from the centres of a step's features.
template <std::floating_point T>
class RadialOffsets {
 public:
  Tiles<T> view;  ///< The points. Call `freeze` after changing a column that does not move.

  [[gnu::noinline]] explicit RadialOffsets(const Step& step)
      : view(step.dimension()),
        moved_(step.moved()),
        centres_(matrix_of<T>(step.centres)),
        precision_(step.features()),
        beta_(vector_of<T>(step.beta)),
        frozen_(step.features()) {
    for (Index j = 0; j < features(); ++j) {
      precision_(j) = static_cast<T>(1 / square(step.bandwidths(j)));
    }
  }

  /// Sums the part of each |Δ|² that the step cannot change.
  CONDFLOW_KERNEL void freeze() {
    for (Index k = moved_; k < view.size(); ++k) {
      const Tile<T> column = view[k];
      const T* centres = &centres_(0, k);
      Tile<T>* sums = &frozen_[0];
      for (Index j = 0, end = features(); j < end; ++j) {
        const Tile<T> gap = column - centres[j];
        sums[j] = k == moved_ ? gap.square() : gap.square() + sums[j];
      }
    }
  }

 protected:
  [[nodiscard]] Index features() const { return precision_.size(); }
  [[nodiscard]] Tile<T> offset(Index k, Index j) const { return view[k] - centres_(j, k); }

  /// |Δ|²
  [[nodiscard]] Tile<T> squares(Index j, Sees sees) const {
    const Index moved = sees == Sees::all ? moved_ : 0;
    Tile<T> sum = frozen_[j];
    for (Index k = 0; k < moved; ++k) sum += offset(k, j).square();
    return sum;
  }

  Index moved_;
  Eigen::MatrixX<T> centres_;
  Eigen::VectorX<T> precision_;  // 1 / α²
  Eigen::VectorX<T> beta_;

 private:
  Tiles<T> frozen_;
};

}  // namespace condflow::detail
