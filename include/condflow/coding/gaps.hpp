#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "condflow/detail/cholesky.hpp"
#include "condflow/detail/random.hpp"
#include "condflow/layers/warp.hpp"

namespace condflow::detail {

/// A normal law of some warped data columns.
struct GapGroup {
  std::vector<Index> columns;
  VectorXd mean;
  MatrixXd precision;  ///< P

  struct Filled {
    std::vector<Index> gaps;  ///< Positions in `columns`.
    MatrixXd precision;       ///< Of the values there, given the others.
  };

  /// Puts their conditional mean, μ_g − P_gg⁻¹ P_go (z_o − μ_o), in the gaps of row i.
  Filled fill(MatrixXd& z, Index i) const {
    Filled filled;
    VectorXd offset(mean.size());
    for (Index k = 0; k < mean.size(); ++k) {
      const double value = z(i, at(columns, k));
      offset(k) = std::isnan(value) ? 0 : value - mean(k);
      if (std::isnan(value)) filled.gaps.push_back(k);
    }
    const Index count = std::ssize(filled.gaps);
    if (count == 0) return filled;
    filled.precision.resize(count, count);
    MatrixXd pull(count, 1);
    for (Index a = 0; a < count; ++a) {
      const std::span<const double> own = column_of(precision, at(filled.gaps, a));
      pull(a) = dot(own, cells(offset));
      for (Index b = 0; b < count; ++b) filled.precision(b, a) = at(own, at(filled.gaps, b));
    }
    pull = Cholesky(filled.precision).solve(std::move(pull));
    for (Index a = 0; a < count; ++a) {
      z(i, at(columns, at(filled.gaps, a))) = mean(at(filled.gaps, a)) - pull(a);
    }
    return filled;
  }
};

/// Data with gaps, as numbers: a guess in each gap, and marks that tell where the gaps were.
///
/// The guesses need not be right. The flow learns from rows that were treated alike, and so learns
/// what a guess is worth.
struct Gaps {
  ColumnWarps warps;  ///< Of every column.
  std::vector<GapGroup> groups;
  /// Columns whose gaps depend on the parameters. They are evidence, so `punch` adds none there.
  std::vector<Index> telling;

  static constexpr double farthest = 1e3;  ///< In standard deviations: keeps the guesses finite.

  [[nodiscard]] MatrixXd filled(MatrixXd y) const {
    MatrixXd z = warps.forward(y, farthest);
    for (Index i = 0; i < y.rows(); ++i) {
      for (const GapGroup& group : groups) {
        for (const Index gap : group.fill(z, i).gaps) {
          const Index k = at(group.columns, gap);
          y(i, k) = at(warps.warps, k).inverse(z(i, k));
        }
      }
    }
    return y;
  }

  /// A mark for each column, or for each stretch of many.
  [[nodiscard]] Index stretches() const {
    constexpr Index most_marks = 32;  // more would crowd out the data
    constexpr Index long_stretches = 8;
    return warps.size() <= most_marks ? warps.size() : long_stretches;
  }
  [[nodiscard]] Index mark_count() const { return stretches() + 1; }

  /// The gaps in each stretch, then log(1 + the number of values), which a posterior's log-width
  /// tends to follow.
  [[nodiscard]] MatrixXd marks(const MatrixXd& y) const {
    MatrixXd counts = zeros(y.rows(), mark_count());
    for (Index k = 0; k < y.cols(); ++k) {
      const Index stretch = k * stretches() / y.cols();
      for (Index i = 0; i < y.rows(); ++i) counts(i, std::isnan(y(i, k)) ? stretch : stretches())++;
    }
    for (double& values : column_of(counts, stretches())) values = std::log1p(values);
    return counts;
  }

  /// Gives row i of a table more gaps, so that the fit meets every kind of pattern: scattered, a
  /// run of gaps, or a run of values, and from a few to all.
  void punch(MatrixXd& y, Index i, Rng& rng) const {
    constexpr double left_whole = 0.25;  // an observation without gaps is still the commonest
    constexpr double scattered = 0.7;
    if (rng.uniform() < left_whole) return;
    const double share = rng.uniform();
    const bool in_a_run = rng.uniform() > scattered;
    // The run may wrap around, or touch an end, as when a recording is cut short.
    const double start = rng.uniform() < 0.5 ? 1 - share : rng.uniform();
    constexpr double usually = 0.9;
    // A row with no value teaches only the prior, so it usually gets one back.
    const Index spared = y.cols() > 1 && rng.uniform() < usually ? random_index(y.cols(), rng) : -1;
    Index left = y.cols();
    const double spared_value = spared >= 0 ? y(i, spared) : 0;
    for (Index k = 0; k < y.cols(); ++k) {
      const double place = (real(k) + 0.5) / real(y.cols());
      const double lot = in_a_run ? std::fmod(place - start + 1, 1.0) : rng.uniform();
      if (lot < share && !std::binary_search(telling.begin(), telling.end(), k)) {
        y(i, k) = not_a_number;
      }
      left -= std::isnan(y(i, k)) ? 1 : 0;
    }
    if (left == 0 && spared >= 0) y(i, spared) = spared_value;
  }
};

}  // namespace condflow::detail
