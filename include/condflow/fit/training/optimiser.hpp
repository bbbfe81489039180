#pragma once

#include <cmath>

#include "condflow/detail/cholesky.hpp"
#include "condflow/detail/product.hpp"

namespace condflow::detail {

/// The slowly moving eigenvectors of a running mean of symmetric matrices. Size 0 turns it off.
class Eigenbasis {
 public:
  MatrixXf vectors;
  MatrixXf inverse;

  explicit Eigenbasis(Index size)
      : vectors(identity<float>(size)),
        inverse(identity<float>(size)),
        mean_(zeros<float>(size, size)) {}

  [[nodiscard]] bool active() const { return mean_.size() > 0; }

  void observe(const MatrixXf& symmetric) {
    constexpr float kept = 0.95F;  // a memory of 20 gradients
    constexpr float added = 0.05F;
    scale(cells(mean_), kept);
    add_scaled(cells(mean_), added, cells(symmetric));
  }

  /// One power iteration, then Gram–Schmidt.
  void refresh() {
    constexpr float tiny = 1e-30F;    // against 0 / 0
    constexpr float inertia = 1e-4F;  // keeps the directions that no gradient has taken
    const float trace = trace_of(mean_) + tiny;
    const MatrixXf image = product<float>(mean_, vectors);
    scale(cells(vectors), inertia);
    add_scaled(cells(vectors), static_cast<float>(mean_.rows()) / trace, cells(image));
    for (Index k = 0; k < vectors.cols(); ++k) {
      const std::span<float> unit = column_of(vectors, k);
      scale(unit, 1 / std::sqrt(dot<float>(unit, unit) + tiny));
      for (Index l = k + 1; l < vectors.cols(); ++l) {
        add_scaled(column_of(vectors, l), -dot<float>(unit, column_of(vectors, l)), unit);
      }
    }
    inverse = transposed(vectors);
  }

 private:
  MatrixXf mean_;
};

/// Adam for one matrix of weights, run in the eigenbases of GGᵀ and GᵀG, where G is the gradient
/// (SOAP, Vyas et al. 2024). Narrow posteriors make the loss so ill-conditioned that plain Adam
/// falls several nats short in the same time. A side too long to rotate cheaply is left alone.
class LayerOptimiser {
 public:
  LayerOptimiser(Index rows, Index columns)
      : momentum_(zeros<float>(rows, columns)),
        variance_(zeros<float>(rows, columns)),
        left_(rows <= longest_side ? rows : 0),
        right_(columns <= longest_side ? columns : 0) {}

  /// The direction to subtract, with entries of order 1 wherever the gradient's variance is well
  /// above the least.
  MatrixXf direction(const MatrixXf& gradient, float least_variance) {
    constexpr float keep_momentum = 0.9F;
    constexpr float keep_variance = 0.95F;

    ++updates_;
    follow_bases(gradient);
    const auto t = static_cast<float>(updates_);
    const float start_up =
        std::sqrt(1 - std::pow(keep_variance, t)) / (1 - std::pow(keep_momentum, t));
    MatrixXf rotated = between(left_.inverse, gradient, right_.vectors);
    for_tiles<float>(0, rotated.size(), [&](Index i, Index count) {
      const auto load = [&](const MatrixXf& from) { return Tile<float>::load(&from(i), count); };
      const Tile<float> g = load(rotated);
      const Tile<float> momentum = keep_momentum * load(momentum_) + (1 - keep_momentum) * g;
      const Tile<float> variance =
          keep_variance * load(variance_) + (1 - keep_variance) * (g.square() + least_variance);
      momentum.store(&momentum_(i), count);
      variance.store(&variance_(i), count);
      (start_up * momentum / variance.sqrt()).max(-2).min(2).store(&rotated(i), count);
    });
    return between(left_.vectors, rotated, right_.inverse);
  }

 private:
  static constexpr Index longest_side = 160;

  void follow_bases(const MatrixXf& gradient) {
    // The first gradients; after them the bases move slowly.
    constexpr Index all_observed = 10;
    constexpr Index observe_every = 4;
    if (updates_ < all_observed || updates_ % observe_every == 1) {
      if (left_.active()) left_.observe(product_with_transpose<float>(gradient, gradient));
      if (right_.active()) right_.observe(product<float>(transposed(gradient), gradient));
    }
    // A refresh costs several updates, so later ones are rarer.
    constexpr Index early = 100;
    constexpr Index early_refresh = 10;
    constexpr Index late_refresh = 40;
    if (updates_ % (updates_ < early ? early_refresh : late_refresh) != 2) return;
    const MatrixXf momentum = between(left_.vectors, momentum_, right_.inverse);
    left_.refresh();
    right_.refresh();
    momentum_ = between(left_.inverse, momentum, right_.vectors);
  }

  /// left × middle × right, where an empty side stands for the identity.
  [[gnu::noinline]] static MatrixXf between(const MatrixXf& left, const MatrixXf& middle,
                                            const MatrixXf& right) {
    MatrixXf half = left.size() > 0 ? product<float>(left, middle) : middle;
    return right.size() > 0 ? product<float>(half, right) : std::move(half);
  }

  MatrixXf momentum_, variance_;  // in the eigenbases
  Eigenbasis left_, right_;
  Index updates_ = 0;
};

}  // namespace condflow::detail
