// All of a row's likelihood but its networks: the kinds of its columns, their warps, its features.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/fit/mixture/examples.hpp"
#include "condflow/fit/mixture/features.hpp"
#include "condflow/layers/series_state.hpp"

namespace condflow::detail {

/// What is known of a column before its simulations are seen.
struct ColumnHint {
  bool words = false;
  std::vector<double> observed{};  ///< Its distinct observed values, which must stay possible.
  std::vector<double> atoms{};     ///< Those of them that earlier simulations made often.
};

inline MixtureColumn column_of_kind(std::span<const double> simulated, Index index,
                                    const ColumnHint& hint) {
  const auto known = [&](double y) {
    return std::count(hint.atoms.begin(), hint.atoms.end(), y) > 0;
  };
  std::vector<double> values(simulated.begin(), simulated.end());
  values.insert(values.end(), hint.observed.begin(), hint.observed.end());
  std::erase_if(values, known);
  MixtureColumn column = column_of_kind(values, index, hint.words);
  column.atoms.insert(column.atoms.end(), hint.atoms.begin(), hint.atoms.end());
  return column;
}

class RowLayer {
 public:
  /// Each column has the first of its warps.
  MixtureLayer layer;

  RowLayer(const MixtureRows& rows, const std::vector<ColumnHint>& hints, Rng rng) {
    constexpr Index kind_rows = 100'000;
    constexpr Index series_states = 6;
    const MatrixXd all = rows.y.read(rows.some(kind_rows));
    for (Index k = 0; k < all.cols(); ++k)
      layer.columns.push_back(column_of_kind(column_of(all, k), k, at(hints, k)));
    // The columns that are only atoms come first: the others are then simpler given them.
    std::stable_partition(layer.columns.begin(), layer.columns.end(),
                          [](const MixtureColumn& column) { return column.components == 0; });
    take_sample(rows, rng);
    layer.inputs = inputs_for(inputs_);
    for (MixtureColumn& column : layer.columns) {
      column.slots = rows.slots;
      column.states = rows.steps > 1 ? series_states : 0;
      if (rows.slots > 1) column.states += SeriesState<float>::numbers_in_a_slot - 2;
      warps_.push_back(ranked(column, warps_for(column, at(hints, column.column))));
      column.warp = warps_.back().front();
    }
    fit_regressions(layer, inputs_, y_);
  }

  [[nodiscard]] Index warp_count(Index place) const { return std::ssize(at(warps_, place)); }

  /// The layer with another of the warps of the column at `place`.
  [[nodiscard]] MixtureLayer rewarped(Index place, Index choice) const {
    MixtureLayer other = layer;
    at(other.columns, place).warp = at(at(warps_, place), choice);
    fit_regressions(other, inputs_, y_);
    return other;
  }

 private:
  void take_sample(const MixtureRows& rows, Rng& rng) {
    constexpr Index regression_rows = 20'000;
    const std::vector<Index> some = rows.some(regression_rows);
    const MatrixXd y = rows.y.read(some);
    std::vector<Index> seen =
        indices_where(y.rows(), [&](Index i) { return (y.row(i).array() != gap_mark).any(); });
    require(!seen.empty(), "no simulation gave a value where the table has one");
    shuffle(seen, rng);
    inputs_ = picked(rows.inputs.read(some), seen);
    y_ = picked(y, seen);
  }

  /// The column as it is, its logarithm, and one that pulls in what is far from the observed
  /// values.
  [[nodiscard]] std::vector<Warp> warps_for(const MixtureColumn& column,
                                            const ColumnHint& hint) const {
    const std::vector<double> rest = rest_of(column, column_of(y_, column.column));
    if (rest.size() < 2) return {Warp{}};
    const std::vector<double> observed = rest_of(column, hint.observed);
    const SortedValues near(std::span<const double>(observed.size() > 1 ? observed : rest));
    const double range = near.highest() - near.lowest();
    const double least = std::min(lowest(rest), near.lowest());
    std::vector<Warp> warps{plain_warp(rest)};
    const auto add = [&](const Warp& warp) { warps.push_back(standardised(warp, rest)); };
    if (range > 0) add({.centre = near.quantile(0.5), .width = range, .logarithmic = true});
    if (column.spacing > 0 && least >= 0) {
      add({.centre = -column.spacing, .width = column.spacing / 2, .logarithmic = true});
    } else if (least > 0) {
      add(log_warp(near.lowest()));
    }
    return warps;
  }

  /// Those under which a regression with normal noise does better come first.
  [[nodiscard]] std::vector<Warp> ranked(MixtureColumn column,
                                         const std::vector<Warp>& warps) const {
    if (warps.size() == 1) return warps;
    const MatrixXd features = layer.inputs.features(inputs_);
    VectorXd scores(std::ssize(warps));
    for (Index j = 0; j < scores.size(); ++j) {
      column.warp = at(warps, j);
      fit_regression(column, features.cols(), features, y_);
      const VectorXd predicted = column.prediction(features);
      double squares = 0;
      double slopes = 0;
      double count = 0;
      for (Index i = 0; i < predicted.size(); ++i) {
        if (!column.in_rest(y_(i, column.column))) continue;
        const double v = column.warp.forward(y_(i, column.column));
        squares += square(v - predicted(i));
        slopes += column.warp.log_slope(v);
        ++count;
      }
      const double score = slopes / count - 0.5 * std::log(squares);
      scores(j) = std::isfinite(score) ? score : -infinity;
    }
    std::vector<Warp> best_first;
    for (const Index j : highest_first(scores)) best_first.push_back(at(warps, j));
    return best_first;
  }

  MatrixXd inputs_, y_;                   // of a sample
  std::vector<std::vector<Warp>> warps_;  // for each of the layer's columns
};

}  // namespace condflow::detail
