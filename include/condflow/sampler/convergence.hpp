#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "condflow/detail/normal.hpp"
#include "condflow/detail/parallel.hpp"
#include "condflow/detail/sorted_values.hpp"

// Split R-hat and effective sizes as Stan defines them (Vehtari and others, 2021). Below, a matrix
// of `halves` has one column for each half of a chain.

namespace condflow::detail {

/// One value for each column of the draws. It is NaN for a constant, or for chains under 8 draws.
struct Convergence {
  VectorXd r_hat{};  ///< The larger of those of the ranks and of the folded ranks.
  VectorXd bulk_size{};
  VectorXd tail_size{};  ///< The smaller of those of the 5% and the 95% quantile.

  /// NaN if none is known.
  [[nodiscard]] double largest_r_hat() const {
    double largest = not_a_number;
    for (const double value : r_hat) largest = std::fmax(largest, value);
    return largest;
  }
};

struct ChainVariances {
  MatrixXd centred;  ///< Each half, less its mean.
  double within;     ///< W
  double pooled;     ///< (n − 1) W / n + B / n

  explicit ChainVariances(MatrixXd halves) : centred(std::move(halves)) {
    const double n = real(centred.rows());
    VectorXd means(centred.cols());
    for (Index c = 0; c < centred.cols(); ++c) means(c) = subtract_mean(column_of(centred, c));
    within = centred.squaredNorm() / (n - 1) / real(centred.cols());
    pooled = within * (n - 1) / n +
             (means.array() - means.mean()).square().sum() / real(centred.cols() - 1);
  }

  [[nodiscard]] double r_hat() const { return std::sqrt(pooled / within); }

  [[nodiscard]] double autocorrelation(Index lag) const {
    if (lag == 0) return 1;
    const Index overlap = centred.rows() - lag;
    double sum = 0;
    for (Index c = 0; c < centred.cols(); ++c) {
      sum += centred.col(c).head(overlap).dot(centred.col(c).tail(overlap));
    }
    return 1 - (within - sum / real(centred.size())) / pooled;
  }

  /// Geyer's estimate: pairs of autocorrelations are summed while positive, and made to fall.
  [[nodiscard]] double effective_size() const {
    if (!(pooled > 0)) return not_a_number;
    double time = -1;
    double least_pair = infinity;
    for (Index lag = 0;; lag += 2) {
      const double even = autocorrelation(lag);
      const double pair = even + autocorrelation(lag + 1);
      if (!(pair > 0) || lag + 5 >= centred.rows()) {
        time += std::max(even, 0.0);
        break;
      }
      least_pair = std::min(least_pair, pair);
      time += 2 * least_pair;
    }
    const double count = real(centred.size());
    return count / std::max(time, 1 / std::log10(count));
  }
};

/// Replaces values by the normal quantiles of their ranks. Ties share their mean rank.
class NormalScores {
 public:
  explicit NormalScores(Index count) : by_twice_rank_(2 * count - 1) {
    constexpr double blom = 0.375;  // makes the scores nearly the means of normal order statistics
    for (Index k = 0; k < by_twice_rank_.size(); ++k) {
      by_twice_rank_(k) = -tail_quantile((1 + real(k) / 2 - blom) / (real(count) + 1 - 2 * blom));
    }
  }

  [[nodiscard]] MatrixXd operator()(MatrixXd values) const {
    std::vector<std::pair<double, Index>> sorted;
    for (Index i = 0; i < values.size(); ++i) sorted.emplace_back(values(i), i);
    std::sort(sorted.begin(), sorted.end(), [](auto a, auto b) { return a.first < b.first; });
    for (Index first = 0, last = 0; first < values.size(); first = ++last) {
      while (last + 1 < values.size() && at(sorted, last + 1).first == at(sorted, first).first)
        ++last;
      for (Index i = first; i <= last; ++i)
        values(at(sorted, i).second) = by_twice_rank_(first + last);
    }
    return values;
  }

 private:
  VectorXd by_twice_rank_;
};

/// The rows of `points` are the chains' draws, chain after chain.
inline Convergence convergence_of(const MatrixXd& points, Index chains, int threads) {
  constexpr Index shortest_half = 4;
  constexpr double tail = 0.05;
  const VectorXd unknown = VectorXd::Constant(points.cols(), not_a_number);
  Convergence result{unknown, unknown, unknown};
  const Index length = points.rows() / chains;
  const Index half = length / 2;
  if (half < shortest_half) return result;
  const NormalScores scores(2 * half * chains);
  parallel_for(points.cols(), threads, [&](Index k) {
    MatrixXd halves(half, 2 * chains);
    for (Index c = 0; c < chains; ++c) {
      halves.col(2 * c) = points.col(k).segment(c * length, half);
      halves.col(2 * c + 1) = points.col(k).segment((c + 1) * length - half, half);
    }
    if (!halves.allFinite() || halves.minCoeff() == halves.maxCoeff()) return;
    const ChainVariances bulk(scores(halves));
    const SortedValues sorted(cells(halves));
    const ChainVariances folded(scores((halves.array() - sorted.quantile(0.5)).abs()));
    const auto size_at = [&](double p) {
      const double quantile = sorted.quantile(p);
      return ChainVariances((halves.array() <= quantile).cast<double>()).effective_size();
    };
    result.r_hat(k) = std::fmax(bulk.r_hat(), folded.r_hat());
    result.bulk_size(k) = bulk.effective_size();
    result.tail_size(k) = std::fmin(size_at(tail), size_at(1 - tail));
  });
  return result;
}

}  // namespace condflow::detail
