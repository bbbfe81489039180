#pragma once

// Simulators often multiply two parameters: a scale by a shape, a spread by a deviation. Networks
// learn that only roughly, and shrink it. So a likelihood also gets the products that matter.

#include <algorithm>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/detail/partial_correlations.hpp"

namespace condflow::detail {

/// Two columns of the inputs.
struct Factors {
  Index first = 0;
  Index second = 0;
};

inline MatrixXd with_products(const MatrixXd& inputs, const std::vector<Factors>& products) {
  MatrixXd more(inputs.rows(), std::ssize(products));
  for (Index j = 0; j < more.cols(); ++j)
    more.col(j) =
        inputs.col(at(products, j).first).cwiseProduct(inputs.col(at(products, j).second));
  return side_by_side(inputs, more);
}

/// By forward selection, in a regression of the data on the inputs.
inline std::vector<Factors> telling_products(const MatrixXd& inputs, const MatrixXd& data) {
  constexpr Index most_inputs = 32;  // the work grows as their fourth power
  constexpr Index most_products = 24;
  constexpr double least_gain = 0.02;  // nats a row
  constexpr double lucky_nats = 30;    // for the best of all pairs, beside one for each column
  const Index d = inputs.cols();
  if (d > most_inputs) return {};
  std::vector<Factors> pairs;
  for (Index k = 0; k < d; ++k) {
    for (Index l = 0; l < k; ++l) pairs.push_back({l, k});
  }
  PartialCorrelations columns(side_by_side(with_products(inputs, pairs), data));
  for (Index j = 0; j < d; ++j) columns.regress_out(j);
  const double enough = std::max(least_gain, (lucky_nats + real(data.cols())) / real(data.rows()));
  std::vector<Factors> chosen;
  while (std::ssize(chosen) < std::min(most_products, std::ssize(pairs))) {
    VectorXd gains = constants(std::ssize(pairs), 0);
    for (Index j = 0; j < gains.size(); ++j) {
      for (Index k = 0; k < data.cols(); ++k) gains(j) += columns.gain(d + j, d + gains.size() + k);
    }
    Index best = 0;
    if (gains.maxCoeff(&best) < enough) break;
    chosen.push_back(at(pairs, best));
    columns.regress_out(d + best);
  }
  return chosen;
}

}  // namespace condflow::detail
