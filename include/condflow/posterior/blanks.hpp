// What it did to a posterior that the table's blanks were read as outcomes.
#pragma once

#include <algorithm>
#include <vector>

#include "condflow/posterior/error.hpp"

namespace condflow::detail {

/// The log-likelihood of these rows' first so many columns, in the order of their laws.
inline VectorXd leading_log_likelihood(const StudyPosterior& posterior, const MatrixXd& draws,
                                       const std::vector<Index>& rows, Index columns) {
  if (columns == 0) return constants(draws.rows(), 0);
  RowLikelihood leading{posterior.likelihood().members.front()};
  leading.front().columns.resize(static_cast<std::size_t>(columns));
  return picked_columns(posterior.by_row(leading, draws), rows).rowwise().sum();
}

/// Blanks that the simulator leaves only in a corner of the prior are sooner its failures than the
/// table's kind of blank. If those move the posterior, it is in doubt.
inline std::vector<Warning> blank_warnings(const StudyPosterior& posterior, const MatrixXd& draws) {
  constexpr Index enough_draws = 500;
  constexpr double corner = 0.1;  // of the prior
  const Likelihood& likelihood = posterior.likelihood();
  const MatrixXd& y = posterior.observed().y;
  const MatrixXd points = spaced_rows(draws, enough_draws);
  std::vector<Warning> warnings;
  for (Index place = 0; place < y.cols(); ++place) {
    const Index k = at(likelihood.members.front().columns, place).column;
    const std::vector<Index> rows =
        indices_where(y.rows(), [&](Index i) { return std::isnan(y(i, k)); });
    if (rows.empty()) continue;
    const DataColumn& column = at(likelihood.coding.data, k);
    const MatrixXd heights =
        side_by_side(leading_log_likelihood(posterior, points, rows, place),
                     leading_log_likelihood(posterior, points, rows, place + 1));
    Index worst = 0;
    const double shift = 2 * member_shifts(points, heights).maxCoeff(&worst);
    const bool moved = shift > most_good_error;
    const bool rare =
        column.blank_share < std::max(corner, 0.5 * real(std::ssize(rows)) / real(y.rows()));
    warnings.push_back(
        {moved && rare ? "rare_blanks" : "blanks_as_outcomes",
         {column.name},
         {{"rows", real(std::ssize(rows))}, {"shift", shift}, {"prior_share", column.blank_share}},
         sentence(
             "'", column.name, "' is blank in ", rows.size(), rows.size() == 1 ? " row" : " rows",
             ". The simulator also left it blank, in ", as_percent(column.blank_share),
             " of its values under the prior, so the table's blanks were read as outcomes. That ",
             moved ? sentence("moves the mean of ", at(posterior.prior().names(), worst), " by ",
                              with_digits(shift, 2), " posterior standard deviations or more")
                   : "hardly moves the posterior",
             ". If they are gaps, which were not observed, say so with --gaps (Study::gaps)")});
  }
  return warnings;
}

}  // namespace condflow::detail
