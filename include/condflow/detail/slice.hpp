#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <span>
#include <type_traits>

#include "condflow/detail/types.hpp"

// Each new kind of Eigen expression adds a tenth of a second to every user's build. So the core
// keeps its numbers in Eigen's matrices, but reaches their parts through slices and spans.

namespace condflow::detail {

/// An Eigen matrix, a block of one, or a slice.
template <class Matrix>
concept ColumnMajor = !static_cast<bool>(std::remove_cvref_t<Matrix>::IsRowMajor);

/// The type of its cells, const if they are.
template <ColumnMajor Matrix>
using CellOf = std::remove_pointer_t<decltype(std::declval<Matrix&>().data())>;

template <class Matrix, class T>
concept MatrixOf = std::same_as<CellOf<Matrix>, T> || std::same_as<const CellOf<Matrix>, T>;

/// A rectangle of a column-major matrix. It owns nothing, and its members are named as Eigen's.
template <class T>
class Slice {
 public:
  static constexpr bool IsRowMajor = false;

  Slice(T* data, Index rows, Index columns, Index stride)
      : data_(data), rows_(rows), columns_(columns), stride_(stride) {}

  template <MatrixOf<T> Matrix>
  Slice(Matrix&& matrix)  // NOLINT(bugprone-forwarding-reference-overload)
      : Slice(matrix.data(), matrix.rows(), matrix.cols(), matrix.outerStride()) {}

  [[nodiscard]] T* data() const { return data_; }
  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return columns_; }
  [[nodiscard]] Index outerStride() const { return stride_; }
  T& operator()(Index i, Index j) const { return data_[j * stride_ + i]; }

 private:
  T* data_;
  Index rows_, columns_, stride_;
};

template <ColumnMajor Matrix>
Slice<CellOf<Matrix>> rows_of(Matrix&& matrix, Index first, Index count) {
  return {matrix.data() + (matrix.cols() > 0 ? first : 0), count, matrix.cols(),
          matrix.outerStride()};
}

template <ColumnMajor Matrix>
Slice<CellOf<Matrix>> columns_of(Matrix&& matrix, Index first, Index count) {
  return {matrix.data() + first * matrix.outerStride(), matrix.rows(), count, matrix.outerStride()};
}

template <ColumnMajor Matrix>
std::span<CellOf<Matrix>> column_of(Matrix&& matrix, Index j) {
  return {matrix.data() + j * matrix.outerStride(), static_cast<std::size_t>(matrix.rows())};
}

/// All the numbers of a whole matrix or vector.
template <ColumnMajor Matrix>
std::span<CellOf<Matrix>> cells(Matrix& matrix) {
  return {matrix.data(), static_cast<std::size_t>(matrix.size())};
}

template <class T>
Slice<const T> as_row(const Eigen::VectorX<T>& vector) {
  return {vector.data(), 1, vector.size(), 1};
}

template <std::floating_point From, std::floating_point To>
[[gnu::noinline]] void copy_slice(Slice<const From> from, Slice<To> to) {
  for (Index j = 0; j < to.cols(); ++j) {
    for (Index i = 0; i < to.rows(); ++i) to(i, j) = static_cast<To>(from(i, j));
  }
}

/// Fills `to` from the top left of `from`, converting the numbers.
template <ColumnMajor From, ColumnMajor To>
void copy_cells(const From& from, To&& to) {
  copy_slice<std::remove_const_t<CellOf<From>>, CellOf<To>>(from, to);
}

template <std::floating_point T = double, ColumnMajor From>
Eigen::MatrixX<T> matrix_of(const From& from) {
  Eigen::MatrixX<T> matrix(from.rows(), from.cols());
  copy_cells(from, matrix);
  return matrix;
}

/// A row or a column as a vector.
template <std::floating_point T = double, ColumnMajor From>
Eigen::VectorX<T> vector_of(const From& from) {
  Eigen::VectorX<T> vector(from.rows() * from.cols());
  copy_cells(from, Slice<T>(vector.data(), from.rows(), from.cols(), from.rows()));
  return vector;
}

inline VectorXd row_of(const MatrixXd& matrix, Index i) { return vector_of(rows_of(matrix, i, 1)); }

/// Two matrices of equal height, as one.
inline MatrixXd side_by_side(Slice<const double> left, Slice<const double> right) {
  MatrixXd both(left.rows(), left.cols() + right.cols());
  copy_cells(left, columns_of(both, 0, left.cols()));
  copy_cells(right, columns_of(both, left.cols(), right.cols()));
  return both;
}

template <std::floating_point T>
Eigen::MatrixX<T> transposed(const Eigen::MatrixX<T>& matrix) {
  Eigen::MatrixX<T> result(matrix.cols(), matrix.rows());
  constexpr Index band = 16;  // columns read together, so that whole cache lines are written
  for (Index first = 0; first < matrix.cols(); first += band) {
    const Index last = std::min(first + band, matrix.cols());
    for (Index i = 0; i < matrix.rows(); ++i) {
      for (Index j = first; j < last; ++j) result(j, i) = matrix(i, j);
    }
  }
  return result;
}

template <ColumnMajor Matrix>
bool all_finite(const Matrix& matrix) {
  for (Index j = 0; j < matrix.cols(); ++j) {
    for (const auto value : column_of(matrix, j)) {
      if (!std::isfinite(value)) return false;
    }
  }
  return true;
}

}  // namespace condflow::detail
