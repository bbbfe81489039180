#pragma once

// Finds how far back a simulator of series remembers.

#include <algorithm>
#include <numbers>
#include <optional>
#include <vector>

#include "condflow/detail/lagged_sums.hpp"
#include "condflow/likelihood/cells.hpp"
#include "condflow/likelihood/coded_design.hpp"

namespace condflow::detail {

/// The lag at which a likelihood's residuals are clearly more related than at those around it, if
/// there is one. The sign may turn with the parameters, so each run's correlation is squared.
inline std::optional<Lag> missed_lag(const MixtureLayer& layer, const MixtureRows& rows,
                                     const CodedDesign& coding, Rng& rng) {
  constexpr Index most_rows = 100'000;
  constexpr Index fewest_runs = 64;
  constexpr Index fewest_terms = 8;  // of a run's sum
  constexpr Index neighbours = 5;    // on each side
  constexpr double errors = 6;       // which chance gives no lag among thousands
  constexpr double above_neighbours = 2;
  const Index lags = rows.steps - fewest_terms;
  if (lags <= coding.near_lags()) return std::nullopt;
  const Index runs = std::min(rows.sequences(), std::max(most_rows / rows.steps, fewest_runs));
  const Cells found = cells_of(layer, rows, index_range(0, runs));
  std::vector<MatrixXd> ranks;
  for (Index k = 0; k < coding.columns(); ++k) {
    MatrixXd& own = ranks.emplace_back(zeros(runs, rows.steps));
    for (Index i = 0; i < found.low.rows(); ++i) {
      if (!std::isnan(found.low(i, k)))
        own(i / rows.steps, i % rows.steps) = 1 - 2 * tail_mass(found.drawn(i, k, rng));
    }
    for (Index run = 0; run < runs; ++run) {  // a run's level is not a memory
      const Eigen::ArrayXd seen = (own.row(run).array() != 0).cast<double>();
      own.row(run).array() -= own.row(run).sum() / std::max(seen.sum(), 1.0) * seen.transpose();
    }
  }
  std::optional<Lag> best;
  double highest_score = errors;
  for (const MatrixXd& later : ranks) {
    for (Index l = 0; l < coding.columns(); ++l) {
      const MatrixXd variances = lagged_sums(later.cwiseAbs2(), at(ranks, l).cwiseAbs2(), lags);
      const VectorXd squares = lagged_sums(later, at(ranks, l), lags).colwise().squaredNorm();
      const VectorXd excess =
          squares.array() / (variances.colwise().sum().transpose().array() + 1) - 1;
      for (Index j = coding.near_lags(); j < lags; ++j) {
        const Index first = std::max<Index>(j - neighbours, 0);
        const double usual = std::max(
            SortedValues(
                VectorXd(excess.segment(first, std::min(j + neighbours + 1, lags) - first)))
                .quantile(0.5),
            0.0);
        const double score = (excess(j) - above_neighbours * usual) *
                             (variances.col(j).sum() / (variances.col(j).norm() + 1)) /
                             std::numbers::sqrt2;
        const std::vector<Lag>& taken = coding.coding().lags;
        if (!(score > highest_score) || std::count(taken.begin(), taken.end(), Lag{l, j + 1}) > 0)
          continue;
        highest_score = score;
        best = {l, j + 1};
      }
    }
  }
  return best;
}

}  // namespace condflow::detail
