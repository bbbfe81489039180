#pragma once

#include <cmath>
#include <concepts>

#include "condflow/detail/parallel.hpp"
#include "condflow/features/gaussian.hpp"
#include "condflow/transport/basis.hpp"
#include "condflow/transport/column_products.hpp"

// The sums over rows that a Newton step needs. Blocks are summed in T, and the blocks in double.

namespace condflow::detail {

/// Σ over the cloud of what add(basis, live lanes, sums) adds for each feature.
template <FeatureType Feature, std::floating_point T, class Add>
VectorXd sum_per_feature(const Step& step, const Cloud<T>& cloud, int threads, const Add& add) {
  const auto add_block = [&](Index first, Index count, MatrixXd& total) {
    Tiles<T> sums = Tiles<T>::Zero(lanes<T>, step.features());
    visit_tiles<Feature>(step, cloud, first, count, [&](auto& basis, Index /*row*/, Index rows) {
      add(basis, live_lanes<T>(rows), sums);
    });
    for (Index j = 0; j < sums.cols(); ++j) total(j) += static_cast<double>(sums.col(j).sum());
  };
  return sum_blocks(cloud.rows, threads, MatrixXd::Zero(step.features(), 1), add_block);
}

/// Σ_i F_j(z_i)
template <FeatureType Feature, std::floating_point T>
VectorXd sum_values(const Step& step, const Cloud<T>& cloud, int threads) {
  return sum_per_feature<Feature>(step, cloud, threads, [](auto& basis, const auto& live, auto& s) {
    basis.add_values(live, s);
  });
}

/// Σ_i F_j(z_i) over a cloud whose q moved columns are draws of N(0, I). The Gaussian feature is a
/// product K(s) k(u), so the draws' noise can be left out:
///
///     E k = (α² / (1 + α²))^(q/2) exp(−|c|² / (2 (1 + α²)))
template <FeatureType Feature, std::floating_point T>
VectorXd sum_gaussian_values(const Step& step, const Cloud<T>& cloud, int threads) {
  if constexpr (std::same_as<Feature, GaussianFeature>) {
    VectorXd sums = sum_per_feature<Feature>(
        step, cloud, threads,
        [](auto& basis, const auto& live, auto& s) { basis.add_frozen_values(live, s); });
    for (Index j = 0; j < sums.size(); ++j) {
      const double variance = 1 + square(step.bandwidths(j));
      const double centre = step.centres.row(j).head(step.moved()).squaredNorm();
      sums(j) *= std::pow(square(step.bandwidths(j)) / variance, 0.5 * real(step.moved())) *
                 std::exp(-0.5 * centre / variance);
    }
    return sums;
  } else {
    return sum_values<Feature>(step, cloud, threads);
  }
}

/// Σ_i ⟨∇F_j(z_i), ∇_λ F_k(z_i)⟩ = JᵀJ, where J has a row for each point and moved column.
template <FeatureType Feature, std::floating_point T>
MatrixXd sum_gradient_products(const Step& step, const Cloud<T>& cloud, int threads) {
  const Index p = step.features();
  const Index tile_height = lanes<T> * step.moved();
  const Index tiles_at_once = std::max<Index>(1, block_rows / tile_height);  // J stays in the cache
  const auto add_block = [&](Index first, Index count, MatrixXd& total) {
    Eigen::MatrixX<T> jacobian(tiles_at_once * tile_height, p);
    Eigen::MatrixX<T> products = Eigen::MatrixX<T>::Zero(p, p);
    Tiles<T> weights(lanes<T>, step.moved());
    Index filled = 0;
    visit_tiles<Feature>(step, cloud, first, count, [&](auto& basis, Index row, Index rows) {
      for (Index k = 0; k < step.moved(); ++k) {
        weights.col(k) = live_lanes<T>(rows) * static_cast<T>(std::sqrt(step.mobility(k)));
      }
      basis.write_gradients(weights, jacobian, filled);
      filled += tile_height;
      if (filled == jacobian.rows() || row + rows == first + count) {
        add_column_products(jacobian, filled, products);
        filled = 0;
      }
    });
    total += products.template cast<double>();
  };
  MatrixXd sums = sum_blocks(cloud.rows, threads, MatrixXd::Zero(p, p), add_block);
  for (Index j = 0; j < p; ++j) {
    for (Index k = 0; k < j; ++k) sums(k, j) = sums(j, k);
  }
  return sums;
}

}  // namespace condflow::detail
