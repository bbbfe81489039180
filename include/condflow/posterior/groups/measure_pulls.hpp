#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/posterior/groups/group_model.hpp"
#include "condflow/sampler/symmetric_function.hpp"

namespace condflow::detail {

/// Fits each group's pull, for which the likelihood's gradient by v is h + C θ − P v, by secants
/// from a few points. The groups of a stage are independent, so one call probes all of them. Its
/// own points have w in place of v, and are standard in the later stages.
class PullMeasure {
 public:
  /// The points are centred, and have a finite likelihood.
  PullMeasure(GroupModel& model, Index scope, std::vector<VectorXd> points, Rng& rng)
      : model_(model),
        scope_(scope),
        pulls_(at(model.formulas().stages, scope).pulls),
        size_(std::ssize(pulls_)) {
    for (const GroupFormulas::Pull& pull : pulls_) probed_.push_back(pull.coordinate);
    probed_.insert(probed_.end(), model.formulas().coupled.begin(), model.formulas().coupled.end());
    secants_.assign(probed_.size(), MatrixXd::Zero(groups(), size_));
    counts_.setZero(groups(), std::ssize(probed_));
    mean_gradient_.setZero(groups(), size_);
    for (VectorXd& point : points) {
      point = model.standard_of(point, scope + 1);
      at_each_softplus(
          [&](Softplus<double> softplus, Index i) { point(i) = softplus.straightened(point(i)); });
    }
    mean_point_.setZero(points[0].size());
    for (const VectorXd& point : points) mean_point_ += point / real(std::ssize(points));
    deviation_.setZero(mean_point_.size());
    for (const VectorXd& point : points) {
      deviation_ += (point - mean_point_).cwiseAbs() / real(std::ssize(points));
    }
    for (const VectorXd& point : points) {
      const MatrixXd gradient = gradient_at(point);
      mean_gradient_ += gradient / real(std::ssize(points));
      probe_around(point, gradient, rng);
    }
  }

  /// Gives the model its new pulls. A group that could not be measured keeps its old one.
  void apply() {
    for (Index g = 0; g < groups(); ++g) {
      const MatrixXd precision = precision_of(g);
      if (!precision.allFinite() || !mean_gradient_.row(g).allFinite()) continue;
      for (Index k = 0; k < size_; ++k) {
        const GroupFormulas::Pull& pull = at(pulls_, k);
        double linear = mean_gradient_(g, k);
        for (Index p = 0; p < std::ssize(probed_); ++p) {
          const double slope = p < size_ ? -precision(k, p) : secant(g, k, p);
          linear -= slope * mean_point_(place(p, g));
          if (p <= k) model_.value(at(pull.precision, p))(g) = precision(k, p);
          if (p >= size_) model_.value(at(pull.coupling, p - size_))(g) = slope;
        }
        model_.value(pull.linear)(g) = linear;
      }
    }
  }

 private:
  [[nodiscard]] Index groups() const { return model_.levels(scope_); }
  /// In a position, of the p-th probed coordinate.
  [[nodiscard]] Index place(Index p, Index group) const {
    return model_.start_of(at(probed_, p)) + (p < size_ ? group : 0);
  }

  /// Calls visit(softplus, place in a position).
  template <std::invocable<Softplus<double>, Index> Visit>
  void at_each_softplus(const Visit& visit) {
    for (Index k = 0; k < size_; ++k) {
      const std::optional<Softplus<Formula>>& softplus = at(pulls_, k).softplus;
      for (Index g = 0; softplus && g < groups(); ++g) {
        visit(Softplus<double>{model_.value(softplus->log_threshold)(g)}, place(k, g));
      }
    }
  }

  VectorXd centred(VectorXd point) {
    at_each_softplus(
        [&](Softplus<double> softplus, Index i) { point(i) = softplus.logarithm(point(i)); });
    return model_.centred_of(point, scope_ + 1);
  }

