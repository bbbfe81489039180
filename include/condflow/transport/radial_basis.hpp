#pragma once

#include <concepts>

#include "condflow/features/concepts.hpp"
#include "condflow/transport/tile.hpp"

namespace condflow::detail {

/// A step's radial features on one tile of points. With Δ = z − c_j and t = |Δ|² / α_j²,
///
///     ∇F_j = (2 f′ / α_j²) Δ        ∇²F_j = (2 f′ / α_j²) I + (4 f″ / α_j⁴) ΔΔᵀ
template <std::floating_point T, RadialFeature Feature>
class RadialBasis {
 public:
  Tiles<T> view;  ///< The points. Call `freeze` after changing a column that does not move.

  explicit RadialBasis(const Step& step)
      : view(lanes<T>, step.dimension()),
        moved_(step.moved()),
        centres_(step.centres.transpose().cast<T>()),
        precision_(step.bandwidths.array().square().inverse().cast<T>()),
        beta_(step.beta.cast<T>()),
        frozen_(lanes<T>, step.features()),
        slope_(lanes<T>, step.features()),
        bend_(lanes<T>, step.features()) {}

  /// Sums the part of each |Δ|² that the step cannot change.
  CONDFLOW_KERNEL void freeze() {
    for (Index j = 0; j < frozen_.cols(); ++j) {
      Tile<T> sum = Tile<T>::Zero();
      for (Index k = moved_; k < view.cols(); ++k) sum += offset(k, j).square();
      frozen_.col(j) = sum;
    }
  }

  /// Adds weight × F_j to column j of `sums`.
  CONDFLOW_KERNEL void add_values(const Tile<T>& weight, Tiles<T>& sums) const {
    for (Index j = 0; j < frozen_.cols(); ++j) sums.col(j) += weight * profile(j).value;
  }

  /// The same, for F_j without its moved columns.
  CONDFLOW_KERNEL void add_frozen_values(const Tile<T>& weight, Tiles<T>& sums) const {
    for (Index j = 0; j < frozen_.cols(); ++j) {
      const Tile<T> t = frozen_.col(j) * precision_(j);
      sums.col(j) += weight * Feature::profile(t).value;
    }
  }

  /// Writes weights.col(k) × ∂_k F_j to the k-th tile of rows of out.col(j), from row `first`.
  CONDFLOW_KERNEL void write_gradients(const Tiles<T>& weights, Eigen::MatrixX<T>& out,
                                       Index first) const {
    for (Index j = 0; j < frozen_.cols(); ++j) {
      const Tile<T> slope = profile(j).first * (2 * precision_(j));
      for (Index k = 0; k < moved_; ++k) {
        Eigen::Map<Tile<T>>(&out(first + k * lanes<T>, j)) = slope * offset(k, j) * weights.col(k);
      }
    }
  }

  CONDFLOW_KERNEL void gradient(Derivatives<T>& out) {
    for (Index j = 0; j < frozen_.cols(); ++j) {
      slope_.col(j) = profile(j).first * (2 * precision_(j) * beta_(j));
    }
    sum_gradient(out);
  }

  CONDFLOW_KERNEL void gradient_and_hessian(Derivatives<T>& out) {
    Tile<T> diagonal = Tile<T>::Zero();
    for (Index j = 0; j < frozen_.cols(); ++j) {
      const Profile<Tile<T>> f = profile(j);
      const T factor = 2 * precision_(j) * beta_(j);
      slope_.col(j) = f.first * factor;
      bend_.col(j) = f.second * (2 * precision_(j) * factor);
      diagonal += slope_.col(j);
    }
    sum_gradient(out);
    for (Index k = 0; k < moved_; ++k) {
      for (Index l = 0; l <= k; ++l) {
        Tile<T> sum = k == l ? diagonal : Tile<T>(Tile<T>::Zero());
        for (Index j = 0; j < bend_.cols(); ++j) sum += bend_.col(j) * offset(k, j) * offset(l, j);
        out.hessian.col(triangle_index(k, l)) = sum;
      }
    }
  }

 private:
  [[nodiscard]] auto offset(Index k, Index j) const { return view.col(k) - centres_(k, j); }

  [[nodiscard]] Profile<Tile<T>> profile(Index j) const {
    constexpr T far = T(1e30);  // keeps t finite where |Δ|² overflows
    Tile<T> t = frozen_.col(j);
    for (Index k = 0; k < moved_; ++k) t += offset(k, j).square();
    t = (t * precision_(j)).min(far);
    return Feature::profile(t);
  }

  void sum_gradient(Derivatives<T>& out) const {
    for (Index k = 0; k < moved_; ++k) {
      Tile<T> sum = Tile<T>::Zero();
      for (Index j = 0; j < slope_.cols(); ++j) sum += slope_.col(j) * offset(k, j);
      out.gradient.col(k) = sum;
    }
  }

  Index moved_;
  Eigen::MatrixX<T> centres_;
  Eigen::ArrayX<T> precision_;  // 1 / α²
  Eigen::VectorX<T> beta_;
  Tiles<T> frozen_, slope_, bend_;
};

}  // namespace condflow::detail
