#pragma once

#include <array>
#include <cmath>

#include "condflow/detail/polynomial.hpp"
#include "condflow/layers/location_scale.hpp"

namespace condflow::detail {

/// The log of the normal mass between a < b, and its derivatives, to about five digits.
struct CutMass {
  Eigen::ArrayXf log_mass, by_lower, by_upper;

  CutMass(const Eigen::ArrayXf& a, const Eigen::ArrayXf& b) {
    // Mirror the interval to [near, far] with far ≥ |near|. Its mass is φ(edge) × scaled, with
    // edge = max(near, 0), which cannot underflow. Comparisons are not vectorised, hence `step`.
    const auto step = [](const Eigen::ArrayXf& x) -> Eigen::ArrayXf {
      return (x * 1e20F).min(1.0F).max(0.0F);
    };
    const Eigen::ArrayXf near = a.max(-b);
    const Eigen::ArrayXf far = b.max(-a);
    const Eigen::ArrayXf edge = near.max(0.0F);
    const Eigen::ArrayXf at_near = (-0.5F * near.min(0.0F).square()).max(-40.0F).exp();
    const Eigen::ArrayXf at_far = (0.5F * (edge - far) * (edge + far)).max(-40.0F).exp();
    const Eigen::ArrayXf inside = step(-near);
    const Eigen::ArrayXf scaled =
        (2.50662827F * inside + (1 - 2 * inside) * at_near * mills_ratio(near.abs()) -
         at_far * mills_ratio(far))
            .max(1e-6F);
    log_mass = scaled.log() - 0.5F * edge.square() - static_cast<float>(log_root_two_pi);
    const Eigen::ArrayXf swap = step(-a - b) * (at_far - at_near);
    by_lower = -(at_near + swap) / scaled;
    by_upper = (at_far - swap) / scaled;
  }

  /// Q(x) / φ(x) for x ≥ 0: a Chebyshev fit in t = 1 / (1 + x/3).
  static Eigen::ArrayXf mills_ratio(const Eigen::ArrayXf& x) {
    constexpr std::array coefficients{-0.0287722997, 0.195289485, -0.431435537, 0.289614107,
                                      0.0257404488,  0.24177175,  0.29436747,   0.333406063,
                                      0.333332884,   0.0};
    return horner(coefficients, Eigen::ArrayXf(3 / (3 + x)));
  }
};

/// What the networks minimise: minus the log-density of r under `LocationScale`, without constants.
///
/// A row of targets holds r, then for each bounded parameter its distances to its lower and upper
/// bounds, in the units of r.
class GaussianLoss {
 public:
  explicit GaussianLoss(const LocationScale& layer) : layer_(layer), head_(layer.layout()) {
    for (Index k = 0; k < head_.parameters; ++k) {
      const bool bounded = std::isfinite(layer.lower(k)) || std::isfinite(layer.upper(k));
      gap_column_.push_back(bounded ? target_size_ : 0);
      target_size_ += bounded ? 2 : 0;
    }
  }

  [[nodiscard]] Index target_size() const { return target_size_; }
  [[nodiscard]] Index head_size() const { return head_.size(); }

  [[nodiscard]] MatrixXd targets(const MatrixXd& v, const MatrixXd& prediction) const {
    constexpr double far = 1e6;
    MatrixXd rows(v.rows(), target_size_);
    rows.leftCols(v.cols()) = layer_.whiten(v - prediction);
    for (Index k = 0; k < v.cols(); ++k) {
      if (const Index gap = at(gap_column_, k); gap != 0) {
        rows.col(gap) = ((layer_.lower(k) - v.col(k).array()) / layer_.factor(k, k)).max(-far);
        rows.col(gap + 1) = ((layer_.upper(k) - v.col(k).array()) / layer_.factor(k, k)).min(far);
      }
    }
    return rows;
  }

  /// Each row's loss. `gradient` gets its derivatives with respect to the head.
  Eigen::ArrayXf operator()(const MatrixXf& head, ConstRef<float> targets,
                            MatrixXf& gradient) const {
    const Index d = head_.parameters;
    const Eigen::ArrayXXf e = targets.leftCols(d) - head.leftCols(d);
    Eigen::ArrayXf loss = Eigen::ArrayXf::Zero(head.rows());
    gradient.setZero(head.rows(), head.cols());
    for (Index k = 0; k < d; ++k) {
      const Eigen::ArrayXf log_precision = head.col(head_.log_precision(k))
                                               .array()
                                               .max(-largest_log_precision)
                                               .min(largest_log_precision);
      const Eigen::ArrayXf precision = log_precision.exp();
      Eigen::ArrayXf u = e.col(k);
      for (Index l = 0; l < head_.couplings(k); ++l) {
        u += head.col(head_.coupling(k, l)).array() * e.col(l);
      }
      u *= precision;
      loss += 0.5F * u.square() - log_precision;
      Eigen::ArrayXf by_u = u;
      Eigen::ArrayXf by_log_precision = u.square() - 1;
      if (const Index gap = at(gap_column_, k); gap != 0) {
        const Eigen::ArrayXf a = u + precision * targets.col(gap).array();
        const Eigen::ArrayXf b = u + precision * targets.col(gap + 1).array();
        const CutMass cut(a, b);
        loss += cut.log_mass;
        by_u += cut.by_lower + cut.by_upper;
        by_log_precision += a * cut.by_lower + b * cut.by_upper;
      }
      by_u *= precision;
      gradient.col(k).array() -= by_u;
      gradient.col(head_.log_precision(k)) = by_log_precision;
      for (Index l = 0; l < head_.couplings(k); ++l) {
        gradient.col(head_.coupling(k, l)) = by_u * e.col(l);
        gradient.col(l).array() -= by_u * head.col(head_.coupling(k, l)).array();
      }
    }
    return loss;
  }

 private:
  const LocationScale& layer_;
  HeadLayout head_;
  Index target_size_ = head_.parameters;
  std::vector<Index> gap_column_;  // 0 for a parameter without bounds
};

}  // namespace condflow::detail
