// What the likelihood of one row is given, beside the parameters, and what it is a density of.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <vector>

#include "condflow/fit/mixture/examples.hpp"
#include "condflow/likelihood/step_kinds.hpp"

namespace condflow::detail {

/// Some rows as if they had been observed: without the first inputs, which are the parameters'.
inline ObservedRows observed_part(const MixtureRows& rows, const std::vector<Index>& wanted,
                                  Index parameters) {
  ObservedRows part{rows.inputs.read(wanted).rightCols(rows.inputs.columns - parameters),
                    rows.y.read(wanted)};
  for (const Index row : wanted) {
    if (rows.steps > 1) part.steps.push_back(row % rows.steps);
  }
  return part;
}

/// A simulated row takes the place of an observed one: it has that row's conditions and its gaps.
/// In a series it also has its time, and some earlier values. A run of a series is a row with the
/// columns of step 1, then those of step 2, and so on, with gaps up to the longest series.
class CodedDesign {
 public:
  /// The design has the coding's columns, and must outlive this.
  CodedDesign(BlockCoding coding, const Design& design)
      : coding_(std::move(coding)),
        design_(&design),
        conditions_(with_switches(design.conditions.values, coding_.conditions.words)),
        kinds_(coding_, design) {}

  [[nodiscard]] const BlockCoding& coding() const { return coding_; }
  [[nodiscard]] const Design& design() const { return *design_; }
  [[nodiscard]] const DataColumn& column(Index k) const { return at(coding_.data, k); }
  [[nodiscard]] Index columns() const { return std::ssize(coding_.data); }
  [[nodiscard]] Index steps() const { return design_->steps(); }
  [[nodiscard]] Index slots() const { return kinds_.slots(); }
  /// With these a linear recurrence is exact, and the state need only carry the rest.
  [[nodiscard]] Index near_lags() const { return std::max<Index>(2, 6 / columns()); }

  /// The table's blanks in a column that are gaps.
  [[nodiscard]] Index gaps(Index k) const {
    return column(k).blank_is_outcome ? 0 : design_->data.values.col(k).array().isNaN().count();
  }

  void take_blanks_as_outcomes(Index k, double share) {
    at(coding_.data, k).blank_is_outcome = true;
    at(coding_.data, k).blank_share = share;
  }

  void take_lag(Lag lag) { coding_.lags.push_back(lag); }

  void take_tie(Index k, Tie tie) { at(coding_.data, k).tie = std::move(tie); }

  /// Measures the tied columns from their references. Row i stands in for observed row `rows[i]`.
  [[nodiscard]] MatrixXd measured(MatrixXd y, const std::vector<Index>& rows) const {
    for_ties(y, rows, [&](const Tie& tie, Index i, Index k, double from) {
      y(i, k) = tie.measured(y(i, k), from);
    });
    return y;
  }

  /// And back.
  [[nodiscard]] MatrixXd restored(MatrixXd y, const std::vector<Index>& rows) const {
    for_ties(y, rows, [&](const Tie& tie, Index i, Index k, double from) {
      y(i, k) = tie.restored(y(i, k), from);
    });
    return y;
  }

  /// The table's data as they are measured.
  [[nodiscard]] MatrixXd measured_table() const {
    return measured(design_->data.values, index_range(0, design_->rows()));
  }

  /// What turns each observed row's log-density of its measures into that of its data.
  [[nodiscard]] VectorXd log_slopes() const {
    const MatrixXd& y = design_->data.values;
    VectorXd sums = constants(y.rows(), 0);
    for_ties(y, index_range(0, y.rows()), [&](const Tie& tie, Index i, Index k, double from) {
      if (tie.ratio && y(i, k) != 0 && tie.measured(y(i, k), from) != 1) sums(i) -= std::log(from);
    });
    return sums;
  }

