#pragma once

#include <cmath>
#include <concepts>

#include "condflow/detail/parallel.hpp"
#include "condflow/detail/product.hpp"
#include "condflow/features/gaussian.hpp"
#include "condflow/transport/basis.hpp"

// The sums over rows that a Newton step needs. Blocks are summed in T, and the blocks in double.

namespace condflow::detail {

/// Σ_i F_j(z_i), as a column.
template <FeatureType Feature, std::floating_point T>
MatrixXd sum_values(const Step& step, const Cloud<T>& cloud, Sees sees, int threads) {
  const auto add_block = [&](Index first, Index count, MatrixXd& total) {
    Tiles<T> sums(step.features());
    visit_tiles<Feature>(step, cloud, first, count, [&](auto& basis, Index /*row*/, Index rows) {
      basis.add_values(live_lanes<T>(rows), sums, sees);
    });
    for (Index j = 0; j < sums.size(); ++j) total(j) += static_cast<double>(sums[j].sum());
  };
  return sum_blocks(cloud.rows, threads, zeros(step.features(), 1), add_block);
}

/// Σ_i F_j(z_i) over a cloud whose q moved columns are draws of N(0, I). The Gaussian feature is a
/// product K(s) k(u), so the draws' noise can be left out:
///
///     E k = (α² / (1 + α²))^(q/2) exp(−|c|² / (2 (1 + α²)))
template <FeatureType Feature, std::floating_point T>
MatrixXd sum_gaussian_values(const Step& step, const Cloud<T>& cloud, int threads) {
  if (!std::same_as<Feature, GaussianFeature>) {
    return sum_values<Feature>(step, cloud, Sees::all, threads);
  }
  MatrixXd sums = sum_values<Feature>(step, cloud, Sees::frozen, threads);
  for (Index j = 0; j < sums.size(); ++j) {
    const double variance = 1 + square(step.bandwidths(j));
    for (Index k = 0; k < step.moved(); ++k) {
      sums(j) *= step.bandwidths(j) / std::sqrt(variance) *
                 std::exp(-0.5 * square(step.centres(j, k)) / variance);
    }
  }
  return sums;
}

/// Σ_i ⟨∇F_j(z_i), ∇_λ F_k(z_i)⟩ = JᵀJ, where J has a row for each point and moved column.
template <FeatureType Feature, std::floating_point T>
MatrixXd sum_gradient_products(const Step& step, const Cloud<T>& cloud, int threads) {
  const Index p = step.features();
  const Index tile_height = lanes<T> * step.moved();
  const Index height =
      std::max<Index>(1, block_rows / tile_height) * tile_height;  // stays in cache
  const auto add_block = [&](Index first, Index count, MatrixXd& total) {
    Eigen::MatrixX<T> jacobian(height + lanes<T> / 2, p);  // or its columns would share cache sets
    Eigen::MatrixX<T> products = zeros<T>(p, p);
    Tiles<T> weights(step.moved());
    Index filled = 0;
    visit_tiles<Feature>(step, cloud, first, count, [&](auto& basis, Index row, Index rows) {
      for (Index k = 0; k < step.moved(); ++k) {
        weights[k] = live_lanes<T>(rows) * static_cast<T>(std::sqrt(step.mobility(k)));
      }
      basis.write_gradients(weights, rows_of(jacobian, filled, tile_height));
      filled += tile_height;
      if (filled == height || row + rows == first + count) {
        const Slice<const T> part = rows_of(jacobian, 0, std::exchange(filled, 0));
        add_cross_product<T>(part, part, Entries::lower, products);
      }
    });
    for (Index j = 0; j < p; ++j) {
      for (Index i = j; i < p; ++i) total(i, j) += static_cast<double>(products(i, j));
    }
  };
  return mirrored(sum_blocks(cloud.rows, threads, zeros(p, p), add_block));
}

}  // namespace condflow::detail
