// What the trainer needs to know of a kind of network.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/random.hpp"
#include "condflow/layers/network.hpp"

namespace condflow::detail {

/// How far one update moves the weights, and how hard the penalties then act.
struct UpdateRates {
  float rate;
  float decay;
  float sparsity;
};

/// The share of a group of weights to keep, given their mean square: a proximal step on the penalty
/// log(1 + 100 rms). Unlike the group lasso's, it removes what does not help and spares what does.
inline float kept_share(float mean_square, float amount) {
  constexpr float tiny = 1e-12F;    // against 0 / 0
  constexpr float sharpness = 100;  // weights well above its inverse are spared
  const float rms = std::sqrt(mean_square) + tiny;
  return std::max(1 - amount / (rms * (1 + sharpness * rms)), 0.0F);
}

inline float kept_share(std::span<const float> weights, float amount) {
  return kept_share(dot<float>(weights, weights) / static_cast<float>(weights.size()), amount);
}

/// Keeps one outlier from wrecking the optimiser's state.
struct Clipping {
  float most_growth;  ///< Of a gradient's norm, over the running mean of the norms.
  float memory;       ///< The share of that mean which an update leaves.
};

/// One network's examples, loss and penalties. Its weights are a list of matrices.
class Lesson {
 public:
  /// `examples` are the numbers of those that it learns from.
  Lesson(std::vector<Index> examples, Rng rng) : rng_(rng), examples_(std::move(examples)) {}
  Lesson(const Lesson&) = delete;
  Lesson& operator=(const Lesson&) = delete;
  virtual ~Lesson() = default;

  [[nodiscard]] Index size() const { return std::ssize(examples_); }
  [[nodiscard]] virtual Clipping clipping() const = 0;

  /// Returns the total loss of the next batch, and sets its gradient.
  virtual double learn(const Network& weights, Index batch, Network& gradient) = 0;

  /// Subtracts rate × direction from layer k, and applies the penalties.
  virtual void descend(Index k, MatrixXf& layer, const MatrixXf& direction,
                       UpdateRates rates) const = 0;

 protected:
  /// Each pass through the examples has an order of its own.
  Index next_example() {
    if (cursor_ == 0) shuffle(examples_, rng_);
    const Index example = at(examples_, cursor_);
    cursor_ = (cursor_ + 1) % size();
    return example;
  }

  Rng rng_;

 private:
  std::vector<Index> examples_;
  Index cursor_ = 0;
};

}  // namespace condflow::detail
