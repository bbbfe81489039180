#pragma once

// Asks the likelihood for the parameters of tables that it has not learnt from.

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "condflow/detail/cholesky.hpp"
#include "condflow/detail/weights.hpp"
#include "condflow/posterior/error.hpp"

namespace condflow::detail {

/// A simulated copy of the whole observed table, at one value of the parameters.
struct Replicate {
  Index member;             ///< Of the likelihood: the one that has not learnt from it.
  MatrixXd x;               ///< A row of parameters for each cell.
  std::vector<Index> runs;  ///< The sequence of each block, or −1 if it was lost.
};

/// Replicates 2j and 2j + 1 have the same parameters and the same member.
struct Replicates {
  const Design& design;
  MixtureRows rows;
  std::vector<Replicate> tables;
};

/// What the likelihood makes of the replicates. Each matrix has a column for each of the draws'.
struct Recovery {
  MatrixXd moves;        ///< How far each replicate's posterior mean lies from its truth, in sd.
  VectorXd expected;     ///< The variance of those under a right likelihood.
  Index impossible = 0;  ///< The most replicates of a cell to which the likelihood gives no chance.
};

/// A cell's posterior under the prior that is even over the replicates' own parameters. The truth
/// is one of them, so under a right likelihood the error e of the mean has mean 0 and variance V,
/// the mean posterior variance, whatever the shape. With C the variance of the truths x,
///
///     g = V⁻¹ e + C⁻¹ (x − mean x)     has mean 0 and variance V⁻¹ − C⁻¹
///
/// Where all is normal g is the gradient of the log-likelihood at the truth. But this needs no
/// gradient, and holds at edges and for whole numbers too.
class CellRecovery {
 public:
  MatrixXd scores;                ///< g, for each replicate
  MatrixXd information;           ///< V⁻¹ − C⁻¹
  std::vector<Index> impossible;  ///< 1 for a replicate to which the likelihood gives no chance.

  /// `spread` is the variance of each coordinate in the real posterior.
  CellRecovery(const StudyPosterior& posterior, const Replicates& replicates, Index cell,
               const VectorXd& spread)
      : impossible(replicates.tables.size()) {
    constexpr Index most_candidates = 2 * lanes<float>;
    constexpr double ridge = 0.003;  // of the spread, for a coordinate in which all truths agree
    const Chart& chart = posterior.prior().chart();
    const Index tables = std::ssize(replicates.tables);
    MatrixXd x(tables / 2, replicates.tables.front().x.cols());
    for (Index j = 0; j < x.rows(); ++j) x.row(j) = at(replicates.tables, 2 * j).x.row(cell);
    MatrixXd z = chart.centres(x);
    // The truths compete within blocks, so that a flat likelihood has a score of exactly 0.
    const Index blocks = ceil_div(x.rows(), most_candidates);
    const auto block_of = [&](Index j) {
      return indices_where(x.rows(), [&](Index i) { return i % blocks == j % blocks; });
    };
    for (Index block = 0; block < blocks; ++block) {
      const VectorXd mean = picked(z, block_of(block)).colwise().mean();
      for (const Index j : block_of(block)) z.row(j) -= mean.transpose();
    }
    const MatrixXd inputs = chart.as_inputs(x);

    MatrixXd errors(tables, z.cols());
    std::vector<MatrixXd> variances(replicates.tables.size());
    const auto recover = [&](Index t, const std::vector<Index>& candidates, VectorXd logs) {
      for (double& log : cells(logs)) log = std::isfinite(log) ? log : -infinity;
      if (logs.maxCoeff() == -infinity) {
        at(impossible, t) = 1;
        logs.setZero();
      }
      const VectorXd weights = Weights(logs).values;
      MatrixXd own = picked(z, candidates);
      const MatrixXd mean = cross_product(weights, own);
      errors.row(t) = mean - z.row(t / 2);
      for (Index k = 0; k < own.cols(); ++k)
        own.col(k) = (own.col(k).array() - mean(k)) * weights.array().sqrt();
      at(variances, t) = gram_matrix(own);
    };
    const std::vector<std::vector<Index>> batches = batches_of(replicates, blocks);
    parallel_for(std::ssize(batches), thread_count(), [&](Index b) {
      const std::vector<Index>& own = at(batches, b);
      const std::vector<Index> candidates = block_of(own.front() / 2);
      const MatrixXd logs =
          log_likelihoods(posterior, replicates, own, cell, picked(inputs, candidates));
      for (Index j = 0; j < logs.cols(); ++j) recover(at(own, j), candidates, logs.col(j));
    });

    MatrixXd left = MatrixXd(ridge * spread.asDiagonal());
    MatrixXd before = left + gram_matrix(z) / real(z.rows());
    for (const MatrixXd& own : variances) left += own / real(tables);
    left = Cholesky(left).inverse();
    before = Cholesky(before).inverse();
    information = left - before;
    scores = product(errors, left);
    const MatrixXd pulls = product(z, before);
    for (Index t = 0; t < tables; ++t) scores.row(t) += pulls.row(t / 2);
  }

