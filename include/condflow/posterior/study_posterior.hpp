// prior(x) Π L(block | its cell's parameters), fenced to the region in which L was learnt.
#pragma once

#include <memory>
#include <vector>

#include "condflow/likelihood/coded_design.hpp"
#include "condflow/likelihood/likelihood.hpp"
#include "condflow/likelihood/row_product.hpp"
#include "condflow/posterior/study_prior.hpp"

namespace condflow::detail {

/// A value that keeps all it needs. `ParticleTarget` and `FencedGroups` give it to the samplers.
class StudyPosterior {
 public:
  /// The design has the likelihood's columns.
  StudyPosterior(StudyPrior prior, std::shared_ptr<const Likelihood> likelihood,
                 const Design& design)
      : prior_(std::move(prior)),
        likelihood_(std::move(likelihood)),
        observed_(CodedDesign(likelihood_->coding, design).observed_rows()),
        log_slopes_(CodedDesign(likelihood_->coding, design).log_slopes()),
        row_cells_(design.row_cells),
        rows_(static_cast<std::size_t>(prior_.cells())) {
    for (const Index i : design.rows_in_order()) at(rows_, at(row_cells_, i)).push_back(i);
  }

  [[nodiscard]] const StudyPrior& prior() const { return prior_; }
  [[nodiscard]] const Likelihood& likelihood() const { return *likelihood_; }
  [[nodiscard]] const ObservedRows& observed() const { return observed_; }
  [[nodiscard]] const std::vector<Index>& row_cells() const { return row_cells_; }

  [[nodiscard]] const std::vector<Index>& rows_of_cell(Index cell) const { return at(rows_, cell); }

  /// The log-likelihood of each observed row, in a row for each draw. The members are the
  /// likelihood's, or the first columns of them.
  [[nodiscard]] MatrixXd by_row(const RowLikelihood& members, const MatrixXd& draws) const {
    require(draws.cols() == std::ssize(prior_.names()), "the draws have ", draws.cols(),
            " columns, but there are ", prior_.names().size(), " parameters");
    MatrixXd all = zeros(draws.rows(), observed_.y.rows());
    for (Index cell = 0; cell < prior_.cells(); ++cell) {
      const MatrixXd own = product(members, cell).factors(prior_.inputs(draws, cell));
      for (Index i = 0; i < own.cols(); ++i) all.col(at(at(rows_, cell), i)) = own.col(i);
    }
    return all;
  }

  /// The same in the table's units: the mass of a rounded value is divided by its step.
  [[nodiscard]] MatrixXd log_densities(const MatrixXd& draws) const {
    MatrixXd all = by_row(likelihood_->members, draws).rowwise() + log_slopes_.transpose();
    for (const MixtureColumn& column : likelihood_->members.front().columns) {
      for (Index i = 0; i < all.cols() && column.spacing > 0; ++i) {
        if (column.in_rest(observed_.y(i, column.column)))
          all.col(i).array() -= std::log(column.spacing);
      }
    }
    return all;
  }

  /// That of the whole table, in a column for each member.
  [[nodiscard]] MatrixXd by_member(const MatrixXd& draws) const {
    const RowLikelihood& members = likelihood_->members;
    MatrixXd sums = zeros(draws.rows(), std::ssize(members));
    for (Index cell = 0; cell < prior_.cells(); ++cell)
      sums += product(members, cell).by_member(prior_.inputs(draws, cell));
    return sums;
  }

  /// Over the rows of one cell.
  [[nodiscard]] MeanProduct product(const RowLikelihood& members, Index cell) const {
    const std::vector<Index>& rows = at(rows_, cell);
    return {members, observed_.subset(rows), likelihood_->typical, likelihood_->steps};
  }

  /// The share of the draws that lie beyond the region, in the cell with the most.
  [[nodiscard]] double fenced_share(const MatrixXd& draws) const {
    constexpr Index enough_draws = 1000;  // for a share
    const MatrixXd some = spaced_rows(draws, enough_draws);
    double share = 0;
    for (Index cell = 0; cell < prior_.cells(); ++cell) {
      const MatrixXd z = prior_.chart().centres(prior_.parameters(some, cell));
      share = std::max(share, likelihood_->region.share_beyond(z));
    }
    return share;
  }

 private:
  StudyPrior prior_;
  std::shared_ptr<const Likelihood> likelihood_;
  ObservedRows observed_;
  VectorXd log_slopes_;  // of the ties
  std::vector<Index> row_cells_;
  std::vector<std::vector<Index>> rows_;  // of each cell
};

}  // namespace condflow::detail