  /// A value of observed row `row`, or one that stands in for it, as a mixture column takes it.
  [[nodiscard]] double marked(double value, Index row, Index k) const {
    if (!column(k).blank_is_outcome && std::isnan(design_->data.values(row, k))) return gap_mark;
    return std::isinf(value) || (std::isnan(value) && !column(k).blank_is_outcome) ? infinity
                                                                                   : value;
  }

  /// Marks all values of some runs. A series that fails or leaves its reach keeps that step, and
  /// has gaps from then on: the choice of a row must depend on its past alone. Run i stands in
  /// for block `rows[i]`.
  [[nodiscard]] MatrixXd marked(MatrixXd runs, const std::vector<Index>& rows) const {
    runs = measured(std::move(runs), rows);
    std::vector<Index> ends = rows;
    for (Index& end : ends) end = design_->length(end) - 1;
    for (Index t = 0; t < steps(); ++t) {
      for (Index k = 0; k < columns(); ++k) {
        for (Index i = 0; i < runs.rows(); ++i) {
          double& value = runs(i, t * columns() + k);
          const bool skipped = std::isnan(value) && t + 1 < steps() && design_->has_known_gaps(k) &&
                               std::isfinite(runs(i, (t + 1) * columns() + k));
          value = t > at(ends, i) || skipped ? gap_mark
                                             : marked(value, design_->row(at(rows, i), t), k);
          if (value != gap_mark && (value < column(k).reach.lower || value > column(k).reach.upper))
            at(ends, i) = t;
        }
      }
    }
    return runs;
  }

  /// The table's data, marked, with a run for each block.
  [[nodiscard]] MatrixXd observed() const {
    MatrixXd runs = zeros(design_->blocks(), steps() * columns());
    for (Index i = 0; i < design_->rows(); ++i)
      runs.block(design_->block_of(i), design_->step_of(i) * columns(), 1, columns()) =
          design_->data.values.row(i);
    return marked(std::move(runs), index_range(0, design_->blocks()));
  }

  /// The first inputs, which do not depend on any run: the conditions and the clocks.
  [[nodiscard]] Index key_inputs() const {
    return conditions_.cols() + (design_->series ? clocks : 0);
  }

  [[nodiscard]] Index input_count() const {
    if (!design_->series) return key_inputs();
    return key_inputs() + (near_lags() + 1) * columns() + word_switches() +
           2 * std::ssize(coding_.lags) + (slots() > 1 ? columns() + 2 : 0);
  }

  /// Writes the inputs of observed row `row`, with the past of run `run`, in row i of `out`.
  void write_inputs(Index row, const MatrixXd& runs, Index run, Slice<double> out, Index i) const {
    Index j = 0;
    for (; j < conditions_.cols(); ++j) out(i, j) = conditions_(row, j);
    if (!design_->series) return;
    const Index step = design_->step_of(row);
    const auto earlier = [&](Index t, Index k) {
      const double value = t >= 0 ? runs(run, t * columns() + k) : not_a_number;
      return std::isfinite(value) ? std::clamp(value, column(k).reach.lower, column(k).reach.upper)
                                  : column(k).middle;
    };
    out(i, j++) = step == 0 ? 1 : 0;
    out(i, j++) = 1 / (1 + real(step));
    out(i, j++) = real(step) / real(coding_.steps);
    for (Index k = 0; k < columns(); ++k) {
      const auto value = [&](Index t) { return runs(run, t * columns() + k); };
      Index t = step - 1;
      Index skipped = 0;
      for (Index lag = 0; lag < near_lags(); ++lag, --t) {  // the last values that there were
        for (; t >= 0 && skipped < longest_gap && !std::isfinite(value(t)); --t) ++skipped;
        out(i, j++) = earlier(t, k);
        if (lag == 0) out(i, j++) = std::sqrt(real(skipped));
      }
      for (Index word = 2; word < std::ssize(column(k).words); ++word) {
        out(i, j++) = step > 0 && value(step - 1) == real(word) ? 1 : 0;
      }
    }
    for (const auto [k, lag] : coding_.lags) {
      out(i, j++) = earlier(step - lag, k);
      out(i, j++) = step >= lag && std::isfinite(runs(run, (step - lag) * columns() + k)) ? 0 : 1;
    }
    if (slots() == 1) return;
    for (Index k = 0; k < columns(); ++k) out(i, j++) = earlier(kinds_.last_alike(row), k);
    out(i, j++) = kinds_.last_alike(row) < 0 ? 1 : 0;
    out(i, j) = real(kinds_.slot_of(row));
  }

