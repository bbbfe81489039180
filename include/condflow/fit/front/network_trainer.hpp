#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/random.hpp"
#include "condflow/fit/front/gaussian_loss.hpp"
#include "condflow/fit/front/optimiser.hpp"

namespace condflow::detail {

/// The weights of one output, without its bias.
inline std::span<float> weights_into(MatrixXf& layer, Index output) {
  return column_of(rows_of(layer, 0, layer.rows() - 1), output);
}

/// A network whose output is zero, so that it starts as the linear layer.
inline Network initial_network(Index inputs, Index width, Index outputs, Rng rng) {
  constexpr int hidden_layers = 3;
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

/// The share of a group of weights to keep, given their mean square: a proximal step on the penalty
/// log(1 + 100 rms). Unlike the group lasso's, it removes what does not help and spares what does.
inline float kept_share(float mean_square, float amount) {
  constexpr float tiny = 1e-12F;    // against 0 / 0
  constexpr float sharpness = 100;  // weights well above its inverse are spared
  const float rms = std::sqrt(mean_square) + tiny;
  return std::max(1 - amount / (rms * (1 + sharpness * rms)), 0.0F);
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
    const std::span<float> weights = weights_into(last, j);
    scale(weights,
          kept_share(dot<float>(weights, weights) / static_cast<float>(weights.size()), amount));
  }
}

/// Trains one network on minibatches, and keeps a moving average of its weights.
class NetworkTrainer {
 public:
  Network weights;
  Network average;

  /// `examples` has a column for each row of the table: its inputs, then its targets.
  NetworkTrainer(const Network& start, const MatrixXf& examples, std::vector<Index> rows,
                 const Loss& loss, Rng rng)
      : weights(start),
        average(start),
        examples_(examples),
        loss_(loss),
        rows_(std::move(rows)),
        rng_(rng),
        values_(start.size()),
        slopes_(start.size()),
        gradients_(start.size()) {
    for (const MatrixXf& layer : start) optimisers_.emplace_back(layer.rows(), layer.cols());
  }

  [[nodiscard]] Index rows() const { return std::ssize(rows_); }

  struct Pace {
    Index batch;
    float rate;
    float decay;      ///< Of all weights, for each unit of rate.
    float sparsity;   ///< Of the weights of each input and output, for each unit of rate.
    float averaging;  ///< The new weights' share in the average.
  };

  /// One update. Returns the batch's mean loss.
  double step(const Pace& pace) {
    constexpr float output_sparsity = 0.7F;  // of the inputs'; a lost output costs more
    const MatrixXf batch = next_batch(pace.batch);
    const Index inputs = weights.front().rows() - 1;
    MatrixXf head = forward(columns_of(batch, 0, inputs));
    const double loss =
        loss_(head, columns_of(batch, inputs, loss_.target_size())) / real(pace.batch);
    backward(std::move(head));
    if (!clip_gradients()) return loss;
    for (std::size_t k = 0; k < weights.size(); ++k) {
      MatrixXf& layer = weights[k];
      const MatrixXf direction = optimisers_[k].direction(gradients_[k]);
      for (Index j = 0; j < layer.cols(); ++j)
        scale(weights_into(layer, j), 1 - pace.rate * pace.decay);
      add_scaled(cells(layer), -pace.rate, cells(direction));
      if (k == 0) shrink_inputs(layer, pace.rate * pace.sparsity);
      if (k + 1 == weights.size())
        shrink_outputs(layer, pace.rate * pace.sparsity * output_sparsity);
      scale(cells(average[k]), 1 - pace.averaging);
      add_scaled(cells(average[k]), pace.averaging, cells(layer));
    }
    return loss;
  }

 private:
  using Floats = Tile<float>;

  MatrixXf next_batch(Index size) {
    MatrixXf batch(size, examples_.rows());
    for (Index i = 0; i < size; ++i) {
      if (cursor_ == 0) shuffle(rows_, rng_);
      const std::span<const float> example = column_of(examples_, at(rows_, cursor_));
      for (Index j = 0; j < batch.cols(); ++j) batch(i, j) = at(example, j);
      cursor_ = (cursor_ + 1) % rows();
    }
    return batch;
  }

  /// Keeps each layer's inputs, and the slopes of the SiLU that made them.
  MatrixXf forward(Slice<const float> inputs) {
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

  void backward(MatrixXf gradient) {
    for (std::size_t k = weights.size(); k-- > 0;) {
      gradients_[k] = product<float>(transposed(values_[k]), gradient);
      if (k == 0) break;
      const MatrixXf& slopes = slopes_[k];
      gradient = product_with_transpose<float>(gradient, rows_of(weights[k], 0, slopes.cols()));
      for_tiles<float>(0, gradient.size(), [&](Index i, Index count) {
        (Floats::load(&gradient(i), count) * Floats::load(&slopes(i), count))
            .store(&gradient(i), count);
      });
    }
  }

  /// Keeps one outlier from wrecking the optimiser's state. False if the gradient is unusable.
  bool clip_gradients() {
    float norm = 0;
    for (const MatrixXf& gradient : gradients_)
      norm += dot<float>(cells(gradient), cells(gradient));
    norm = std::sqrt(norm);
    if (!std::isfinite(norm) || norm == 0) return false;
    constexpr float most_growth = 1.5F;  // over the running mean of the norms
    constexpr float kept = 0.9F;         // that mean remembers 10 updates
    constexpr float added = 0.1F;
    const float allowed = usual_norm_ > 0 ? std::min(norm, most_growth * usual_norm_) : norm;
    usual_norm_ = usual_norm_ > 0 ? kept * usual_norm_ + added * allowed : norm;
    for (MatrixXf& gradient : gradients_) scale(cells(gradient), allowed / (norm * usual_norm_));
    return true;
  }

  const MatrixXf& examples_;
  const Loss& loss_;
  std::vector<Index> rows_;
  Index cursor_ = 0;
  Rng rng_;
  std::vector<MatrixXf> values_, slopes_, gradients_;
  std::vector<LayerOptimiser> optimisers_;
  float usual_norm_ = 0;
};

}  // namespace condflow::detail
