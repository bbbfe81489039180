// Σ_i log L(y_i | x, c_i, h_i) over a table's rows, for a tile of parameters at a time.
//
// A layer's features are the sum of a part from the parameters and a part from the row. So each
// row is coded once. Rows with the same inputs share a pass of the network, and equal rows all.
#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/detail/parallel.hpp"
#include "condflow/layers/mixture_reference.hpp"
#include "condflow/layers/series_state.hpp"
#include "condflow/likelihood/block_coding.hpp"
#include "condflow/likelihood/row_steps.hpp"

namespace condflow::detail {

/// Rows that have the same features and the same group, for one column.
struct AlikeRows {
  struct Equal {
    float kind, low, high;
    std::vector<Index> rows;
  };

  VectorXf features;
  Index group;
  float lower, upper;
  std::vector<Equal> outcomes;
  bool first = true;  ///< Whether no state comes to it from the set before.
  float slot = 0;
};

/// A table in the terms of one layer, at some typical parameters.
class CodedTable {
 public:
  /// `groups` has each row's, or is empty. A series, whose order matters, has no rows alike.
  CodedTable(const MixtureLayer& layer, const ObservedRows& rows, const VectorXd& typical,
             const std::vector<Index>& groups = {})
      : layer_(layer),
        first_row_(first_rows(rows.inputs, 1)),
        log_slopes_(constants(rows.y.rows(), 0)) {
    origin_ = layer.inputs.features(with_first_row(typical.transpose()));
    const MatrixXd features = layer.features(
        side_by_side(MatrixXd(typical.transpose().replicate(rows.y.rows(), 1)), rows.inputs),
        rows.y);
    for (const MixtureColumn& column : layer.columns) {
      columns_.push_back(
          gather(column, features, column.targets(rows.y, column.prediction(features)), groups));
      for (Index i = 0; i < rows.y.rows() && column.states > 0; ++i) {
        AlikeRows& own = at(columns_.back(), i);
        own.first = rows.steps.empty() ? i == 0 : at(rows.steps, i) == 0;
        if (column.slots > 1) own.slot = static_cast<float>(rows.inputs(i, rows.inputs.cols() - 1));
      }
      for (Index i = 0; i < rows.y.rows(); ++i)
        log_slopes_(i) += column.log_slope(rows.y(i, column.column));
    }
  }

  [[nodiscard]] const MixtureLayer& layer() const { return layer_; }
  [[nodiscard]] const std::vector<AlikeRows>& column(Index k) const { return at(columns_, k); }

  /// What turns each row's log-density of t into that of its data.
  [[nodiscard]] const VectorXd& log_slopes() const { return log_slopes_; }

  [[nodiscard]] MatrixXd with_first_row(const MatrixXd& parameters) const {
    return side_by_side(parameters, MatrixXd(first_row_.replicate(parameters.rows(), 1)));
  }

  /// What each row of parameters adds to the inputs' features.
  [[nodiscard]] MatrixXd offsets(const MatrixXd& parameters) const {
    MatrixXd moved = layer_.inputs.features(with_first_row(parameters));
    for (Index j = 0; j < moved.cols(); ++j) moved.col(j).array() -= origin_(j);
    return moved;
  }

  /// And how far those move a column's regression, in its unit.
  [[nodiscard]] static VectorXd shifts(const MixtureColumn& column, const MatrixXd& offsets) {
    VectorXd sums = constants(offsets.rows(), 0);
    for (Index j = 0; j < offsets.cols(); ++j)
      sums += column.regression(j) / column.unit * offsets.col(j);
    return sums;
  }

 private:
  static std::vector<AlikeRows> gather(const MixtureColumn& column, const MatrixXd& features,
                                       const MatrixXd& targets, const std::vector<Index>& groups) {
    std::vector<AlikeRows> sets;
    std::map<std::vector<double>, std::size_t> known_sets;
    std::map<std::vector<double>, std::size_t> known_outcomes;
    for (Index i = 0; i < features.rows(); ++i) {
      const auto target = [&](Seen::Column j) { return static_cast<float>(targets(i, j)); };
      const bool gap = target(Seen::kind) < 0;
      if (gap && column.states == 0) continue;
      const Index group = groups.empty() ? 0 : at(groups, i);
      std::vector<double> key{real(column.states > 0 ? i : group)};
      for (Index j = 0; j < column.given(); ++j) key.push_back(features(i, j));
      const std::size_t set = known_sets.emplace(std::move(key), sets.size()).first->second;
      if (set == sets.size()) {
        sets.push_back({vector_of<float>(columns_of(rows_of(features, i, 1), 0, column.given())),
                        group,
                        target(Seen::lower),
                        target(Seen::upper),
                        {}});
      }
      if (gap) continue;
      std::vector<AlikeRows::Equal>& outcomes = sets[set].outcomes;
      key = {static_cast<double>(set), targets(i, Seen::kind), targets(i, Seen::low)};
      const std::size_t outcome =
          known_outcomes.emplace(std::move(key), outcomes.size()).first->second;
      if (outcome == outcomes.size()) {
        outcomes.push_back({target(Seen::kind), target(Seen::low), target(Seen::high), {}});
      }
      outcomes[outcome].rows.push_back(i);
    }
    return sets;
  }

