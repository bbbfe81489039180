#pragma once

#include <concepts>

#include "condflow/features/concepts.hpp"
#include "condflow/transport/radial_offsets.hpp"

namespace condflow::detail {

/// A step's radial features on one tile of points. With Δ = z − c_j and t = |Δ|² / α_j²,
///
///     ∇F_j = (2 f′ / α_j²) Δ        ∇²F_j = (2 f′ / α_j²) I + (4 f″ / α_j⁴) ΔΔᵀ
template <std::floating_point T, RadialFeature Feature>
class RadialBasis : public RadialOffsets<T> {
 public:
  [[gnu::noinline]] explicit RadialBasis(const Step& step)
      : RadialOffsets<T>(step), slope_(step.features()), bend_(step.features()) {}

  /// Adds weight × F_j to sums[j].
  CONDFLOW_KERNEL void add_values(const Tile<T>& weight, Tiles<T>& sums, Sees sees) const {
    for (Index j = 0; j < features(); ++j) {
      sums[j].add_product(weight, profile(j, sees).value);
    }
  }

  /// Writes weights[k] × ∂_k F_j to the k-th tile of rows of column j.
  CONDFLOW_KERNEL void write_gradients(const Tiles<T>& weights, Slice<T> out) const {
    for (Index j = 0; j < features(); ++j) {
      const Tile<T> slope = profile(j, Sees::all).first * (2 * precision_(j));
      for (Index k = 0; k < moved_; ++k) {
        (slope * offset(k, j) * weights[k]).store(&out(k * lanes<T>, j));
      }
    }
  }

  CONDFLOW_KERNEL void gradient(Derivatives<T>& out) {
    for (Index j = 0; j < features(); ++j) {
      slope_[j] = profile(j, Sees::all).first * (2 * precision_(j) * beta_(j));
    }
    sum_gradient(out);
  }

  CONDFLOW_KERNEL void gradient_and_hessian(Derivatives<T>& out) {
    Tile<T> diagonal;
    for (Index j = 0; j < features(); ++j) {
      const Profile<Tile<T>> f = profile(j, Sees::all);
      const T factor = 2 * precision_(j) * beta_(j);
      slope_[j] = f.first * factor;
      bend_[j] = f.second * (2 * precision_(j) * factor);
      diagonal += slope_[j];
    }
    sum_gradient(out);
    for (Index k = 0; k < moved_; ++k) {
      for (Index l = 0; l <= k; ++l) {
        Tile<T> sum = diagonal * T(k == l ? 1 : 0);
        for (Index j = 0; j < bend_.size(); ++j)
          sum.add_product(bend_[j] * offset(k, j), offset(l, j));
        out.hessian(k, l) = sum;
      }
    }
  }

 private:
  using RadialOffsets<T>::beta_, RadialOffsets<T>::features, RadialOffsets<T>::moved_,
      RadialOffsets<T>::offset, RadialOffsets<T>::precision_;

  [[nodiscard]] Profile<Tile<T>> profile(Index j, Sees sees) const {
    constexpr T far = T(1e30);  // keeps t finite where |Δ|² overflows
    const Tile<T> t = (this->squares(j, sees) * precision_(j)).min(far);
    if constexpr (takes_tiles<Feature>) {
      return Feature::profile(t);
    } else {
      const auto f = Feature::profile(t.array());
      return {Tile<T>::load(f.value.data()), Tile<T>::load(f.first.data()),
              Tile<T>::load(f.second.data())};
    }
  }

  void sum_gradient(Derivatives<T>& out) const {
    for (Index k = 0; k < moved_; ++k) {
      Tile<T> sum;
      for (Index j = 0; j < slope_.size(); ++j) sum.add_product(slope_[j], offset(k, j));
      out.gradient[k] = sum;
    }
  }

  Tiles<T> slope_, bend_;
};

}  // namespace condflow::detail
