#pragma once

#include <algorithm>
#include <concepts>
#include <vector>

#include "condflow/fit/residuals.hpp"

namespace condflow::detail {

/// The front's summary of one observation.
inline VectorXd summary_at(const Front& front, const MatrixXd& observed) {
  const LocationScale& layer = front.location_scale;
  return front.summary(layer.condition<float>(observed, layer.members)).row(0);
}

/// The rows whose summaries are among the team's nearest to `focus`, in order. Picking rows by y
/// alone leaves the law of x given y as it was.
template <std::floating_point T>
std::vector<Index> rows_near(const Team& team, ConstRef<T> z, const VectorXd& focus,
                             double fraction) {
  Eigen::ArrayXd distances = Eigen::ArrayXd::Zero(z.rows());
  for (Index k = 0; k < focus.size(); ++k) {
    distances += (z.col(k).template cast<double>().array() - focus(k)).square();
  }
  MatrixXd sample = team_stack(team, distances.head(Share(team, z.rows()).part_of(4096)).matrix());
  std::sort(sample.data(), sample.data() + sample.size());
  const double radius =
      sample(std::min<Index>(std::lround(fraction * real(sample.size())), sample.size() - 1));
  std::vector<Index> near;
  for (Index i = 0; i < z.rows(); ++i) {
    if (distances(i) <= radius) near.push_back(i);
  }
  return near;
}

/// The listed rows, which are in order.
template <std::floating_point T>
Residuals<T> subset(const Residuals<T>& rows, const std::vector<Index>& kept) {
  Residuals<T> part{Eigen::MatrixX<T>(std::ssize(kept), rows.z.cols()),
                    Eigen::VectorX<T>(std::ssize(kept)), rows.parameters,
                    std::lower_bound(kept.begin(), kept.end(), rows.training) - kept.begin()};
  for (Index i = 0; i < std::ssize(kept); ++i) {
    part.z.row(i) = rows.z.row(at(kept, i));
    part.log_determinant(i) = rows.log_determinant(at(kept, i));
  }
  return part;
}

}  // namespace condflow::detail
