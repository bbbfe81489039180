#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/normal_tiles.hpp"
#include "condflow/fit/front/perceptron_lesson.hpp"
#include "condflow/layers/location_scale.hpp"

namespace condflow::detail {

/// What the networks minimise: minus the log-density of r under `LocationScale`, without constants.
///
/// A row of targets holds r, then for each bounded parameter its distances to its lower and upper
/// bounds, in the units of r.
class GaussianLoss final : public Loss {
 public:
  explicit GaussianLoss(const LocationScale& layer) : layer_(layer), head_(layer.layout()) {
    for (Index k = 0; k < head_.parameters; ++k) {
      const bool bounded = std::isfinite(layer.lower(k)) || std::isfinite(layer.upper(k));
      gap_column_.push_back(bounded ? target_size_ : 0);
      target_size_ += bounded ? 2 : 0;
    }
  }

  [[nodiscard]] Index target_size() const override { return target_size_; }
  [[nodiscard]] Index head_size() const { return head_.size(); }

  [[nodiscard]] MatrixXd targets(const MatrixXd& v, const MatrixXd& prediction) const {
    constexpr double far = 1e6;
    MatrixXd rows(v.rows(), target_size_);
    copy_cells(layer_.whiten(v, prediction), columns_of(rows, 0, v.cols()));
    for (Index k = 0; k < v.cols(); ++k) {
      const Index gap = at(gap_column_, k);
      for (Index i = 0; i < v.rows() && gap != 0; ++i) {
        rows(i, gap) = std::max((layer_.lower(k) - v(i, k)) / layer_.factor(k, k), -far);
        rows(i, gap + 1) = std::min((layer_.upper(k) - v(i, k)) / layer_.factor(k, k), far);
      }
    }
    return rows;
  }

  double operator()(MatrixXf& head, Slice<const float> targets) const override {
    Tiles<float> own_head(head.cols());
    Tiles<float> own_targets(targets.cols());
    Tiles<float> gradient(head.cols());
    double total = 0;
    for_tiles<float>(0, head.rows(), [&](Index row, Index count) {
      for (Index j = 0; j < head.cols(); ++j) own_head[j] = Floats::load(&head(row, j), count);
      for (Index j = 0; j < targets.cols(); ++j)
        own_targets[j] = Floats::load(&targets(row, j), count);
      const Floats loss = on_tile(own_head, own_targets, gradient);
      total += static_cast<double>((loss * live_lanes<float>(count)).sum());
      for (Index j = 0; j < head.cols(); ++j) gradient[j].store(&head(row, j), count);
    });
    return total;
  }

 private:
  using Floats = Tile<float>;

  Floats on_tile(const Tiles<float>& head, const Tiles<float>& targets,
                 Tiles<float>& gradient) const {
    const auto e = [&](Index k) { return targets[k] - head[k]; };
    Floats loss;
    for (Index k = 0; k < head_.parameters; ++k) {
      const Floats log_precision =
          head[head_.log_precision(k)].max(-largest_log_precision).min(largest_log_precision);
      const Floats precision = log_precision.exp();
      Floats u = e(k);
      for (Index l = 0; l < head_.couplings(k); ++l)
        u.add_product(head[head_.coupling(k, l)], e(l));
      u *= precision;
      loss += 0.5F * u.square() - log_precision;
      Floats by_u = u;
      Floats by_log_precision = u.square() - 1;
      if (const Index gap = at(gap_column_, k); gap != 0) {
        const Floats a = u + precision * targets[gap];
        const Floats b = u + precision * targets[gap + 1];
        const CutMass<float> cut(a, b);
        loss += cut.log_mass;
        by_u += cut.by_lower + cut.by_upper;
        by_log_precision += a * cut.by_lower + b * cut.by_upper;
      }
      by_u *= precision;
      gradient[k] = -by_u;
      gradient[head_.log_precision(k)] = by_log_precision;
      for (Index l = 0; l < head_.couplings(k); ++l) {
        gradient[head_.coupling(k, l)] = by_u * e(l);
        gradient[l] -= by_u * head[head_.coupling(k, l)];
      }
    }
    return loss;
  }

  const LocationScale& layer_;
  HeadLayout head_;
  Index target_size_ = head_.parameters;
  std::vector<Index> gap_column_;  // 0 for a parameter without bounds
};

}  // namespace condflow::detail
