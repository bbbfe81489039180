#pragma once

#include <concepts>
#include <vector>

#include "condflow/detail/product.hpp"

namespace condflow::detail {

/// A perceptron with SiLU between its layers. A layer has a row for each input, then one of biases.
using Network = std::vector<MatrixXf>;

/// σ(a), where SiLU(a) = a σ(a). The cut-off avoids slow denormal numbers.
template <std::floating_point T>
CONDFLOW_KERNEL Tile<T> sigmoid(const Tile<T>& a) {
  constexpr T cut_off = 30;
  return (1 + (-a).min(cut_off).max(-cut_off).exp()).inverse();
}

/// Room for a layer's inputs, and the column of ones that meets its biases.
template <std::floating_point T>
Eigen::MatrixX<T> layer_inputs(Index rows, Index inputs) {
  Eigen::MatrixX<T> values(rows, inputs + 1);
  std::fill_n(column_of(values, inputs).data(), rows, T(1));
  return values;
}

/// The weights in T. Only another type than their own needs a copy.
template <std::floating_point T>
decltype(auto) weights_in(const MatrixXf& layer) {
  if constexpr (std::same_as<T, float>) {
    return layer;
  } else {
    return matrix_of<T>(layer);
  }
}

/// One row of outputs for each row of inputs.
template <std::floating_point T, ColumnMajor Inputs>
Eigen::MatrixX<T> run_network(const Network& network, const Inputs& inputs) {
  Eigen::MatrixX<T> values = layer_inputs<T>(inputs.rows(), inputs.cols());
  copy_cells(inputs, columns_of(values, 0, inputs.cols()));
  for (const MatrixXf& layer : network) {
    Eigen::MatrixX<T> sums = product<T>(values, weights_in<T>(layer));
    if (&layer == &network.back()) return sums;
    values = layer_inputs<T>(sums.rows(), sums.cols());
    for_tiles<T>(0, sums.size(), [&](Index i, Index count) {
      const Tile<T> a = Tile<T>::load(&sums(i), count);
      (a * sigmoid(a)).store(&values(i), count);
    });
  }
  return values;
}

}  // namespace condflow::detail
