#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/normal.hpp"
#include "condflow/layers/warp.hpp"
#include "condflow/options.hpp"

namespace condflow::detail {

/// Sets the warp's mean and sd from a sample. A constant sample leaves sd at 1.
inline Warp standardised(Warp warp, const VectorXd& sample) {
  warp.mean = 0;
  warp.sd = 1;
  const Eigen::ArrayXd warped = sample.unaryExpr([&](double x) { return warp.forward(x); });
  warp.mean = warped.mean();
  const double sd = std::sqrt((warped - warp.mean).square().mean());
  if (sd > 0) warp.sd = sd;
  return warp;
}

/// Standardisation alone. `range` is the column's, for when the sample shows no spread.
inline Warp plain_warp(const VectorXd& sample, double range = 1) {
  const double seen = sample.maxCoeff() - sample.minCoeff();
  return standardised({.centre = sample(0), .width = seen > 0 ? seen : range}, sample);
}

/// Scores warps of one column by the straightness of their normal quantile plot. Unlike a
/// likelihood, that cannot be won by piling density on tied values.
class QuantilePlot {
 public:
  explicit QuantilePlot(VectorXd sample) {
    std::sort(sample.data(), sample.data() + sample.size());
    const Index n = sample.size();
    const Index points = std::min<Index>(n, 256);
    values_.resize(points);
    scores_.resize(points);
    for (Index i = 0; i < points; ++i) {
      values_(i) = sample(i * (n - 1) / (points - 1));
      const auto ties = std::equal_range(sample.data(), sample.data() + n, values_(i));
      const double mid_rank =
          0.5 * real((ties.first - sample.data()) + (ties.second - sample.data()));
      scores_(i) = -tail_quantile(mid_rank / real(n));
    }
    scores_ -= scores_.mean();
  }

  [[nodiscard]] const VectorXd& values() const { return values_; }

  /// 1 − correlation²
  [[nodiscard]] double misfit(const Warp& warp) const {
    Eigen::ArrayXd warped = values_.unaryExpr([&](double x) { return warp.forward(x); });
    warped -= warped.mean();
    return 1 - square((warped * scores_).sum()) / (warped.square().sum() * scores_.square().sum());
  }

  /// The straightest logarithmic warp about `centre`.
  [[nodiscard]] Warp best_about(double centre) const {
    const Eigen::ArrayXd distances = (values_.array() - centre).abs();
    double nearest = distances.maxCoeff();
    for (const double distance : distances)
      nearest = distance > 0 ? std::min(nearest, distance) : nearest;
    const double widest = distances.maxCoeff();
    const double span = std::min(std::log(widest) - std::log(nearest / 4), 600.0);
    Warp best{.centre = centre, .width = widest, .logarithmic = true};
    double least = misfit(best);
    constexpr int widths = 20;
    for (int k = 1; k <= widths; ++k) {
      Warp warp = best;
      warp.width = widest * std::exp(-span * k / widths);
      if (const double found = misfit(warp); found < least) {
        best = warp;
        least = found;
      }
    }
    return best;
  }

 private:
  VectorXd values_;
  Eigen::ArrayXd scores_;
};

/// A logarithmic warp if that makes the column much more normal: from its low end for a right tail,
/// from its high end for a left tail, or from its median for both.
inline Warp choose_warp(const VectorXd& sample, const Warp& plain, Bounds bounds = {}) {
  if (sample.minCoeff() == sample.maxCoeff()) return plain;
  const QuantilePlot plot(sample);
  const double low = sample.minCoeff();
  const double high = sample.maxCoeff();
  const double plain_misfit = plot.misfit(plain);

  Warp best = plain;
  double least = std::min(0.5 * plain_misfit, plain_misfit - 0.01);
  const auto consider = [&](const Warp& warp, double leeway) {
    if (const double found = plot.misfit(warp); found < least + leeway) {
      best = warp;
      least = found;
    }
  };
  consider(plot.best_about(std::isfinite(bounds.lower) ? bounds.lower : low), 0);
  consider(plot.best_about(std::isfinite(bounds.upper) ? bounds.upper : high), 0);
  consider(plot.best_about(plot.values()(plot.values().size() / 2)), -0.2 * least);

  // Positive quantities tend to be related, and to be noisy, by factors: the pure log wins ties.
  const double origin = std::isfinite(bounds.lower) ? bounds.lower : 0;
  if (low > origin) {
    const double width = std::max(1e-3 * (low - origin), 1e-300 * (high - origin));
    const double leeway = best.logarithmic ? 0.25 : 0.5 * plain_misfit;
    const Warp log{.centre = origin, .width = width, .logarithmic = true};
    if (plot.misfit(log) < plain_misfit - 0.01) consider(log, leeway);
  }
  return standardised(best, sample);
}

}  // namespace condflow::detail
