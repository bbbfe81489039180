#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/cholesky.hpp"
#include "condflow/detail/product.hpp"
#include "condflow/detail/rounding.hpp"
#include "condflow/fit/setup/context.hpp"
#include "condflow/fit/table/choose_warp.hpp"
#include "condflow/fit/table/table.hpp"

// Finds the columns of y that carry information of their own.

namespace condflow::detail {

/// Each column's largest value minus its smallest, over the whole team.
inline VectorXd column_ranges(const Team& team, const Table& table, const RowReader& reader) {
  MatrixXd lows = matrix_of(as_row(constants(reader.columns, infinity)));
  MatrixXd highs = matrix_of(as_row(constants(reader.columns, -infinity)));
  for (Index first = 0; first < table.rows(); first += block_rows) {
    const MatrixXd block = table.read(reader, {first, std::min(block_rows, table.rows() - first)});
    for (Index k = 0; k < block.cols(); ++k) {
      lows(k) = std::min(lows(k), lowest(column_of(block, k)));
      highs(k) = std::max(highs(k), highest(column_of(block, k)));
    }
  }
  lows = team_stack(team, lows);
  highs = team_stack(team, highs);
  VectorXd ranges(reader.columns);
  for (Index k = 0; k < ranges.size(); ++k) {
    ranges(k) = highest(column_of(highs, k)) - lowest(column_of(lows, k));
  }
  return ranges;
}

/// The columns that are not constant, standardised.
inline ColumnWarps varying_columns(const MatrixXd& sample, const VectorXd& ranges) {
  ColumnWarps plain;
  for (Index k = 0; k < sample.cols(); ++k) {
    if (ranges(k) == 0) continue;
    plain.columns.push_back(k);
    plain.warps.push_back(plain_warp(column_of(sample, k), ranges(k)));
  }
  return plain;
}

/// A step of Gram–Schmidt: takes out of column k what some orthogonal columns explain. Column k of
/// `weights` follows, so that it tells which sum of the original columns is left.
inline void project_out(MatrixXd& values, MatrixXd& weights, Index k,
                        const std::vector<Index>& others) {
  for (const Index l : others) {
    const std::span<const double> other = column_of(values, l);
    const double share = dot(column_of(values, k), other) / dot(other, other);
    add_scaled(column_of(values, k), -share, other);
    add_scaled(column_of(weights, k), -share, column_of(weights, l));
  }
}

/// For a standardised sample. Column k of the result holds weights that combine the columns up to k
/// to almost nothing, or zeros if there are none.
inline MatrixXd linear_relations(MatrixXd sample) {
  const Index m = sample.cols();
  MatrixXd weights = identity(m);
  std::vector<Index> independent;
  MatrixXd relations = zeros(m, m);
  for (Index k = 0; k < m && 2 * std::ssize(independent) < sample.rows(); ++k) {
    project_out(sample, weights, k, independent);
    constexpr double least_own_variance = 1e-10;  // less is the rounding of a table
    if (variance_of(column_of(sample, k)) > least_own_variance) {
      independent.push_back(k);
    } else {
      copy_cells(columns_of(weights, k, 1), columns_of(relations, k, 1));
    }
  }
  return relations;
}

/// How far a sum of the columns may be off by the rounding of their digits, as a share of its
/// terms.
inline double rounding_share(const MatrixXd& sample, const ColumnWarps& plain) {
  constexpr double margin = 10;      // for the worst of many rows
  constexpr double coarsest = 3e-5;  // of a table with six digits
  double share = faintest_noise;
  for (Index k = 0; k < plain.size(); ++k) {
    const Warp& warp = at(plain.warps, k);
    share = std::max(share, margin * usual_last_digit(column_of(sample, at(plain.columns, k))) /
                                (warp.width * warp.sd));
  }
  return std::min(share, coarsest);
}

/// Drops each column that is, in every row and to its last digits, a linear function of earlier
/// ones. Digits count from the median, so that a few huge rows cannot hide what the rest say.
inline ColumnWarps without_collinear(const FitContext& context, const Table& table,
                                     const MatrixXd& sample, const ColumnWarps& plain) {
  const MatrixXd standard = plain.forward(sample, infinity);
  const MatrixXd weights = linear_relations(standard);
  if (trace_of(weights) == 0) return plain;

  VectorXd medians(plain.size());
  VectorXd typical(plain.size());
  for (Index k = 0; k < plain.size(); ++k) {
    const SortedValues column(column_of(standard, k));
    medians(k) = column.quantile(0.5);
    constexpr double below = 0.4;  // the middle fifth, which heavy tails do not reach
    constexpr double above = 0.6;
    constexpr double least_spread = 1e-8;
    typical(k) = column.quantile(above) - column.quantile(below) + least_spread;
  }
  MatrixXd weight_sizes = weights;
  for (double& weight : cells(weight_sizes)) weight = std::abs(weight);
  const double rounding = rounding_share(sample, plain);
  const auto count_misses = [&](Index first, Index count, MatrixXd& misses) {
    MatrixXd block = plain.forward(table.read(table.y, {first, count}), infinity);
    const MatrixXd residual = product(block, weights);
    for (Index k = 0; k < block.cols(); ++k) {
      for (double& value : column_of(block, k)) value = std::abs(value - medians(k)) + typical(k);
    }
    const MatrixXd size = product(block, weight_sizes);
    for (Index k = 0; k < block.cols(); ++k) {
      for (Index i = 0; i < count; ++i)
        misses(k) += std::abs(residual(i, k)) > rounding * size(i, k) ? 1 : 0;
    }
  };
  const MatrixXd misses = team_sum(context.team, sum_blocks(table.rows(), context.threads,
                                                            zeros(plain.size(), 1), count_misses));

  ColumnWarps kept;
  for (Index k = 0; k < plain.size(); ++k) {
    if (weights(k, k) != 0 && misses(k) == 0) continue;
    kept.columns.push_back(at(plain.columns, k));
    kept.warps.push_back(at(plain.warps, k));
  }
  return kept;
}

/// The same columns, each with the warp that suits it. `bounds` may be empty.
inline ColumnWarps choose_warps(const MatrixXd& sample, ColumnWarps plain,
                                const std::vector<Bounds>& bounds, int threads) {
  parallel_for(plain.size(), threads, [&](Index k) {
    at(plain.warps, k) = choose_warp(column_of(sample, at(plain.columns, k)), at(plain.warps, k),
                                     bounds.empty() ? Bounds{} : at(bounds, k));
  });
  return plain;
}

/// The warps of the data: those that are `given`, if any, and else those that suit the sample.
inline ColumnWarps choose_data_warps(const MatrixXd& sample, ColumnWarps plain,
                                     const std::vector<Warp>& given, int threads) {
  if (given.empty()) return choose_warps(sample, std::move(plain), {}, threads);
  for (Index k = 0; k < plain.size() && at(plain.columns, k) < std::ssize(given); ++k) {
    at(plain.warps, k) = at(given, at(plain.columns, k));
  }
  return plain;
}

}  // namespace condflow::detail
