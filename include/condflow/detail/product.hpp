#pragma once

#include <concepts>

#include "condflow/detail/types.hpp"

// Every matrix product goes through these, so that a program compiles Eigen's kernels few times.

namespace condflow::detail {

/// out += a b
template <std::floating_point T>
void multiply_add(ConstRef<T> a, ConstRef<T> b, Eigen::Ref<Eigen::MatrixX<T>> out) {
  if (a.size() == 0 || b.size() == 0) return;
  out.noalias() += a * b;
}

/// a b
template <std::floating_point T>
Eigen::MatrixX<T> product(ConstRef<T> a, ConstRef<T> b) {
  Eigen::MatrixX<T> out = Eigen::MatrixX<T>::Zero(a.rows(), b.cols());
  multiply_add<T>(a, b, out);
  return out;
}

template <std::floating_point T>
Eigen::MatrixX<T> transposed(ConstRef<T> a) {
  return a.transpose();
}

/// aᵀ b
template <std::floating_point T>
Eigen::MatrixX<T> cross_product(ConstRef<T> a, ConstRef<T> b) {
  if (a.rows() == 0) return Eigen::MatrixX<T>::Zero(a.cols(), b.cols());
  return a.transpose() * b;
}

}  // namespace condflow::detail
