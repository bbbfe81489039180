#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/random.hpp"
#include "condflow/fit/gaussian_loss.hpp"
#include "condflow/fit/optimiser.hpp"

namespace condflow::detail {

/// A network whose output is zero, so that it starts as the linear layer.
inline Network initial_network(Index inputs, Index width, Index outputs, Rng rng) {
  Network network;
  for (int depth = 0; depth < 3; ++depth) {
    const double gain = depth == 0 ? 1.0 : 1.4;
    network.push_back(normal_matrix<float>(inputs + 1, width, rng));
    network.back().topRows(inputs) *= static_cast<float>(gain / std::sqrt(real(inputs)));
    network.back().bottomRows(1) *= 0.3F;
    inputs = width;
  }
  network.push_back(MatrixXf::Zero(width + 1, outputs));
  return network;
}

/// The share of a group of weights to keep, given their mean square: a proximal step on the penalty
/// log(1 + 100 rms). Unlike the group lasso's, it removes what does not help and spares what does.
inline float kept_share(float mean_square, float amount) {
  const float rms = std::sqrt(mean_square) + 1e-12F;
  return std::max(1 - amount / (rms * (1 + 100.0F * rms)), 0.0F);
}

/// Fades out data columns that say nothing.
inline void shrink_inputs(MatrixXf& first, float amount) {
  Eigen::ArrayXf keep = Eigen::ArrayXf::Zero(first.rows());
  for (Index j = 0; j < first.cols(); ++j) keep += first.col(j).array().square();
  for (float& share : keep) share = kept_share(share / static_cast<float>(first.cols()), amount);
  keep(first.rows() - 1) = 1;
  for (Index j = 0; j < first.cols(); ++j) first.col(j).array() *= keep;
}

/// Leaves only a bias to the scales and couplings that do not depend on y.
inline void shrink_outputs(MatrixXf& last, float amount) {
  for (Index j = 0; j < last.cols(); ++j) {
    auto weights = last.col(j).head(last.rows() - 1);
    weights *= kept_share(weights.squaredNorm() / static_cast<float>(weights.size()), amount);
  }
}

/// Trains one network on minibatches, and keeps a moving average of its weights.
class NetworkTrainer {
 public:
  Network weights;
  Network average;

  /// `examples` has a column for each row of the table: its inputs, then its targets.
  NetworkTrainer(const Network& start, const MatrixXf& examples, std::vector<Index> rows,
                 const GaussianLoss& loss, Rng rng)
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
  float step(const Pace& pace) {
    const MatrixXf batch = next_batch(pace.batch);
    const Index inputs = weights.front().rows() - 1;
    MatrixXf gradient;
    const float loss =
        loss_(forward(batch.leftCols(inputs)), batch.rightCols(loss_.target_size()), gradient)
            .mean();
    backward(std::move(gradient));
    if (!clip_gradients()) return loss;
    for (std::size_t k = 0; k < weights.size(); ++k) {
      MatrixXf& layer = weights[k];
      layer.topRows(layer.rows() - 1) *= 1 - pace.rate * pace.decay;
      layer -= pace.rate * optimisers_[k].direction(gradients_[k]);
      if (k == 0) shrink_inputs(layer, pace.rate * pace.sparsity);
      if (k + 1 == weights.size()) shrink_outputs(layer, pace.rate * pace.sparsity * 0.7F);
      average[k] += pace.averaging * (layer - average[k]);
    }
    return loss;
  }

 private:
  MatrixXf next_batch(Index size) {
    MatrixXf batch(size, examples_.rows());
    for (Index i = 0; i < size; ++i) {
      if (cursor_ == 0) shuffle(rows_, rng_);
      batch.row(i) = examples_.col(at(rows_, cursor_));
      cursor_ = (cursor_ + 1) % rows();
    }
    return batch;
  }

  /// Keeps each layer's inputs, with a column of ones, and the slopes of the SiLU that made them.
  MatrixXf forward(ConstRef<float> inputs) {
    MatrixXf sums = inputs;
    for (std::size_t k = 0; k < weights.size(); ++k) {
      values_[k].resize(sums.rows(), sums.cols() + 1);
      values_[k].rightCols(1).setOnes();
      Eigen::Map<Eigen::ArrayXXf> values(values_[k].data(), sums.rows(), sums.cols());
      if (k == 0) {
        values = sums;
      } else {
        slopes_[k] = sigmoid(sums.array());
        values = sums.array() * slopes_[k];
        slopes_[k] += values * (1 - slopes_[k]);
      }
      sums = product<float>(values_[k], weights[k]);
    }
    return sums;
  }

  void backward(MatrixXf gradient) {
    for (std::size_t k = weights.size(); k-- > 0;) {
      gradients_[k] = cross_product<float>(values_[k], gradient);
      if (k == 0) break;
      gradient = product<float>(gradient, transposed<float>(weights[k].topRows(slopes_[k].cols())));
      gradient.array() *= slopes_[k];
    }
  }

  /// Keeps one outlier from wrecking the optimiser's state. False if the gradient is unusable.
  bool clip_gradients() {
    float norm = 0;
    for (const MatrixXf& gradient : gradients_) norm += gradient.squaredNorm();
    norm = std::sqrt(norm);
    if (!std::isfinite(norm) || norm == 0) return false;
    const float allowed = usual_norm_ > 0 ? std::min(norm, 1.5F * usual_norm_) : norm;
    usual_norm_ = usual_norm_ > 0 ? 0.9F * usual_norm_ + 0.1F * allowed : norm;
    for (MatrixXf& gradient : gradients_) gradient *= allowed / (norm * usual_norm_);
    return true;
  }

  const MatrixXf& examples_;
  const GaussianLoss& loss_;
  std::vector<Index> rows_;
  Index cursor_ = 0;
  Rng rng_;
  std::vector<MatrixXf> values_;
  std::vector<Eigen::ArrayXXf> slopes_;
  std::vector<MatrixXf> gradients_;
  std::vector<LayerOptimiser> optimisers_;
  float usual_norm_ = 0;
};

}  // namespace condflow::detail
