#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/product.hpp"
#include "condflow/fit/choose_warp.hpp"
#include "condflow/fit/context.hpp"
#include "condflow/fit/table.hpp"

// Finds the columns of y that carry information of their own.

namespace condflow::detail {

/// Each column's largest value minus its smallest, over the whole team.
inline VectorXd column_ranges(const Team& team, const Table& table, const RowReader& reader) {
  MatrixXd extremes(table.rows() > 0 ? 2 : 0, reader.columns);
  if (table.rows() > 0) extremes = table.read(reader, {0, 1}).replicate(2, 1);
  for (Index first = 0; first < table.rows(); first += block_rows) {
    const MatrixXd block = table.read(reader, {first, std::min(block_rows, table.rows() - first)});
    for (Index k = 0; k < block.cols(); ++k) {
      extremes(0, k) = std::min(extremes(0, k), block.col(k).minCoeff());
      extremes(1, k) = std::max(extremes(1, k), block.col(k).maxCoeff());
    }
  }
  extremes = team_stack(team, extremes);
  VectorXd ranges(reader.columns);
  for (Index k = 0; k < ranges.size(); ++k) {
    ranges(k) = extremes.col(k).maxCoeff() - extremes.col(k).minCoeff();
  }
  return ranges;
}

/// The columns that are not constant, standardised.
inline ColumnWarps varying_columns(const MatrixXd& sample, const VectorXd& ranges) {
  ColumnWarps plain;
  for (Index k = 0; k < sample.cols(); ++k) {
    if (ranges(k) == 0) continue;
    plain.columns.push_back(k);
    plain.warps.push_back(plain_warp(sample.col(k), ranges(k)));
  }
  return plain;
}

/// Gram–Schmidt on a standardised sample. Column k of the result holds weights that combine the
/// columns up to k to almost nothing, or zeros if there are none.
inline MatrixXd linear_relations(MatrixXd sample) {
  const Index m = sample.cols();
  MatrixXd weights = MatrixXd::Identity(m, m);
  std::vector<Index> independent;
  for (Index k = 0; k < m && 2 * std::ssize(independent) < sample.rows(); ++k) {
    for (const Index l : independent) {
      const double overlap = sample.col(k).dot(sample.col(l)) / sample.col(l).squaredNorm();
      sample.col(k) -= overlap * sample.col(l);
      weights.col(k) -= overlap * weights.col(l);
    }
    if (sample.col(k).squaredNorm() > 1e-10 * real(sample.rows())) independent.push_back(k);
  }
  for (const Index k : independent) weights.col(k).setZero();
  for (Index k = independent.empty() ? m : independent.back() + 1; k < m; ++k) {
    if (2 * std::ssize(independent) >= sample.rows()) weights.col(k).setZero();  // not examined
  }
  return weights;
}

/// Drops each column that is, in every row and to about five digits, a linear function of earlier
/// ones. Digits count from the median, so that a few huge rows cannot hide what the rest say.
inline ColumnWarps without_collinear(const FitContext& context, const Table& table,
                                     const MatrixXd& sample, const ColumnWarps& plain) {
  const MatrixXd standard = plain.forward(sample, infinity);
  const MatrixXd weights = linear_relations(standard);
  if (weights.isZero(0)) return plain;

  VectorXd medians(plain.size());
  VectorXd typical(plain.size());
  for (Index k = 0; k < plain.size(); ++k) {
    VectorXd column = standard.col(k);
    std::sort(column.data(), column.data() + column.size());
    medians(k) = column(column.size() / 2);
    typical(k) = column(column.size() * 6 / 10) - column(column.size() * 4 / 10) + 1e-8;
  }
  const auto count_misses = [&](Index first, Index count, MatrixXd& misses) {
    MatrixXd block = plain.forward(table.read(table.y, {first, count}), infinity);
    const MatrixXd residual = product<double>(block, weights).cwiseAbs();
    for (Index k = 0; k < block.cols(); ++k) {
      block.col(k) = (block.col(k).array() - medians(k)).abs() + typical(k);
    }
    const MatrixXd size = product<double>(block, MatrixXd(weights.cwiseAbs()));
    for (Index k = 0; k < block.cols(); ++k) {
      misses(k) += real((residual.col(k).array() > 3e-5 * size.col(k).array()).count());
    }
  };
  const MatrixXd misses = team_sum(
      context.team,
      sum_blocks(table.rows(), context.threads, MatrixXd::Zero(plain.size(), 1), count_misses));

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
    at(plain.warps, k) = choose_warp(sample.col(at(plain.columns, k)), at(plain.warps, k),
                                     bounds.empty() ? Bounds{} : at(bounds, k));
  });
  return plain;
}

}  // namespace condflow::detail