  const MixtureLayer& layer_;
  MatrixXd first_row_;
  MatrixXd origin_;
  VectorXd log_slopes_;
  std::vector<std::vector<AlikeRows>> columns_;
};

class RowProduct {
 public:
  /// The layer and the steps behind it, if any, must outlive this.
  RowProduct(const MixtureLayer& layer, const ObservedRows& rows, const VectorXd& typical,
             const RowSteps* steps = nullptr)
      : table_(layer, rows, typical),
        steps_(steps != nullptr && !steps->empty() ? steps : nullptr) {
    for (Index k = 0; k < std::ssize(layer.columns) && steps_ != nullptr; ++k)
      places_.push_back(steps_->places(at(layer.columns, k).column, rows.inputs));
  }

  /// The log of the product, for each row of the parameters' inputs.
  [[nodiscard]] VectorXd total(const MatrixXd& parameters) const {
    VectorXd sums = constants(parameters.rows(), table_.log_slopes().sum());
    for_points(parameters,
               [&](Index first, Index count, const Floats& logs, const std::vector<Index>& rows) {
                 const Floats::Array values = logs.array();
                 const double copies = real(std::ssize(rows));
                 for (Index i = 0; i < count; ++i)
                   sums(first + i) += copies * static_cast<double>(values(i));
               });
    return sums;
  }

  /// The log of each of its factors, in a column for each observed row.
  [[nodiscard]] MatrixXd factors(const MatrixXd& parameters) const {
    MatrixXd all = table_.log_slopes().transpose().replicate(parameters.rows(), 1);
    for_points(parameters,
               [&](Index first, Index count, const Floats& logs, const std::vector<Index>& rows) {
                 for (const Index row : rows) {
                   for (Index i = 0; i < count; ++i)
                     all(first + i, row) += static_cast<double>(logs[i]);
                 }
               });
    return all;
  }

 private:
  using Floats = Tile<float>;

  template <std::invocable<Index, Index, const Floats&, const std::vector<Index>&> Add>
  void for_points(const MatrixXd& parameters, const Add& add) const {
    const RowSteps no_steps;
    parallel_for(ceil_div(parameters.rows(), lanes<float>), thread_count(), [&](Index tile) {
      const Index first = tile * lanes<float>;
      const Index count = std::min(lanes<float>, parameters.rows() - first);
      const MatrixXd offsets = table_.offsets(parameters.middleRows(first, count));
      const StepsAt steps(*(steps_ != nullptr ? steps_ : &no_steps),
                          rows_of(parameters, first, count));
      for (Index k = 0; k < std::ssize(table_.layer().columns); ++k) {
        run_column(k, offsets, steps, [&](const Floats& logs, const std::vector<Index>& rows) {
          add(first, count, logs, rows);
        });
      }
    });
  }

  void run_column(Index k, const MatrixXd& offsets, const StepsAt& steps,
                  Callback<const Floats&, const std::vector<Index>&> add) const {
    const MixtureColumn& column = at(table_.layer().columns, k);

    const MatrixXf moves = side_by_side(offsets, CodedTable::shifts(column, offsets)).cast<float>();
    Tiles<float> moved(column.given());
    for (Index j = 0; j < offsets.cols(); ++j) moved[j] = Floats::load(&moves(0, j), moves.rows());
    const Floats shift = Floats::load(&moves(0, offsets.cols()), moves.rows());

    NetworkPass<float> pass(column.network);
    MixtureHead<float> head = column.head<float>();
    SeriesState<float> state(column);
    const Slice<float> inputs = pass.inputs();
    for (const AlikeRows& set : table_.column(k)) {
      for (Index j = 0; j < column.given(); ++j)
        within_reach(moved[j] + set.features(j)).store(&inputs(0, j));
      if (set.first) state.clear();
      state.select(set.slot);
      state.forward(pass);
      head.set(pass.head(), set.lower - shift, set.upper - shift);
      for (const AlikeRows::Equal& seen : set.outcomes) {
        const Outcome<float> outcome{seen.kind, seen.low - shift, seen.high - shift};
        Floats logs = head.log_density(outcome);
        if (steps_ != nullptr && !at(at(places_, k), seen.rows.front()).empty()) {
          const Floats low = reference_of(column, head, outcome, Floats(cell_start));
          const Floats high =
              column.has_cells() ? reference_of(column, head, outcome, Floats(cell_end)) : low;
          logs += steps.log_gain(low, high, at(at(places_, k), seen.rows.front()));
        }
        add(logs, seen.rows);
      }
    }
  }

  CodedTable table_;
  const RowSteps* steps_;
  std::vector<std::vector<std::vector<RowSteps::Place>>> places_;  // by column and row
};

/// The same for the members of a likelihood, which must outlive this.
class MeanProduct {
 public:
  /// `steps` has those of each member, or none.
  MeanProduct(const RowLikelihood& members, const ObservedRows& rows, const VectorXd& typical,
              std::span<const RowSteps> steps = {}) {
    for (std::size_t m = 0; m < members.size(); ++m)
      products_.emplace_back(members[m], rows, typical, steps.empty() ? nullptr : &steps[m]);
  }

  /// A column for each member.
  [[nodiscard]] MatrixXd by_member(const MatrixXd& parameters) const {
    MatrixXd sums(parameters.rows(), std::ssize(products_));
    for (Index m = 0; m < sums.cols(); ++m) sums.col(m) = at(products_, m).total(parameters);
    return sums;
  }

  [[nodiscard]] VectorXd total(const MatrixXd& parameters) const {
    return by_member(parameters).rowwise().mean();
  }

  [[nodiscard]] MatrixXd factors(const MatrixXd& parameters) const {
    MatrixXd sums = products_.front().factors(parameters);
    for (std::size_t m = 1; m < products_.size(); ++m) sums += products_[m].factors(parameters);
    return sums / real(std::ssize(products_));
  }

 private:
  std::vector<RowProduct> products_;
};

}  // namespace condflow::detail