  /// Groups by v, with NaN for a group whose likelihood is 0.
  MatrixXd gradient_at(const VectorXd& point) {
    const VectorXd v = centred(point);
    model_.log_prior(v);
    const VectorXd logs = model_.log_likelihoods(scope_);
    VectorXd all = model_.gradient(scope_ + 1);
    at_each_softplus([&](Softplus<double> softplus, Index i) { all(i) *= softplus.slope(v(i)); });
    MatrixXd gradient = MatrixXd::Map(all.data() + place(0, 0), groups(), size_);
    for (Index g = 0; g < groups(); ++g) {
      if (!std::isfinite(logs(g))) gradient.row(g).setConstant(not_a_number);
    }
    return gradient;
  }

  /// Each secant is about as long as the posterior is wide, which smooths a rough likelihood.
  void probe_around(const VectorXd& point, const MatrixXd& gradient, Rng& rng) {
    model_.standard_of(centred(point));
    spreads_.resize(groups(), size_);
    for (Index k = 0; k < size_; ++k) spreads_.col(k) = model_.value(at(pulls_, k).spread);
    for (Index p = 0; p < std::ssize(probed_); ++p) {
      if (p >= size_ && !(deviation_(place(p, 0)) > 0)) continue;
      VectorXd moved = point;
      for (Index g = 0; g < (p < size_ ? groups() : 1); ++g) {
        const double length = p < size_ ? spreads_(g, p) : deviation_(place(p, 0));
        moved(place(p, g)) += rng.uniform() < 0.5 ? length : -length;
      }
      const MatrixXd change = gradient_at(moved) - gradient;
      for (Index g = 0; g < groups(); ++g) {
        const double length = moved(place(p, g)) - point(place(p, g));
        if (!std::isfinite(change.row(g).sum() / length)) continue;
        at(secants_, p).row(g) += change.row(g) / length;
        ++counts_(g, p);
      }
    }
  }

  /// The mean slope of the group's k-th gradient along the p-th probed coordinate.
  [[nodiscard]] double secant(Index g, Index k, Index p) const {
    return counts_(g, p) > 0 ? at(secants_, p)(g, k) / counts_(g, p) : 0;
  }

  /// P, without any negative curvature.
  [[nodiscard]] MatrixXd precision_of(Index g) const {
    // If every probe left the likelihood's support, that is narrower: perhaps by a factor of 4.
    constexpr double narrower = 16;
    MatrixXd scaled(size_, size_);
    for (Index k = 0; k < size_; ++k) {
      for (Index l = 0; l < size_; ++l) {
        scaled(k, l) = -0.5 * (secant(g, k, l) + secant(g, l, k)) * spreads_(g, k) * spreads_(g, l);
      }
      if (counts_(g, k) == 0) scaled(k, k) = narrower;
    }
    scaled = symmetric_function(scaled, [](double x) { return std::max(x, 0.0); });
    for (Index k = 0; k < size_; ++k) {
      scaled.row(k) /= spreads_(g, k);
      scaled.col(k) /= spreads_(g, k);
    }
    return scaled;
  }

  GroupModel& model_;
  Index scope_;
  const std::vector<GroupFormulas::Pull>& pulls_;
  Index size_;
  std::vector<Index> probed_;      ///< The coordinates v, and then the coupled θ.
  std::vector<MatrixXd> secants_;  ///< For each of those, their sums: groups by v.
  MatrixXd counts_;
  MatrixXd spreads_;
  MatrixXd mean_gradient_;
  VectorXd mean_point_;
  VectorXd deviation_;
};

/// From a few of the later points, which are centred.
inline void measure_pulls(GroupModel& model, const std::vector<VectorXd>& points, Rng& rng) {
  constexpr Index most_probed = 8;       // Their mean is steady enough.
  constexpr Index draws_per_probed = 5;  // A probed point costs about as much as a draw.

  const Index size = std::ssize(points);
  const Index count = std::clamp<Index>(size / draws_per_probed, 1, most_probed);
  std::vector<VectorXd> probed;
  for (Index i = count - 1; i >= 0; --i)
    probed.push_back(at(points, size - 1 - i * size / (count + 1)));
  for (Index scope = model.stages() - 1; scope > 0; --scope) {
    if (!at(model.formulas().stages, scope).pulls.empty())
      PullMeasure(model, scope, probed, rng).apply();
  }
}

}  // namespace condflow::detail
