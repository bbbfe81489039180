#pragma once

// Looks in pairs of replicates for what the likelihood never learnt. A posterior that lacks some
// signal can still be calibrated, so recovering the truth does not show that.

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "condflow/detail/lagged_sums.hpp"
#include "condflow/likelihood/cells.hpp"
#include "condflow/posterior/misfit.hpp"
#include "condflow/posterior/recovery.hpp"

namespace condflow::detail {

/// Each value's rank in its learnt law, on (−1, 1), in a matrix for each replicate. NaN for a gap.
inline std::vector<MatrixXd> ranks_of(const StudyPosterior& posterior, const Replicates& replicates,
                                      Rng& rng) {
  const Likelihood& likelihood = posterior.likelihood();
  const ObservedRows& observed = posterior.observed();
  const Index steps = replicates.rows.steps;
  const std::vector<Index> order = replicates.design.rows_in_order();
  std::vector ranks(
      replicates.tables.size(),
      MatrixXd(MatrixXd::Constant(observed.y.rows(), observed.y.cols(), not_a_number)));
  for (Index member = 0; member < std::ssize(likelihood.members); ++member) {
    const std::vector<Index> tables = indices_where(
        std::ssize(ranks), [&](Index t) { return at(replicates.tables, t).member == member; });
    std::vector<Index> runs;
    for (const Index t : tables) {
      const std::vector<Index>& own = at(replicates.tables, t).runs;
      std::copy_if(own.begin(), own.end(), std::back_inserter(runs),
                   [](Index run) { return run >= 0; });
    }
    const Cells found = cells_of(at(likelihood.members, member), replicates.rows, runs);
    const RowSteps& moves = likelihood.steps_of(member);
    for (Index k = 0; k < observed.y.cols(); ++k) {
      const auto places = moves.places(k, observed.inputs);
      Index first = 0;
      for (const Index t : tables) {
        const Replicate& table = at(replicates.tables, t);
        StepsByCell stepping(moves, [&](Index cell) {
          return posterior.prior().chart().as_inputs(table.x.row(cell));
        });
        for (const Index row : order) {
          const Index step = replicates.design.step_of(row);
          if (at(table.runs, replicates.design.block_of(row)) < 0) continue;
          if (step == 0) first += steps;
          const Index i = first - steps + step;
          const auto end = [&](const MatrixXd& ends) {
            if (at(places, row).empty()) return ends(i, k);
            return static_cast<double>(
                stepping(at(posterior.row_cells(), row))
                    .moved(static_cast<float>(ends(i, k)), at(places, row))[0]);
          };
          const double share =
              std::lerp(tail_mass(end(found.low)), tail_mass(end(found.high)), rng.uniform());
          if (!std::isnan(found.low(i, k))) at(ranks, t)(row, k) = 1 - 2 * share;
        }
      }
    }
  }
  return ranks;
}

/// A statistic q of a table that has mean 0 and variance 1 under a right likelihood has some mean
/// μ(x) under a wrong one, and the log-likelihood then lacks a term μ(x) q. The covariance of q
/// between two replicates at one x is the variance of μ over the posterior. That is the precision
/// that the posterior lacks, and it shows however μ depends on x.
class SignalSearch {
 public:
  SignalSearch(const Design& table, const std::vector<MatrixXd>& ranks)
      : table_(table), pairs_(std::ssize(ranks) / 2) {
    for (const int degree : {1, 2}) {
      std::vector<MatrixXd> scores;  // by column: a row for each replicate, and 0 for a gap
      for (Index k = 0; k < table.data.size(); ++k) {
        MatrixXd& own = scores.emplace_back(std::ssize(ranks), table.rows());
        for (Index t = 0; t < own.rows(); ++t) {
          own.row(t) = at(ranks, t).col(k).unaryExpr(
              [&](double u) { return std::isnan(u) ? 0 : legendre(degree, u); });
        }
        test_rows(own, k);
        if (table.series) own = picked_columns(own, table.rows_in_order());
      }
      for (Index k = 0; k < table.data.size() && table.series; ++k) {
        for (Index l = 0; l < table.data.size(); ++l) test_lags(at(scores, k), at(scores, l), k, l);
      }
    }
  }

  /// The squared error of a mean, in posterior sd, that the findings explain beyond their noise.
  [[nodiscard]] double missed() const {
    double sum = 0;
    for (const Finding& finding : findings_) sum += finding.size;
    return sum;
  }

