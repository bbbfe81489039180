#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/parallel.hpp"
#include "condflow/detail/random.hpp"
#include "condflow/detail/row_reader.hpp"
#include "condflow/detail/sorted_values.hpp"

// Picks, joins and ranks rows.

namespace condflow::detail {

inline MatrixXd picked(Slice<const double> matrix, const std::vector<Index>& rows) {
  return gathered<double, double>(matrix, rows);
}

inline VectorXd picked_values(const VectorXd& values, const std::vector<Index>& rows) {
  return vector_of(picked(values, rows));
}

inline MatrixXd picked_columns(const MatrixXd& matrix, const std::vector<Index>& columns) {
  MatrixXd result(matrix.rows(), std::ssize(columns));
  for (Index k = 0; k < result.cols(); ++k) {
    copy_cells(columns_of(matrix, at(columns, k), 1), columns_of(result, k, 1));
  }
  return result;
}

/// The i below `count` for which the test holds.
template <std::predicate<Index> Test>
std::vector<Index> indices_where(Index count, const Test& test) {
  std::vector<Index> found;
  for (Index i = 0; i < count; ++i) {
    if (test(i)) found.push_back(i);
  }
  return found;
}

/// One matrix below the other. One without rows may have any width.
inline MatrixXd stacked(const MatrixXd& top, const MatrixXd& bottom) {
  if (top.rows() == 0) return bottom;
  if (bottom.rows() == 0) return top;
  MatrixXd both(top.rows() + bottom.rows(), top.cols());
  copy_cells(top, rows_of(both, 0, top.rows()));
  copy_cells(bottom, rows_of(both, top.rows(), bottom.rows()));
  return both;
}

inline MatrixXd first_rows(const MatrixXd& matrix, Index most) {
  return matrix_of(rows_of(matrix, 0, std::min(most, matrix.rows())));
}

/// Up to `most` rows, evenly spaced.
inline MatrixXd spaced_rows(const MatrixXd& matrix, Index most) {
  std::vector<Index> rows = index_range(0, std::min(most, matrix.rows()));
  for (Index& row : rows) row = row * matrix.rows() / std::ssize(rows);
  return picked(matrix, rows);
}

inline VectorXd column_medians(const MatrixXd& matrix) {
  VectorXd medians(matrix.cols());
  for (Index k = 0; k < medians.size(); ++k)
    medians(k) = SortedValues(column_of(matrix, k)).quantile(0.5);
  return medians;
}

inline bool finite_row(const MatrixXd& matrix, Index i) {
  return all_finite(rows_of(matrix, i, 1));
}

inline std::vector<Index> finite_rows(Slice<const double> matrix) {
  return indices_where(matrix.rows(), [&](Index i) { return all_finite(rows_of(matrix, i, 1)); });
}

/// Each value's rank in its column, on (−1, 1). Ties share theirs.
inline MatrixXd centred_ranks(MatrixXd matrix) {
  parallel_for(matrix.cols(), thread_count(), [&](Index k) {
    const SortedValues sorted(column_of(matrix, k));
    for (double& value : column_of(matrix, k)) {
      value = real(sorted.count_below(value) + sorted.count_up_to(value)) / real(sorted.size()) - 1;
    }
  });
  return matrix;
}

/// The rows in order of falling value. Ties keep their order.
inline std::vector<Index> highest_first(const VectorXd& values) {
  std::vector<Index> order = index_range(0, values.size());
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return values(a) > values(b); });
  return order;
}

}  // namespace condflow::detail
