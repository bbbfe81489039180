// What the likelihood of one row is given, beside the parameters, and what it is a density of.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/fit/mixture/examples.hpp"
#include "condflow/model/row_product.hpp"
#include "condflow/study/table.hpp"

namespace condflow::detail {

/// A simulated row takes the place of an observed one: it has that row's conditions and its gaps.
/// In a series it also has its time, and the values of the last few steps. A run of a series is a
/// row with the columns of step 1, then those of step 2, and so on.
class RowCoding {
 public:
  /// The table must outlive this. Its blanks are gaps, until `learn_blanks` finds otherwise.
  explicit RowCoding(const StudyTable& table)
      : table_(&table),
        conditions_(with_switches(table.conditions.values, table.conditions.words)),
        blank_is_outcome_(static_cast<std::size_t>(columns()), false) {
    // A series is followed for as far again beyond each end of its observed range.
    for (Index k = 0; k < columns(); ++k) {
      const SortedValues seen(column_of(table.data.values, k));
      const double low = seen.size() > 0 ? seen.lowest() : 0;
      const double high = seen.size() > 0 ? seen.highest() : 0;
      const double range = high > low ? high - low : 1 + std::abs(high);
      middles_.push_back(seen.size() > 0 ? seen.quantile(0.5) : 0);
      reaches_.push_back(seen.size() > 0 ? Bounds{low - range, high + range} : Bounds{});
    }
  }

  [[nodiscard]] const StudyTable& table() const { return *table_; }
  [[nodiscard]] Index columns() const { return table_->data.size(); }
  [[nodiscard]] Index steps() const { return table_->series ? table_->rows() : 1; }
  [[nodiscard]] double middle(Index k) const { return at(middles_, k); }
  [[nodiscard]] Bounds reach(Index k) const { return at(reaches_, k); }

  /// The table's blanks in a column that are gaps.
  [[nodiscard]] Index gaps(Index k) const {
    return at(blank_is_outcome_, k) ? 0 : table_->data.values.col(k).array().isNaN().count();
  }

  /// A blank is an outcome once the simulator has made one. In a series, that must be where the
  /// table has a value, and the run must go on after it.
  void learn_blanks(const MatrixXd& runs) {
    for (Index k = 0; k < columns(); ++k) {
      for (Index t = 0; t < steps() && gaps(k) > 0; ++t) {
        if (table_->series && (t + 1 == steps() || std::isnan(table_->data.values(t, k)))) continue;
        for (Index i = 0; i < runs.rows(); ++i) {
          if (!std::isnan(runs(i, t * columns() + k))) continue;
          if (!table_->series || std::isfinite(runs(i, (t + 1) * columns() + k)))
            at(blank_is_outcome_, k) = true;
        }
      }
    }
  }

  /// A value of observed row `row`, or one that stands in for it, as a mixture column takes it.
  [[nodiscard]] double marked(double value, Index row, Index k) const {
    if (!at(blank_is_outcome_, k) && std::isnan(table_->data.values(row, k))) return gap_mark;
    return std::isinf(value) || (std::isnan(value) && !at(blank_is_outcome_, k)) ? infinity : value;
  }

  /// Marks all values of some runs. A series that fails or leaves its reach keeps that step, and
  /// has gaps from then on: the choice of a row must depend on its past alone.
  [[nodiscard]] MatrixXd marked(MatrixXd runs, const std::vector<Index>& rows) const {
    std::vector<Index> ends(static_cast<std::size_t>(runs.rows()), steps());
    for (Index t = 0; t < steps(); ++t) {
      for (Index k = 0; k < columns(); ++k) {
        for (Index i = 0; i < runs.rows(); ++i) {
          double& value = runs(i, t * columns() + k);
          value = t > at(ends, i) ? gap_mark : marked(value, table_->series ? t : at(rows, i), k);
          if (value != gap_mark && (value < reach(k).lower || value > reach(k).upper))
            at(ends, i) = t;
        }
      }
    }
    return runs;
  }

