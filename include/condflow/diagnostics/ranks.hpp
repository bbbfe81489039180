#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/detail/parallel.hpp"
#include "condflow/detail/random.hpp"
#include "condflow/detail/sorted_values.hpp"
#include "condflow/diagnostics/bands.hpp"
#include "condflow/diagnostics/posterior.hpp"

// Under an exact posterior, the true parameters of a simulation are one more draw. So the truth's
// rank among the draws is uniform, by any measure that treats them all alike.
namespace condflow::detail {

/// The rank of the first value among all, as a number in (0, 1). Ties are broken at random.
inline double rank_of_first(const Eigen::ArrayXd& values, Rng& rng) {
  const Index below = (values < values(0)).count();
  const Index tied = (values == values(0)).count();
  return (real(below) + rng.uniform() * real(tied)) / real(values.size());
}

/// The prior's mass is cut into this many equal parts, to see how a posterior shares out its own.
inline constexpr Index prior_parts = 32;

/// What each simulation showed of one parameter.
struct ParameterRanks {
  ParameterRanks(Index index, const VectorXd& values)
      : column(index),
        prior(values),
        truth(values),
        rank(values.size()),
        mean(values.size()),
        deviation(values.size()),
        lower(values.size()),
        upper(values.size()),
        commonest(values.size()),
        part_counts(Eigen::MatrixXi::Zero(prior_parts, values.size())) {}

  /// `values` holds the truth, then the draws.
  void record(Index row, const VectorXd& values, Rng& rng) {
    const VectorXd draws = values.tail(values.size() - 1);
    const SortedValues sorted(draws);
    rank(row) = rank_of_first(values, rng);
    mean(row) = draws.mean();
    deviation(row) =
        (draws.array() - mean(row)).matrix().stableNorm() / std::sqrt(real(draws.size() - 1));
    lower(row) = sorted.quantile(0.05);
    upper(row) = sorted.quantile(0.95);
    for (Index first = 0, most = 0; first < sorted.size();) {
      const Index count = sorted.count_up_to(sorted[first]) - first;
      if (count > most) commonest(row) = sorted[first];
      most = std::max(most, count);
      first += count;
    }
    for (const double draw : draws) {
      ++part_counts(prior.count_below(draw) * prior_parts / (prior.size() + 1), row);
    }
  }

  Index column;
  SortedValues prior;
  VectorXd truth;
  VectorXd rank;
  VectorXd mean;
  VectorXd deviation;
  VectorXd lower;
  VectorXd upper;
  VectorXd commonest;           ///< The most frequent draw.
  Eigen::MatrixXi part_counts;  ///< Draws in each part of the prior, a column for each simulation.
};

/// The sum (sign 1) or difference (sign −1) of two parameters, each scaled by its posterior spread.
/// A wrong correlation makes one of the two too narrow, and the other too wide.
struct PairRanks {
  Index first = 0;  ///< Positions in `Ranks::parameters`.
  Index second = 0;
  double sign = 1;
  LevelBins bins;
};

/// Where the truth ranked in every simulation, by every measure.
class Ranks {
 public:
  /// Checks the given `rows` of the table, in the `columns` of x that vary.
  Ranks(const AnyPosterior& posterior, const MatrixXd& x, const MatrixXd& y,
        const std::vector<Index>& rows, const std::vector<Index>& columns,
        const DiagnosticOptions& options) {
    const Index count = std::ssize(rows);
    for (const Index column : columns) parameters.emplace_back(column, x(rows, column));
    for (Index second = 1; second < std::ssize(columns); ++second) {
      for (Index first = 0; first < second; ++first) {
        for (const double sign : {1, -1}) pairs.push_back({first, second, sign, LevelBins(count)});
      }
    }
    tarp.resize(count);
    if (posterior.log_density) density.resize(count);
    const auto rank_row = [&](Index i) {
      const Index row = at(rows, i);
      Rng rng(options.seed, static_cast<std::uint64_t>(row) + 1);
      const VectorXd observed = y.row(row);
      const MatrixXd draws = posterior.sample(observed, options.draws, rng());
      require(draws.rows() == options.draws && draws.cols() == x.cols(), "the posterior gave ",
              draws.rows(), " draws of ", draws.cols(), " parameters, not ", options.draws,
              " of the table's ", x.cols());
      require(draws.allFinite(), "the posterior gave draws that are not finite for row ", row + 1);
      MatrixXd points(options.draws + 1, x.cols());
      points << x.row(row), draws;
      if (posterior.log_density) {
        const VectorXd heights = posterior.log_density(points, observed);
        require(heights.size() == points.rows() && !heights.hasNaN(),
                "the posterior gave no log-density for row ", row + 1);
        density(i) = level_bin(rank_of_first(-heights, rng));
      }
      record(i, points(Eigen::indexing::all, columns), rng);
    };
    const int threads = thread_count(options.threads);
    constexpr Index rows_per_thread = 32;  // so that few threads idle at a report
    const Index between_reports = options.progress ? rows_per_thread * Index{threads} : count;
    for (Index first = 0; first < count; first += between_reports) {
      if (options.progress) options.progress(real(first) / real(count));
      parallel_for(std::min(between_reports, count - first), threads,
                   [&](Index i) { rank_row(first + i); });
    }
  }

  /// How many curves these make.
  [[nodiscard]] Index curve_count() const {
    return 2 * std::ssize(parameters) + std::ssize(pairs) + (density.size() > 0 ? 2 : 1);
  }

  std::vector<ParameterRanks> parameters;
  std::vector<PairRanks> pairs;
  LevelBins tarp;
  LevelBins density;  ///< Empty if the posterior has none.

 private:
  /// The first row of `points` is the truth.
  void record(Index row, MatrixXd points, Rng& rng) {
    constexpr double low_end = 0.02;
    constexpr double high_end = 0.98;
    // TARP's distance is to a random point of the prior's bulk, in units of that bulk.
    Eigen::ArrayXd distance = Eigen::ArrayXd::Zero(points.rows());
    for (Index j = 0; j < points.cols(); ++j) {
      ParameterRanks& parameter = at(parameters, j);
      auto values = points.col(j).array();
      parameter.record(row, values, rng);
      const double low = parameter.prior.quantile(low_end);
      double span = parameter.prior.quantile(high_end) - low;
      if (span == 0) span = parameter.prior.highest() - parameter.prior.lowest();
      distance += ((values - low) / span - rng.uniform()).square();
      values -= values.mean();
      if (const double norm = points.col(j).stableNorm(); norm > 0) values /= norm;
    }
    tarp(row) = level_bin(rank_of_first(distance, rng));
    for (PairRanks& pair : pairs) {
      distance = (points.col(pair.first) + pair.sign * points.col(pair.second)).cwiseAbs();
      pair.bins(row) = level_bin(rank_of_first(distance, rng));
    }
  }
};

}  // namespace condflow::detail
