#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <boost/math/distributions/binomial.hpp>
#include <boost/math/distributions/poisson.hpp>
#include <cmath>
#include <cstdint>
#include <vector>

#include "condflow/detail/random.hpp"
#include "condflow/diagnostics/diagnosis.hpp"

namespace condflow::detail {

/// Every check turns a simulation into a number that is uniform on (0, 1) if the posterior is
/// exact. Only its bin is kept.
inline constexpr Index level_count = 40;
using LevelBins = Eigen::VectorX<std::uint8_t>;

inline std::uint8_t level_bin(double uniform) {
  return static_cast<std::uint8_t>(std::min(uniform * level_count, real(level_count - 1)));
}

/// Limits on how many of n uniform numbers lie below each level k / 40, which hold at all levels at
/// once. As in Säilynoja et al. (2022), they are binomial quantiles of one common tail probability.
class UniformBand {
 public:
  /// The narrowest such band that is left with a chance of at most `risk`.
  UniformBand(Index count, double risk) : count_(count) {
    double safe = risk / (2 * level_count);  // By Bonferroni's inequality.
    double unsafe = risk;
    constexpr int halvings = 8;  // they find the tail within 2%
    for (int round = 0; round < halvings; ++round) {
      const double tail = std::sqrt(safe * unsafe);
      set_limits(tail);
      (1 - chance_inside() <= risk ? safe : unsafe) = tail;
    }
    set_limits(safe);
  }

  [[nodiscard]] double half_width() const {
    return real((upper_ - lower_).maxCoeff()) / real(2 * count_);
  }

  [[nodiscard]] CalibrationCurve judge(const LevelBins& bins, double tolerance) const {
    Counts below = Counts::Zero(level_count + 1);
    for (const std::uint8_t bin : bins) ++below(bin + 1);
    for (Index k = 1; k <= level_count; ++k) below(k) += below(k - 1);
    CalibrationCurve curve{.expected = VectorXd::LinSpaced(level_count + 1, 0, 1),
                           .observed = below.cast<double>() / real(count_),
                           .lower = lower_.cast<double>() / real(count_),
                           .upper = upper_.cast<double>() / real(count_)};
    for (Index k = 1; k < level_count; ++k) {
      const double error = std::abs(curve.observed(k) - curve.expected(k));
      curve.error = std::max(curve.error, error);
      if (below(k) >= lower_(k) && below(k) <= upper_(k)) continue;
      constexpr double swelling = 0.25;
      // Chance has swollen the worst of many errors, and the band's width tells by how much.
      const bool large = error > tolerance + (curve.upper(k) - curve.lower(k)) * swelling;
      curve.verdict =
          std::max(curve.verdict, large ? Verdict::miscalibrated : Verdict::slightly_off);
    }
    return curve;
  }

 private:
  using Counts = Eigen::VectorX<Index>;

  void set_limits(double tail) {
    lower_ = Counts::Constant(level_count + 1, count_);
    lower_(0) = 0;
    const std::vector<Index> counts = index_range(0, count_);
    for (Index k = 1; k < level_count; ++k) {
      const boost::math::binomial below(real(count_), real(k) / level_count);
      // The least count whose cumulative probability reaches the tail.
      const auto rare = [&](Index count) { return cdf(below, real(count)) < tail; };
      lower_(k) = std::partition_point(counts.begin(), counts.end(), rare) - counts.begin();
    }
    upper_ = count_ - lower_.reverse().array();
  }

  /// The counts are those of a Poisson process that is known to end at n. Its steps are
  /// independent, so the chance of each count inside the band follows by a convolution for each
  /// level.
  [[nodiscard]] double chance_inside() const {
    const boost::math::poisson arrivals(real(count_) / level_count);
    const Index most = (upper_.tail(level_count) - lower_.head(level_count)).maxCoeff();
    const VectorXd step =
        VectorXd::NullaryExpr(most + 1, [&](Index i) { return pdf(arrivals, real(i)); });
    VectorXd chance = VectorXd::Unit(count_ + 1, 0);
    for (Index k = 1; k <= level_count; ++k) {
      VectorXd next = VectorXd::Zero(count_ + 1);
      for (Index from = lower_(k - 1); from <= upper_(k - 1); ++from) {
        const Index first = std::max(from, lower_(k));
        const Index length = upper_(k) - first + 1;
        next.segment(first, length) += chance(from) * step.segment(first - from, length);
      }
      chance = next;
    }
    return chance(count_) / pdf(boost::math::poisson(real(count_)), real(count_));
  }

  Index count_;
  Counts lower_;
  Counts upper_;
};

}  // namespace condflow::detail
