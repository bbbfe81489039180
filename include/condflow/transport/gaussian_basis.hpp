#pragma once

#include <concepts>
#include <numbers>

#include "condflow/transport/radial_offsets.hpp"

namespace condflow::detail {

/// The members of `RadialBasis` for the default feature, whose derivatives are multiples of itself.
/// With e = Δ / α_j²,
///
///     ∇F_j = −F_j e        ∇²F_j = F_j (e eᵀ − I / α_j²)
///
/// Each loop is short, so that the processor can overlap many features.
template <std::floating_point T>
class GaussianBasis : public RadialOffsets<T> {
 public:
  [[gnu::noinline]] explicit GaussianBasis(const Step& step)
      : RadialOffsets<T>(step), values_(step.features()) {}

  CONDFLOW_KERNEL void add_values(const Tile<T>& weight, Tiles<T>& sums, Sees sees) {
    evaluate(sees);
    for (Index j = 0; j < features(); ++j) sums[j].add_product(weight, values_[j]);
  }

  CONDFLOW_KERNEL void write_gradients(const Tiles<T>& weights, Slice<T> out) {
    evaluate(Sees::all);
    for (Index k = 0; k < moved_; ++k) {
      const Tile<T> weight = -weights[k];
      for (Index j = 0; j < features(); ++j) {
        (values_[j] * scaled_offset(k, j) * weight).store(&out(k * lanes<T>, j));
      }
    }
  }

  CONDFLOW_KERNEL void gradient(Derivatives<T>& out) {
    evaluate(Sees::all);
    for (Index k = 0; k < moved_; ++k) {
      Tile<T> sum;
      for (Index j = 0; j < features(); ++j) {
        sum.add_product(values_[j] * (-beta_(j) * precision_(j)), this->offset(k, j));
      }
      out.gradient[k] = sum;
    }
  }

  CONDFLOW_KERNEL void gradient_and_hessian(Derivatives<T>& out) {
    evaluate(Sees::all);
    for (Index k = 0; k < moved_; ++k) {
      Tile<T> slope;
      Tile<T> bend;
      for (Index j = 0; j < features(); ++j) {
        const Tile<T> gap = this->offset(k, j);
        const Tile<T> weight = values_[j] * (beta_(j) * precision_(j));
        const Tile<T> pull = weight * gap;
        slope -= pull;
        bend += pull * (gap * precision_(j)) - weight;
      }
      out.gradient[k] = slope;
      out.hessian(k, k) = bend;
      for (Index l = 0; l < k; ++l) {
        Tile<T> twist;
        for (Index j = 0; j < features(); ++j) {
          const T factor = beta_(j) * precision_(j) * precision_(j);
          twist.add_product(values_[j] * factor * this->offset(k, j), this->offset(l, j));
        }
        out.hessian(k, l) = twist;
      }
    }
  }

 private:
  using RadialOffsets<T>::beta_, RadialOffsets<T>::features, RadialOffsets<T>::moved_,
      RadialOffsets<T>::precision_;

  [[nodiscard]] Tile<T> scaled_offset(Index k, Index j) const {
    return this->offset(k, j) * precision_(j);
  }

  /// F_j, which is exactly 0 below 2⁻⁵², because denormal products are slow.
  [[gnu::noinline]] CONDFLOW_KERNEL void evaluate(Sees sees) {
    constexpr T to_binary = T(-0.5) * std::numbers::log2e_v<T>;
    const Index count = features();
    Tile<T>* values = &values_[0];
    for (Index j = 0; j < count; ++j) {
      values[j] = (this->squares(j, sees) * (to_binary * precision_(j))).max(-52);
    }
    for (Index j = 0; j < count; ++j) values[j] = values[j].exp2() - T(0x1p-52);
  }

  Tiles<T> values_;
};

}  // namespace condflow::detail