 private:
  /// Tables of trials with the same candidates and member share their passes of the network.
  static std::vector<std::vector<Index>> batches_of(const Replicates& replicates, Index blocks) {
    std::map<std::pair<Index, Index>, std::vector<Index>> alike;
    for (Index t = 0; t < std::ssize(replicates.tables); ++t)
      alike[{replicates.rows.steps > 1 ? t : t / 2 % blocks, at(replicates.tables, t).member}]
          .push_back(t);
    std::vector<std::vector<Index>> batches;
    for (auto& [key, own] : alike) batches.push_back(std::move(own));
    return batches;
  }

  /// A column for each table of a batch.
  static MatrixXd log_likelihoods(const StudyPosterior& posterior, const Replicates& replicates,
                                  const std::vector<Index>& batch, Index cell,
                                  const MatrixXd& inputs) {
    const MixtureRows& rows = replicates.rows;
    std::vector<Index> wanted;
    std::vector<Index> owners;
    for (Index j = 0; j < std::ssize(batch); ++j) {
      for (const Index row : posterior.rows_of_cell(cell)) {
        const Index run =
            at(at(replicates.tables, at(batch, j)).runs, replicates.design.block_of(row));
        if (run >= 0) wanted.push_back(run * rows.steps + replicates.design.step_of(row));
      }
      owners.resize(wanted.size(), j);
    }
    MatrixXd sums = zeros(inputs.rows(), std::ssize(batch));
    if (wanted.empty()) return sums;
    const ObservedRows own = observed_part(rows, wanted, inputs.cols());
    const Likelihood& likelihood = posterior.likelihood();
    const Index member = at(replicates.tables, batch.front()).member;
    const MatrixXd factors = RowProduct(at(likelihood.members, member), own, likelihood.typical,
                                        &likelihood.steps_of(member))
                                 .factors(inputs);
    for (Index i = 0; i < factors.cols(); ++i) sums.col(at(owners, i)) += factors.col(i);
    return sums;
  }
};

/// Adding gᵀx to a log-density moves a mean by its covariance with gᵀx.
inline Recovery recovery_of(const StudyPosterior& posterior, const Replicates& replicates,
                            const MatrixXd& draws) {
  const StudyPrior& prior = posterior.prior();
  const MatrixXd standard = standard_draws(draws);
  Recovery found{zeros(std::ssize(replicates.tables), draws.cols()), constants(draws.cols(), 0)};
  for (Index cell = 0; cell < prior.cells(); ++cell) {
    const MatrixXd z = prior.chart().centres(prior.parameters(draws, cell));
    VectorXd spread(z.cols());
    for (Index k = 0; k < z.cols(); ++k) spread(k) = variance_of(column_of(z, k)) + 1e-100;
    const CellRecovery own(posterior, replicates, cell, spread);
    const MatrixXd covariances = cross_product(z, standard) / real(draws.rows());
    found.impossible = std::max<Index>(found.impossible,
                                       std::count(own.impossible.begin(), own.impossible.end(), 1));
    found.moves += product(own.scores, covariances);
    found.expected +=
        product(own.information, covariances).cwiseProduct(covariances).colwise().sum();
  }
  return found;
}

}  // namespace condflow::detail
