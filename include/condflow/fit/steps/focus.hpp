#pragma once

#include <algorithm>
#include <concepts>
#include <vector>

#include "condflow/detail/distances.hpp"
#include "condflow/fit/front/residuals.hpp"
#include "condflow/model/observations.hpp"

namespace condflow::detail {

/// The observation to focus on, as the front sees it.
inline MatrixXd focus_row(const Options& options, const Model& model) {
  return summarised(matrix_of(as_row(*options.focus)), options.summary, model.user_summary_size);
}

/// The front's summary of it.
template <FeatureType Feature>
VectorXd focus_summary(const Options& options, const Model& model) {
  const LocationScale& layer = model.front.location_scale;
  const Conditioning given = layer.condition<float>(focus_row(options, model), layer.members);
  return vector_of(
      model.front.summary(locate<Feature, float>(model.front, model.hermite_steps, given).summary));
}

/// The rows whose summaries are among the team's nearest to `focus`, in order. Picking rows by y
/// alone leaves the law of x given y as it was.
template <std::floating_point T>
std::vector<Index> rows_near(const Team& team, const Eigen::MatrixX<T>& z, const VectorXd& focus,
                             double fraction) {
  VectorXd distances(z.rows());
  for_blocks(z.rows(), 1, [&](Index first, Index count) {
    copy_cells(squared_distances(matrix_of(rows_of(z, first, count)), focus),
               rows_of(distances, first, count));
  });
  constexpr Index sampled_rows = 4096;  // enough for a quantile
  const MatrixXd sample = team_stack(
      team, matrix_of(rows_of(distances, 0, Share(team, z.rows()).part_of(sampled_rows))));
  const double radius = SortedValues(cells(sample)).quantile(std::min(fraction, 1.0));
  std::vector<Index> near;
  for (Index i = 0; i < z.rows(); ++i) {
    if (distances(i) <= radius) near.push_back(i);
  }
  return near;
}

/// The listed rows, which are in order.
template <std::floating_point T>
Residuals<T> subset(const Residuals<T>& rows, const std::vector<Index>& kept) {
  return {gathered<T, T>(rows.z, kept), vector_of<T>(gathered<T, T>(rows.log_determinant, kept)),
          rows.parameters,
          std::lower_bound(kept.begin(), kept.end(), rows.training) - kept.begin()};
}

}  // namespace condflow::detail