  /// The rows of marked runs, which like their parameters' inputs must outlive the result.
  [[nodiscard]] MixtureRows rows_of_runs(const MatrixXd& parameters, const MatrixXd& runs,
                                         const std::vector<Index>& rows) const {
    const Index count = runs.rows() * steps();
    const auto inputs = [this, &parameters, &runs, &rows](std::span<const Index> wanted) {
      MatrixXd block(std::ssize(wanted), parameters.cols() + input_count());
      for (Index i = 0; i < block.rows(); ++i) {
        const Index run = at(wanted, i) / steps();
        for (Index j = 0; j < parameters.cols(); ++j) block(i, j) = parameters(run, j);
        const Index step = std::min(at(wanted, i) % steps(), design_->length(at(rows, run)) - 1);
        write_inputs(design_->row(at(rows, run), step), runs, run,
                     columns_of(block, parameters.cols(), input_count()), i);
      }
      return block;
    };
    const auto y = [this, &runs](std::span<const Index> wanted) {
      MatrixXd block(std::ssize(wanted), columns());
      for (Index i = 0; i < block.rows(); ++i) {
        for (Index k = 0; k < columns(); ++k) {
          block(i, k) = runs(at(wanted, i) / steps(), at(wanted, i) % steps() * columns() + k);
        }
      }
      return block;
    };
    MixtureRows all{
        {count, parameters.cols() + input_count(), inputs}, {count, columns(), y}, steps()};
    for (Index run = 0; run < runs.rows() && design_->series; ++run)
      all.lengths.push_back(design_->length(at(rows, run)));
    all.slots = slots();
    return all;
  }

  /// The inputs of each observed row, and its marked data.
  [[nodiscard]] ObservedRows observed_rows() const {
    const MatrixXd runs = observed();
    const MatrixXd none(runs.rows(), 0);
    const std::vector<Index> blocks = index_range(0, design_->blocks());
    const MixtureRows rows = rows_of_runs(none, runs, blocks);
    std::vector<Index> all = index_range(0, design_->rows());
    for (Index& i : all) i = design_->block_of(i) * steps() + design_->step_of(i);
    return observed_part(rows, all, 0);
  }

 private:
  static constexpr Index clocks = 3;
  static constexpr Index longest_gap = 64;  // the state carries what lies further back

  /// Calls visit(tie, i, k, reference) for each finite value of a tied column.
  template <std::invocable<const Tie&, Index, Index, double> Visit>
  void for_ties(const MatrixXd& y, const std::vector<Index>& rows, const Visit& visit) const {
    for (Index k = 0; k < columns(); ++k) {
      const Tie& tie = column(k).tie;
      for (Index i = 0; i < y.rows() && !tie.empty(); ++i) {
        if (std::isfinite(y(i, k)))
          visit(tie, i, k, tie.reference(design_->conditions.values, at(rows, i), y, i));
      }
    }
  }

  [[nodiscard]] Index word_switches() const {
    Index count = 0;
    for (const DataColumn& own : coding_.data)
      count += std::max<Index>(std::ssize(own.words) - 2, 0);
    return count;
  }

  BlockCoding coding_;
  const Design* design_;
  MatrixXd conditions_;
  StepKinds kinds_;
};

}  // namespace condflow::detail
