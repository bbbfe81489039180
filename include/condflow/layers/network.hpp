#pragma once

#include <concepts>
#include <vector>

#include "condflow/detail/product.hpp"

namespace condflow::detail {

/// A perceptron with SiLU between its layers. A layer has a row for each input, then one of biases.
using Network = std::vector<MatrixXf>;

/// σ(a), where SiLU(a) = a σ(a). The cut-off avoids slow denormal numbers.
template <class Array>
auto sigmoid(const Array& a) {
  using T = typename Array::Scalar;
  return (1 + (-a).min(T(30)).exp()).inverse();
}

/// One row of outputs for each row of inputs.
template <std::floating_point T>
Eigen::MatrixX<T> run_network(const Network& network, Eigen::MatrixX<T> values) {
  for (const MatrixXf& stored : network) {
    const Eigen::MatrixX<T>& layer = stored.cast<T>();
    Eigen::MatrixX<T> next(values.rows(), layer.cols());
    for (Index j = 0; j < next.cols(); ++j) next.col(j).setConstant(layer(values.cols(), j));
    multiply_add<T>(values, layer.topRows(values.cols()), next);
    if (&stored != &network.back()) next.array() *= sigmoid(next.array());
    values = std::move(next);
  }
  return values;
}

}  // namespace condflow::detail