  /// How far the values of each series are from the observed ones, whatever their order: the mean
  /// log(1 + the gap between their quantiles, in reaches).
  [[nodiscard]] VectorXd distances(const MatrixXd& runs) const {
    constexpr double failure = 1e300;
    VectorXd sums = constants(runs.rows(), 0);
    for (Index k = 0; k < columns(); ++k) {
      const std::vector<Index> seen =
          indices_where(steps(), [&](Index t) { return !std::isnan(table_->data.values(t, k)); });
      const SortedValues observed(column_of(table_->data.values, k));
      VectorXd own(observed.size());
      for (Index i = 0; i < runs.rows(); ++i) {
        for (Index j = 0; j < own.size(); ++j) {
          const double value = runs(i, at(seen, j) * columns() + k);
          own(j) = std::isnan(value) && at(blank_is_outcome_, k) ? middle(k)
                   : std::isfinite(value)                        ? value
                                                                 : failure;
        }
        const SortedValues sorted(own);
        for (Index j = 0; j < own.size(); ++j) {
          sums(i) += std::log1p(std::min(
              std::abs(sorted[j] - observed[j]) / (reach(k).upper - reach(k).lower), failure));
        }
      }
    }
    return sums;
  }

  /// The share of the observed values that marked series have a value for.
  [[nodiscard]] double share_followed(const MatrixXd& runs) const {
    return real((runs.array() != gap_mark).count()) /
           real(runs.rows() * (observed().array() != gap_mark).count());
  }

  /// The table's data, marked, and for a series as one run.
  [[nodiscard]] MatrixXd observed() const {
    const MatrixXd& values = table_->data.values;
    if (!table_->series) return marked(values, index_range(0, values.rows()));
    return marked(transposed(values).reshaped(1, values.size()), {});
  }

  [[nodiscard]] Index input_count() const {
    return conditions_.cols() +
           (table_->series ? clocks + (lags() + 1) * columns() + word_switches() : 0);
  }

  /// Writes the inputs of observed row `row`, with the past of run `run`, in row i of `out`.
  void write_inputs(Index row, const MatrixXd& runs, Index run, Slice<double> out, Index i) const {
    Index j = 0;
    for (; j < conditions_.cols(); ++j) out(i, j) = conditions_(row, j);
    if (!table_->series) return;
    out(i, j++) = row == 0 ? 1 : 0;
    out(i, j++) = 1 / (1 + real(row));
    out(i, j++) = real(row) / real(steps());
    for (Index k = 0; k < columns(); ++k) {
      const auto value = [&](Index t) { return runs(run, t * columns() + k); };
      Index t = row - 1;
      Index skipped = 0;
      for (Index lag = 0; lag < lags(); ++lag, --t) {  // the last values that there were
        for (; t >= 0 && skipped < longest_gap && !std::isfinite(value(t)); --t) ++skipped;
        const bool known = t >= 0 && std::isfinite(value(t));
        out(i, j++) = known ? std::clamp(value(t), reach(k).lower, reach(k).upper) : middle(k);
        if (lag == 0) out(i, j++) = std::sqrt(real(skipped));
      }
      for (Index word = 2; word < std::ssize(at(table_->data.words, k)); ++word) {
        out(i, j++) = row > 0 && value(row - 1) == real(word) ? 1 : 0;
      }
    }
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
        write_inputs(table_->series ? at(wanted, i) % steps() : at(rows, run), runs, run,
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
    return {{count, parameters.cols() + input_count(), inputs}, {count, columns(), y}, steps()};
  }

  /// The inputs of each observed row, and its marked data.
  [[nodiscard]] std::pair<MatrixXd, MatrixXd> observed_rows() const {
    const MatrixXd runs = observed();
    const MatrixXd none(runs.rows(), 0);
    const std::vector<Index> all = index_range(0, table_->rows());
    const MixtureRows rows = rows_of_runs(none, runs, all);
    return {rows.inputs.read(all), rows.y.read(all)};
  }

 private:
  static constexpr Index clocks = 3;
  static constexpr Index longest_gap = 64;  // the state carries what lies further back

  /// With these a linear recurrence is exact, and the state need only carry the rest.
  [[nodiscard]] Index lags() const { return std::max<Index>(2, 6 / columns()); }

  [[nodiscard]] Index word_switches() const {
    Index count = 0;
    for (const auto& words : table_->data.words) count += std::max<Index>(std::ssize(words) - 2, 0);
    return count;
  }

  const StudyTable* table_;
  MatrixXd conditions_;
  std::vector<bool> blank_is_outcome_;
  std::vector<double> middles_;
  std::vector<Bounds> reaches_;
};

}  // namespace condflow::detail
