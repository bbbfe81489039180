#pragma once

#include <algorithm>
#include <cmath>

#include "condflow/detail/cholesky.hpp"
#include "condflow/detail/directions.hpp"
#include "condflow/detail/matrices.hpp"
#include "condflow/transport/bandwidth.hpp"
#include "condflow/transport/data_features.hpp"

// Chooses the features of a Hermite step, from a random sample of its inputs.

namespace condflow::detail {

/// Each input that varies, and its square. There are no centres.
inline DataFeatures quadratic_features(const MatrixXd& sample) {
  const Index m = sample.cols();
  DataFeatures features{VectorXd(m), VectorXd(m), {}, {}, {}, {}};
  for (Index k = 0; k < m; ++k) {
    const std::span<const double> values = column_of(sample, k);
    features.origin(k) = mean_of(values);
    const double sd = lowest(values) < highest(values) ? std::sqrt(variance_of(values)) : 0;
    features.scales(k) = sd > 0 ? 1 / sd : 0;
  }
  const auto varies = [&](Index k) { return features.scales(k) > 0; };
  features.directions = picked_columns(identity(m), indices_where(m, varies));
  features.limits = constants(features.dimension(), DataFeatures::reach);
  features.centres.resize(0, features.dimension());
  return features;
}

/// Learns along which directions of the inputs the steps change. M is the mean outer product of
/// their gradients, as in recursive feature machines (Radhakrishnan et al. 2024), and the next
/// features measure distance in a root of it.
class LearntMetric {
 public:
  /// The first `favoured` inputs are likely to matter.
  LearntMetric(Index inputs, Index favoured) : outer_(zeros(inputs, inputs)), favoured_(favoured) {}

  /// Takes in a step's `gradient_products`, with more weight the more it gained. Earlier steps
  /// fade.
  void learn(const MatrixXd& products, double gain) {
    constexpr double memory = 0.5;
    const double size = trace_of(products);
    if (!std::isnormal(size)) return;
    scale(cells(outer_), memory);
    add_scaled(cells(outer_), std::sqrt(gain) / size, cells(products));
  }

  /// Features with centres on the first `count` rows of the sample. Some are narrow and some wide.
  [[nodiscard]] DataFeatures features(const MatrixXd& sample, Index count, Rng& rng) const {
    constexpr double reach = 3;         // sd of each direction
    constexpr double most_share = 0.6;  // of the rows, that a feature covers
    const double least_share = std::clamp(1 / real(count), 0.01, most_share);
    constexpr Index neighbours = 192;  // rows that measure the widths
    DataFeatures features = quadratic_features(sample);
    const MatrixXd w = features.standardised<double>(sample);
    features.directions = axes(features, rng);
    MatrixXd z = product(w, features.directions);
    const double spread = std::sqrt(dot(cells(z), cells(z)) / real(z.rows()));
    if (spread > 0) scale(cells(features.directions), 1 / spread);
    z = product(w, features.directions);
    features.limits.resize(z.cols());
    for (Index k = 0; k < z.cols(); ++k)
      features.limits(k) = reach * std::sqrt(variance_of(column_of(z, k)));
    z = features.view<double>(sample);
    features.centres = first_rows(z, count);
    features.bandwidths.resize(features.centres.rows());
    MatrixXd points = first_rows(z, neighbours);
    for (Index j = 0; j < features.centres.rows(); ++j) {
      if (j >= points.rows()) copy_cells(rows_of(z, j, 1), rows_of(points, j % points.rows(), 1));
      features.bandwidths(j) =
          neighbour_bandwidth(points, j % points.rows(), log_uniform(least_share, most_share, rng));
    }
    return features;
  }

 private:
  /// M^⅓ in its leading directions. A floor under M keeps in sight what no step has used yet.
  [[nodiscard]] MatrixXd axes(const DataFeatures& varying, Rng& rng) const {
    constexpr Index most_directions = 24;
    constexpr double floor_of_all = 0.03;  // of M's trace
    constexpr double floor_of_favoured = 0.3;
    MatrixXd metric = outer_;
    const double size = trace_of(metric);
    if (size > 0) scale(cells(metric), 1 / size);
    for (Index k = 0; k < metric.rows(); ++k) {
      if (varying.scales(k) == 0) continue;
      metric(k, k) += floor_of_all / real(metric.rows()) +
                      (k < favoured_ ? floor_of_favoured / real(favoured_) : 0);
    }
    MatrixXd found =
        leading_directions(metric, std::min(most_directions, varying.dimension()), rng);
    const MatrixXd pulled = product(metric, found);
    for (Index k = 0; k < found.cols(); ++k)
      scale(column_of(found, k), std::cbrt(dot(column_of(found, k), column_of(pulled, k))));
    return found;
  }

  MatrixXd outer_;
  Index favoured_;
};

}  // namespace condflow::detail
