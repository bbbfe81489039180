#pragma once

// Measures a likelihood's error on replicates of the table: the shift of the posterior, its width,
// and signal that was never learnt.

#include <algorithm>
#include <cmath>

#include "condflow/posterior/missed_signal.hpp"

namespace condflow::detail {

struct Audited {
  Audit audit;
  /// A row for each replicate, in the draws' columns. A truth is NaN where the simulator has no
  /// such parameter.
  MatrixXd truths{}, errors{};
};

/// The parameters of the replicates, in the draws' columns. A shared one is its mean over the
/// cells.
inline MatrixXd truths_of(const StudyPrior& prior, const Replicates& replicates) {
  MatrixXd sums = zeros(std::ssize(replicates.tables), std::ssize(prior.names()));
  VectorXd counts = constants(sums.cols(), 0);
  for (Index k = 0; k < std::ssize(prior.parameter_names()); ++k) {
    for (Index cell = 0; cell < prior.cells(); ++cell) {
      const Index j = prior.column(k, cell);
      if (j < 0) continue;
      ++counts(j);
      for (Index t = 0; t < sums.rows(); ++t) sums(t, j) += at(replicates.tables, t).x(cell, k);
    }
  }
  return sums.array().rowwise() / counts.transpose().array();
}

/// What the replicates say of one column of the draws, as squared errors in its sd.
struct ColumnError {
  double
      noise;  ///< Of the replicates' mean. The likelihood learnt from as many, so it has as much.
  double shift;  ///< Beyond what that noise would give the worst of all columns.
  double width;  ///< The moves' variance less the expected one, beyond its noise.

  /// For one of so many `columns`, whose moves should have the `expected` variance.
  ColumnError(std::span<const double> moves, double expected, double columns) {
    const double tables = real(std::ssize(moves));
    noise = std::max(variance_of(moves), expected) / (tables - 1);
    shift = std::max(square(mean_of(moves)) - (1 + std::log(columns)) * noise, 0.0);
    constexpr double false_alarms = 1e-3;
    const VectorXd squares =
        (VectorXd::Map(moves.data(), std::ssize(moves)).array() - mean_of(moves)).square();
    const double excess = squares.sum() / (tables - 1) - expected;
    const double sd =
        std::sqrt(std::max(variance_of(cells(squares)), 2 * square(expected)) / tables);
    width = std::copysign(
        std::max(std::abs(excess) - tail_quantile(false_alarms / columns) * sd, 0.0), excess);
  }

  [[nodiscard]] double bias() const { return shift + std::abs(width); }
};

inline Warning width_warning(const std::string& name, double excess) {
  return {
      "wrong_width",
      {name},
      {{"excess_variance", excess}},
      sentence("the posterior of ", name, " is too ", excess > 0 ? "narrow" : "wide",
               ": on simulated tables its mean strayed ",
               excess > 0 ? "further from" : "less far from", " the truth than its width implies")};
}

/// `draws` are of the real table's posterior. With too few replicates, only the noise is known:
/// a likelihood that has seen r runs for each block leaves a mean 1 / √r sd off at the very best.
inline Audited audit_of(const StudyPosterior& posterior, const Design& table,
                        const Replicates& replicates, const MatrixXd& draws, Rng& rng) {
  constexpr Index fewest_tables = 16;
  constexpr Index enough_draws = 2000;
  const StudyPrior& prior = posterior.prior();
  Audit audit{.noise = real(table.blocks()) / real(posterior.likelihood().runs),
              .values = observed_values(posterior)};
  if (std::ssize(replicates.tables) < fewest_tables) {
    audit.warnings.push_back({"few_held_out",
                              {},
                              {{"tables", real(std::ssize(replicates.tables))}},
                              sentence("the likelihood was not tested: that takes ", fewest_tables,
                                       " simulated copies of the table, and the budget left ",
                                       replicates.tables.size(), ". Raise the budget")});
    return {std::move(audit)};
  }
  const MatrixXd points = spaced_rows(draws, enough_draws);
  const Recovery recovery = recovery_of(posterior, replicates, points);
  if (recovery.impossible > 0) {
    audit.warnings.push_back({"missed_signal",
                              {},
                              {{"tables", real(recovery.impossible)}},
                              sentence("the likelihood gives no chance to ", recovery.impossible,
                                       " of the ", replicates.tables.size(),
                                       " simulated tables that tested it. Look for values that the "
                                       "simulator writes only rarely")});
  }
  Index worst = 0;
  Index widest = 0;
  std::vector<ColumnError> errors;
  for (Index k = 0; k < points.cols(); ++k) {
    const ColumnError own = errors.emplace_back(column_of(recovery.moves, k), recovery.expected(k),
                                                real(points.cols()));
    if (own.noise + own.bias() > at(errors, worst).noise + at(errors, worst).bias()) worst = k;
    if (std::abs(own.width) > std::abs(at(errors, widest).width)) widest = k;
  }
  constexpr Index enough_rows = 400'000;  // for the search, whose time they set
  const Index searched = std::min(std::ssize(replicates.tables),
                                  std::max(enough_rows / table.rows() / 2, fewest_tables) * 2);
  const Replicates some{
      table, replicates.rows, {replicates.tables.begin(), replicates.tables.begin() + searched}};
  const SignalSearch signal(table, ranks_of(posterior, some, rng));
  audit.noise = std::max(audit.noise, at(errors, worst).noise);
  audit.bias = at(errors, worst).bias() + signal.missed();
  audit.worst = {at(prior.names(), worst)};
  if (std::optional<Warning> missed = signal.warning())
    audit.warnings.push_back(std::move(*missed));
  if (std::abs(at(errors, widest).width) > square(most_good_error))
    audit.warnings.push_back(width_warning(at(prior.names(), widest), at(errors, widest).width));

  // A memory that is spread over many lags shows at none of them, unless the series are many.
  constexpr Index fewest_series = 300;
  if (const Index series = std::ssize(replicates.tables) * table.blocks();
      table.series && series < fewest_series) {
    audit.warnings.push_back(
        {"few_held_out",
         {},
         {{"tables", real(std::ssize(replicates.tables))}},
         sentence("the memory of the series could not be tested closely: that takes ",
                  fewest_series, " simulated series near the posterior, and the budget left ",
                  series, ". Raise the budget")});
  }

  Audited found{std::move(audit), truths_of(prior, replicates), recovery.moves};
  for (Index k = 0; k < points.cols(); ++k)
    found.errors.col(k) *= std::sqrt(variance_of(column_of(points, k)));
  return found;
}

}  // namespace condflow::detail