  [[nodiscard]] std::optional<Warning> warning() const {
    if (!(missed() > square(most_good_error))) return std::nullopt;
    const Finding& worst =
        *std::max_element(findings_.begin(), findings_.end(),
                          [](const Finding& a, const Finding& b) { return a.size < b.size; });
    const std::string& name = at(table_.data.names, worst.column);
    Warning warning{"missed_signal", {name}, {{"nats", missed() / 2}, worst.figure}, {}};
    warning.text =
        sentence("the likelihood has not learnt how '", name, "' depends on ", worst.where,
                 ", so the posterior may be too wide and in the wrong place. ", worst.advice);
    return warning;
  }

 private:
  struct Finding {
    double size;
    Index column;
    std::pair<std::string, double> figure;
    std::string where, advice;
  };

  /// For each column of q, its covariance within the pairs, from each pair.
  [[nodiscard]] MatrixXd products(MatrixXd q) const {
    for (Index j = 0; j < q.cols(); ++j) subtract_mean(column_of(q, j));
    MatrixXd found(pairs_, q.cols());
    for (Index j = 0; j < q.cols(); ++j) {
      // Taking out the mean took out so much of a covariance, if there is none.
      const double lost = q.col(j).squaredNorm() / real(2 * pairs_ * (2 * pairs_ - 1));
      for (Index i = 0; i < pairs_; ++i) found(i, j) = q(2 * i, j) * q(2 * i + 1, j) + lost;
    }
    return found;
  }

  /// A mean, less the most that noise would give the best of so many. `least` is its sd without a
  /// signal.
  static double beyond_noise(std::span<const double> values, double least, Index tests) {
    constexpr double false_alarms = 2e-4;
    const double sd = std::max(std::sqrt(variance_of(values)), least);
    return mean_of(values) -
           tail_quantile(false_alarms / real(tests)) * sd / std::sqrt(real(std::ssize(values) - 1));
  }

  /// All rows together, or the worst one.
  void test_rows(const MatrixXd& scores, Index k) {
    constexpr std::size_t named = 4;
    const MatrixXd own = products(scores);
    const VectorXd sums = own.rowwise().sum();
    std::vector<Index> worst = highest_first(own.colwise().mean());
    const double size =
        std::max(beyond_noise(cells(sums), std::sqrt(real(own.cols())), table_.data.size()),
                 beyond_noise(column_of(own, worst.front()), 1, own.cols() * table_.data.size()));
    if (!(size > 0)) return;
    worst.resize(std::min(worst.size(), named));
    std::vector<std::string> rows;
    for (const Index i : worst) rows.push_back(std::to_string(i + 1));
    findings_.push_back(
        {size,
         k,
         {"row", real(worst.front() + 1)},
         sentence("the parameters, above all in row", rows.size() > 1 ? "s " : " ", as_list(rows)),
         "A narrower prior makes that easier to learn"});
  }

  /// Memory that is the same at all x costs only the share of the values' variance that it
  /// explains.
  void test_lags(const MatrixXd& later, const MatrixXd& earlier, Index k, Index l) {
    constexpr Index fewest_terms = 8;
    const Index n = later.cols();
    const Index lags = std::min(n - fewest_terms, table_.steps() - 1);
    if (lags < 1) return;
    MatrixXd q = lagged_sums(later, earlier, lags);
    for (Index j = 0; j < lags; ++j) q.col(j) /= std::sqrt(real(n - j - 1));

    const MatrixXd own = products(q);
    const Index tests = lags * table_.data.size() * table_.data.size();
    for (Index j = 0; j < lags; ++j) {
      if (q.col(j).sum() < 0) q.col(j) *= -1;
      const double steady =
          square(std::max(beyond_noise(column_of(q, j), 1, 2 * tests), 0.0)) / real(n);
      const double size = steady + std::max(beyond_noise(column_of(own, j), 1, tests), 0.0);
      if (!(size > 0)) continue;
      findings_.push_back({size,
                           k,
                           {"lag", real(j + 1)},
                           sentence(l == k ? "its own value" : "'" + at(table_.data.names, l) + "'",
                                    " at a lag of ", j + 1),
                           "More simulations are unlikely to help"});
    }
  }

  const Design& table_;
  Index pairs_;
  std::vector<Finding> findings_;
};

}  // namespace condflow::detail
