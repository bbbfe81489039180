#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/layers/network.hpp"

namespace condflow::detail {

/// A parameter that takes a few values, and the networks that give their probabilities.
///
/// A network has an output h for each value, and two more that tilt and bend them all:
///
///     logit_k = h_k + a t_k + b t_k²
///
/// where t_k is the value on a standard scale. So the values of a count share what is learnt.
struct Discrete {
  Index column = 0;
  std::vector<double> values;      ///< At least two, in rising order.
  std::vector<std::string> words;  ///< One for each value, or none.
  std::vector<Network> members;

  [[nodiscard]] Index levels() const { return std::ssize(values); }
  [[nodiscard]] Index head_size() const { return levels() + 2; }

  /// The position of the nearest value.
  [[nodiscard]] Index level_of(double value) const {
    const Index above =
        std::lower_bound(values.begin() + 1, values.end() - 1, value) - values.begin();
    return value - at(values, above - 1) < at(values, above) - value ? above - 1 : above;
  }

  /// Whether it is one of the values, as far as a float can tell.
  [[nodiscard]] bool takes(double value) const {
    const double nearest = at(values, level_of(value));
    constexpr double float_rounding = 1e-7;
    return std::abs(value - nearest) <= float_rounding * std::abs(nearest);
  }

  /// t
  [[nodiscard]] double position(Index level) const {
    constexpr double reach = 3;  // as far as standardised data go
    return reach *
           (2 * (at(values, level) - values.front()) / (values.back() - values.front()) - 1);
  }

  /// The columns by which later networks see this parameter: an indicator for each value but the
  /// first, or for a count with many values its position.
  [[nodiscard]] Index indicator_count() const {
    constexpr Index most_indicated = 8;
    return levels() <= most_indicated || !words.empty() ? levels() - 1 : 1;
  }

  [[nodiscard]] MatrixXd indicators(const MatrixXd& x) const {
    MatrixXd marks = zeros(x.rows(), indicator_count());
    for (Index i = 0; i < x.rows(); ++i) {
      const Index level = level_of(x(i, column));
      if (marks.cols() < levels() - 1) {
        marks(i, 0) = position(level);
      } else if (level > 0) {
        marks(i, level - 1) = 1;
      }
    }
    return marks;
  }

  /// The softmax of one network's outputs. No value is quite impossible.
  [[nodiscard]] MatrixXd softmax(const MatrixXf& head) const {
    constexpr double lowest_logit = -40;
    MatrixXd chances(head.rows(), levels());
    VectorXd row(levels());
    for (Index i = 0; i < head.rows(); ++i) {
      const auto output = [&](Index k) { return static_cast<double>(head(i, k)); };
      for (Index k = 0; k < levels(); ++k) {
        const double t = position(k);
        row(k) = output(k) + t * (output(levels()) + t * output(levels() + 1));
      }
      const double top = highest(cells(row));
      for (double& value : cells(row)) value = std::exp(std::max(lowest_logit, value - top));
      const double sum = sum_of(cells(row));
      for (Index k = 0; k < levels(); ++k) chances(i, k) = row(k) / sum;
    }
    return chances;
  }

  /// The members' mean probability of each value, for each row of inputs.
  [[nodiscard]] MatrixXd probabilities(const MatrixXd& inputs) const {
    MatrixXd mean = zeros(inputs.rows(), levels());
    for (const Network& member : members) {
      const MatrixXd own = softmax(run_network<float>(member, inputs));
      add_scaled(cells(mean), 1 / real(std::ssize(members)), cells(own));
    }
    return mean;
  }
};

}  // namespace condflow::detail
