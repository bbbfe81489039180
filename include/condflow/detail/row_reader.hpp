#pragma once

#include <concepts>
#include <functional>
#include <span>

#include "condflow/detail/slice.hpp"

namespace condflow::detail {

/// The listed rows of a matrix, as `To`.
template <std::floating_point To, std::floating_point From>
Eigen::MatrixX<To> gathered(Slice<const From> matrix, std::span<const Index> rows) {
  Eigen::MatrixX<To> block(std::ssize(rows), matrix.cols());
  for (Index j = 0; j < block.cols(); ++j) {
    for (Index i = 0; i < block.rows(); ++i) block(i, j) = static_cast<To>(matrix(at(rows, i), j));
  }
  return block;
}

/// Reads rows of a user's matrix as doubles. A fit never copies a whole table.
struct RowReader {
  Index rows = 0;
  Index columns = 0;
  std::function<MatrixXd(std::span<const Index>)> read;
};

/// The matrix must outlive the reader.
template <std::floating_point T>
RowReader row_reader(Slice<const T> matrix) {
  return {matrix.rows(), matrix.cols(),
          [matrix](std::span<const Index> rows) { return gathered<double>(matrix, rows); }};
}

}  // namespace condflow::detail
