#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <numeric>
#include <span>
#include <type_traits>

#include "condflow/detail/slice.hpp"

// Arithmetic on runs of numbers. Each function is one Eigen expression, compiled once.

namespace condflow::detail {

template <std::floating_point T = double>
[[gnu::noinline]] Eigen::MatrixX<T> zeros(Index rows, Index columns) {
  Eigen::MatrixX<T> matrix(rows, columns);
  std::fill_n(matrix.data(), matrix.size(), T(0));
  return matrix;
}

template <std::floating_point T = double>
Eigen::MatrixX<T> identity(Index size) {
  Eigen::MatrixX<T> matrix = zeros<T>(size, size);
  for (Index k = 0; k < size; ++k) matrix(k, k) = 1;
  return matrix;
}

[[gnu::noinline]] inline VectorXd constants(Index size, double value) {
  VectorXd vector(size);
  std::fill_n(vector.data(), size, value);
  return vector;
}

inline double lowest(std::span<const double> values) {
  return *std::min_element(values.begin(), values.end());
}

inline double highest(std::span<const double> values) {
  return *std::max_element(values.begin(), values.end());
}

inline double sum_of(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

inline double mean_of(std::span<const double> values) {
  return sum_of(values) / real(std::ssize(values));
}

inline double variance_of(std::span<const double> values) {
  const double mean = mean_of(values);
  double sum = 0;
  for (const double value : values) sum += square(value - mean);
  return sum / real(std::ssize(values));
}

/// Read-only numbers whose type the other arguments decide.
template <class T>
using Values = std::type_identity_t<std::span<const T>>;

template <std::floating_point T>
Eigen::Map<const Eigen::ArrayX<T>> array_of(std::span<const T> values) {
  return {values.data(), std::ssize(values)};
}

template <std::floating_point T>
Eigen::Map<Eigen::ArrayX<T>> array_of(std::span<T> values) requires(!std::is_const_v<T>) {
  return {values.data(), std::ssize(values)};
}

template <std::floating_point T = double>
[[gnu::noinline]] T dot(Values<T> a, Values<T> b) {
  return (array_of<T>(a) * array_of<T>(b)).sum();
}

/// a += factor × b
template <std::floating_point T>
[[gnu::noinline]] void add_scaled(std::span<T> a, T factor, Values<T> b) {
  array_of<T>(a) += factor * array_of<T>(b);
}

template <std::floating_point T>
[[gnu::noinline]] void scale(std::span<T> values, T factor) {
  array_of<T>(values) *= factor;
}

/// Takes out the mean, and returns it.
inline double subtract_mean(std::span<double> values) {
  const double mean = mean_of(values);
  for (double& value : values) value -= mean;
  return mean;
}

/// Takes out the mean and scales to length 1, so that dot products are correlations.
inline void normalise(std::span<double> values) {
  subtract_mean(values);
  const double reach = std::max(highest(values), -lowest(values));  // so that no square overflows
  scale(values, std::isnormal(reach) ? 1 / reach : 0.0);
  if (std::isnormal(reach)) scale(values, 1 / std::sqrt(dot(values, values)));
}

}  // namespace condflow::detail
