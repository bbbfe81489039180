#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "condflow/detail/normal.hpp"
#include "condflow/detail/sorted_values.hpp"
#include "condflow/layers/warp.hpp"
#include "condflow/options.hpp"

namespace condflow::detail {

/// The standard deviation of a normal law with the same quartiles.
inline double robust_spread(const SortedValues& sorted) {
  constexpr double normal_quartile_range = 1.349;
  return (sorted.quantile(0.75) - sorted.quantile(0.25)) / normal_quartile_range;
}

inline VectorXd warped_values(const Warp& warp, std::span<const double> values) {
  VectorXd warped(std::ssize(values));
  for (Index i = 0; i < warped.size(); ++i) warped(i) = warp.forward(at(values, i));
  return warped;
}

/// Sets the warp's mean and sd from a sample. A constant sample leaves sd at 1.
inline Warp standardised(Warp warp, std::span<const double> sample) {
  warp.mean = 0;
  warp.sd = 1;
  const VectorXd warped = warped_values(warp, sample);
  warp.mean = mean_of(cells(warped));
  const double sd = std::sqrt(variance_of(cells(warped)));
  if (sd > 0) warp.sd = sd;
  return warp;
}

/// Standardisation alone. `range` is the column's, for when the sample shows no spread.
inline Warp plain_warp(std::span<const double> sample, double range = 1) {
  const double seen = highest(sample) - lowest(sample);
  return standardised({.centre = sample.front(), .width = seen > 0 ? seen : range}, sample);
}

/// Scores warps of one column by the straightness of their normal quantile plot. Unlike a
/// likelihood, that cannot be won by piling density on tied values.
class QuantilePlot {
 public:
  static constexpr Index most_points = 256;  ///< Enough to show the tails.

  explicit QuantilePlot(const SortedValues& sample)
      : values_(std::min(sample.size(), most_points)), scores_(values_.size()) {
    const Index n = sample.size();
    for (Index i = 0; i < values_.size(); ++i) {
      values_(i) = sample[i * (n - 1) / (values_.size() - 1)];
      const double mid_rank =
          0.5 * real(sample.count_below(values_(i)) + sample.count_up_to(values_(i)));
      scores_(i) = -tail_quantile(mid_rank / real(n));
    }
  }

  [[nodiscard]] const VectorXd& values() const { return values_; }

  /// 1 − correlation²
  [[nodiscard]] double misfit(const Warp& warp) const {
    VectorXd warped = warped_values(warp, cells(values_));
    subtract_mean(cells(warped));
    const double covariance = dot(cells(warped), cells(scores_)) / real(warped.size());
    return 1 - square(covariance) / (variance_of(cells(warped)) * variance_of(cells(scores_)));
  }

  /// The straightest logarithmic warp about `centre`.
  [[nodiscard]] Warp best_about(double centre) const {
    const double widest = std::max(centre - values_(0), values_(values_.size() - 1) - centre);
    double nearest = widest;
    for (const double value : cells(values_)) {
      if (value != centre) nearest = std::min(nearest, std::abs(value - centre));
    }
    constexpr double finer = 4;          // a width so far below the nearest value gives a pure log
    constexpr double widest_span = 600;  // its exponential is still finite
    const double span = std::min(std::log(widest) - std::log(nearest / finer), widest_span);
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
  VectorXd scores_;
};

/// A logarithmic warp if that makes the column much more normal: from its low end for a right tail,
/// from its high end for a left tail, or from its median for both.
inline Warp choose_warp(std::span<const double> sample, const Warp& plain, Bounds bounds = {}) {
  if (lowest(sample) == highest(sample)) return plain;
  const QuantilePlot plot{SortedValues(sample)};
  const double low = lowest(sample);
  const double high = highest(sample);
  const double plain_misfit = plot.misfit(plain);

  Warp best = plain;
  constexpr double least_gain = 0.01;  // less is the noise of a sample
  // A warp about the median is seldom the natural one.
  constexpr double two_sided_lead = 0.2;
  double least = std::min(0.5 * plain_misfit, plain_misfit - least_gain);
  const auto consider = [&](const Warp& warp, double leeway) {
    if (const double found = plot.misfit(warp); found < least + leeway) {
      best = warp;
      least = found;
    }
  };
  consider(plot.best_about(std::isfinite(bounds.lower) ? bounds.lower : low), 0);
  consider(plot.best_about(std::isfinite(bounds.upper) ? bounds.upper : high), 0);
  consider(plot.best_about(plot.values()(plot.values().size() / 2)), -two_sided_lead * least);

  // Positive quantities tend to be related, and to be noisy, by factors: the pure log wins ties.
  const double origin = std::isfinite(bounds.lower) ? bounds.lower : 0;
  if (low > origin) {
    constexpr double below_lowest = 1e-3;   // so that the warp is a pure log for all values
    constexpr double least_ratio = 1e-300;  // against overflow
    constexpr double tie = 0.25;
    const double width = std::max(below_lowest * (low - origin), least_ratio * (high - origin));
    const double leeway = best.logarithmic ? tie : 0.5 * plain_misfit;
    const Warp log{.centre = origin, .width = width, .logarithmic = true};
    if (plot.misfit(log) < plain_misfit - least_gain) consider(log, leeway);
  }
  return standardised(best, sample);
}

}  // namespace condflow::detail
