#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <span>

#include "condflow/layers/front.hpp"
#include "condflow/transport/hermite_step.hpp"

// The Hermite steps of a flow, at some rows of y. Each sees the front's raw summary, in which the
// steps before it have corrected the mean and the scale.

namespace condflow::detail {

/// Writes the corrected mean and ℓ to the first columns of `summary`.
inline void correct_summary(const Front& front, Slice<const double> raw, const RowMaps& maps,
                            Slice<double> summary) {
  const Index d = front.parameters();
  const double limit = largest_log_precision;
  MatrixXd moves(raw.rows(), d);
  for (Index k = 0; k < d; ++k) {
    for (Index i = 0; i < raw.rows(); ++i) {
      moves(i, k) = maps.centre(i, k) * std::exp(-std::clamp(raw(i, d + k), -limit, limit));
      summary(i, d + k) = raw(i, d + k) + maps.log_precision(i, k);
    }
  }
  moves = product_with_transpose(moves, front.location_scale.factor);
  for (Index k = 0; k < d; ++k) {
    for (Index i = 0; i < raw.rows(); ++i) summary(i, k) = raw(i, k) + moves(i, k);
  }
}

struct Located {
  RowMaps maps;      ///< All the steps as one.
  MatrixXd summary;  ///< As `Front::raw_summary`, corrected.
};

template <FeatureType Feature, std::floating_point T>
Located locate(const Front& front, std::span<const HermiteStep> steps, const Conditioning& given) {
  const MatrixXd raw = front.raw_summary(given);
  Located located{RowMaps(steps.empty() ? 1 : raw.rows(), front.parameters()), raw};
  for (const HermiteStep& step : steps) {
    located.maps.then(maps_of<Feature, T>(step, located.summary));
    correct_summary(front, raw, located.maps, located.summary);
  }
  return located;
}

}  // namespace condflow::detail
