#pragma once

// Asks the likelihood for the parameters of tables that it has not learnt from.

#include <algorithm>
#include <cmath>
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
    for (Index k = 0; k < z.cols(); ++k) subtract_mean(column_of(z, k));
    const MatrixXd inputs = chart.as_inputs(x);

    MatrixXd errors(tables, z.cols());
    std::vector<MatrixXd> variances(replicates.tables.size());
    parallel_for(tables, thread_count(), [&](Index t) {
      std::vector<Index> candidates = index_range(t / 2, std::min(x.rows(), most_candidates));
      for (Index& j : candidates) j %= x.rows();
      VectorXd logs = log_likelihoods(posterior, replicates, at(replicates.tables, t), cell,
                                      picked(inputs, candidates));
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
  static VectorXd log_likelihoods(const StudyPosterior& posterior, const Replicates& replicates,
                                  const Replicate& table, Index cell, const MatrixXd& inputs) {
    const MixtureRows& rows = replicates.rows;
    std::vector<Index> wanted;
    for (const Index row : posterior.rows_of_cell(cell)) {
      const Index run = at(table.runs, row / rows.steps);
      if (run >= 0) wanted.push_back(run * rows.steps + row % rows.steps);
    }
    const ObservedRows own{rows.inputs.read(wanted).rightCols(rows.inputs.columns - inputs.cols()),
                           rows.y.read(wanted)};
    const Likelihood& likelihood = posterior.likelihood();
    return RowProduct(at(likelihood.members, table.member), own, likelihood.typical,
                      &likelihood.steps_of(table.member))
        .total(inputs);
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
