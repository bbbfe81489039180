// What a perceptron learns from: a table of examples, and a loss on its outputs.
#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "condflow/fit/training/lesson.hpp"

namespace condflow::detail {

inline constexpr int hidden_layers = 3;

/// The weights of one output, without its bias.
inline std::span<float> weights_into(MatrixXf& layer, Index output) {
  return column_of(rows_of(layer, 0, layer.rows() - 1), output);
}

/// A network whose output is zero, so that it starts as the linear layer.
inline Network initial_network(Index inputs, Index width, Index outputs, Rng rng) {
  constexpr double silu_gain = 1.4;    // about √2, as SiLU halves the variance
  constexpr float bias_spread = 0.3F;  // so that the units bend at different places
  Network network;
  for (int depth = 0; depth < hidden_layers; ++depth) {
    const double gain = depth == 0 ? 1.0 : silu_gain;
    MatrixXf& layer = network.emplace_back(normal_matrix<float>(inputs + 1, width, rng));
    for (Index j = 0; j < width; ++j) {
      scale(weights_into(layer, j), static_cast<float>(gain / std::sqrt(real(inputs))));
      layer(inputs, j) *= bias_spread;
    }
    inputs = width;
  }
  network.push_back(zeros<float>(width + 1, outputs));
  return network;
}

/// Fades out data columns that say nothing.
inline void shrink_inputs(MatrixXf& first, float amount) {
  using Floats = Tile<float>;
  for_tiles<float>(0, first.rows() - 1, [&](Index input, Index count) {
    Floats keep;
    for (Index j = 0; j < first.cols(); ++j) keep += Floats::load(&first(input, j), count).square();
    for (Index i = 0; i < count; ++i)
      keep.set(i, kept_share(keep[i] / static_cast<float>(first.cols()), amount));
    for (Index j = 0; j < first.cols(); ++j) {
      (keep * Floats::load(&first(input, j), count)).store(&first(input, j), count);
    }
  });
}

/// Leaves only a bias to the scales and couplings that do not depend on y.
inline void shrink_outputs(MatrixXf& last, float amount) {
  for (Index j = 0; j < last.cols(); ++j) {
    scale(weights_into(last, j), kept_share(weights_into(last, j), amount));
  }
}

/// What a perceptron is trained to minimise.
class Loss {
 public:
  Loss() = default;
  Loss(const Loss&) = delete;
  Loss& operator=(const Loss&) = delete;
  virtual ~Loss() = default;

  /// The numbers that follow the inputs in each example.
  [[nodiscard]] virtual Index target_size() const = 0;
  /// The rows' total loss. Replaces the head by the loss's derivatives with respect to it.
  virtual double operator()(MatrixXf& head, Slice<const float> targets) const = 0;
};

class PerceptronLesson final : public Lesson {
 public:
  /// `examples` has a column for each row of the table: its inputs, then its targets.
  PerceptronLesson(const MatrixXf& examples, std::vector<Index> rows, const Loss& loss, Rng rng)
      : Lesson(std::move(rows), rng), table_(examples), loss_(loss) {}

  [[nodiscard]] Clipping clipping() const override { return {.most_growth = 1.5F, .memory = 0.9F}; }

  double learn(const Network& weights, Index batch, Network& gradient) override {
    MatrixXf rows(batch, table_.rows());
    for (Index i = 0; i < batch; ++i) {
      const std::span<const float> example = column_of(table_, next_example());
      for (Index j = 0; j < rows.cols(); ++j) rows(i, j) = at(example, j);
    }
    const Index inputs = weights.front().rows() - 1;
    MatrixXf head = forward(weights, columns_of(rows, 0, inputs));
    const double loss = loss_(head, columns_of(rows, inputs, loss_.target_size()));
    backward(weights, std::move(head), gradient);
    return loss;
  }

  void descend(Index k, MatrixXf& layer, const MatrixXf& direction,
               UpdateRates rates) const override {
    constexpr float output_sparsity = 0.7F;  // of the inputs'; a lost output costs more
    for (Index j = 0; j < layer.cols(); ++j)
      scale(weights_into(layer, j), 1 - rates.rate * rates.decay);
    add_scaled(cells(layer), -rates.rate, cells(direction));
    if (k == 0) shrink_inputs(layer, rates.rate * rates.sparsity);
    if (k == hidden_layers) shrink_outputs(layer, rates.rate * rates.sparsity * output_sparsity);
  }

 private:
  using Floats = Tile<float>;

  /// Keeps each layer's inputs, and the slopes of the SiLU that made them.
  MatrixXf forward(const Network& weights, Slice<const float> inputs) {
    values_[0] = layer_inputs<float>(inputs.rows(), inputs.cols());
    copy_cells(inputs, columns_of(values_[0], 0, inputs.cols()));
    for (std::size_t k = 1; k < weights.size(); ++k) {
      MatrixXf& sums = slopes_[k] = product<float>(values_[k - 1], weights[k - 1]);
      MatrixXf& values = values_[k] = layer_inputs<float>(sums.rows(), sums.cols());
      for_tiles<float>(0, sums.size(), [&](Index i, Index count) {
        const Floats a = Floats::load(&sums(i), count);
        const Floats gate = sigmoid(a);
        (a * gate).store(&values(i), count);
        (gate + a * gate * (1 - gate)).store(&sums(i), count);
      });
    }
    return product<float>(values_.back(), weights.back());
  }

  /// `pulls` are the loss's derivatives by the head, and then by each earlier layer's sums.
  void backward(const Network& weights, MatrixXf pulls, Network& gradient) const {
    for (std::size_t k = weights.size(); k-- > 0;) {
      gradient[k] = product<float>(transposed(values_[k]), pulls);
      if (k == 0) break;
      const MatrixXf& slopes = slopes_[k];
      pulls = product_with_transpose<float>(pulls, rows_of(weights[k], 0, slopes.cols()));
      for_tiles<float>(0, pulls.size(), [&](Index i, Index count) {
        (Floats::load(&pulls(i), count) * Floats::load(&slopes(i), count)).store(&pulls(i), count);
      });
    }
  }

  const MatrixXf& table_;
  const Loss& loss_;
  std::array<MatrixXf, hidden_layers + 1> values_, slopes_;
};

}  // namespace condflow::detail
