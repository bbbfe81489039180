#pragma once

#include <cmath>

#include "condflow/detail/product.hpp"

namespace condflow::detail {

/// The slowly moving eigenvectors of a running mean of symmetric matrices.
class Eigenbasis {
 public:
  explicit Eigenbasis(Index size)
      : mean_(MatrixXf::Zero(size, size)),
        vectors_(MatrixXf::Identity(size, size)),
        transposed_(vectors_) {}

  /// Adds aᵀa to the mean.
  void observe(const MatrixXf& a) { mean_ = 0.95F * mean_ + 0.05F * cross_product<float>(a, a); }

  /// One power iteration, then Gram–Schmidt.
  void refresh() {
    MatrixXf shifted = mean_ / (mean_.diagonal().mean() + 1e-30F);
    shifted.diagonal().array() += 1e-4F;
    vectors_ = product<float>(shifted, vectors_);
    for (Index k = 0; k < vectors_.cols(); ++k) {
      vectors_.col(k).normalize();
      for (Index l = k + 1; l < vectors_.cols(); ++l)
        vectors_.col(l) -= vectors_.col(k).dot(vectors_.col(l)) * vectors_.col(k);
    }
    transposed_ = transposed<float>(vectors_);
  }

  [[nodiscard]] const MatrixXf& vectors() const { return vectors_; }
  [[nodiscard]] const MatrixXf& inverse() const { return transposed_; }

 private:
  MatrixXf mean_, vectors_, transposed_;
};

/// Adam for one matrix of weights, run in the eigenbases of GGᵀ and GᵀG, where G is the gradient
/// (SOAP, Vyas et al. 2024). Narrow posteriors make the loss so ill-conditioned that plain Adam
/// falls several nats short in the same time. A side too long to rotate cheaply is left alone.
class LayerOptimiser {
 public:
  LayerOptimiser(Index rows, Index columns)
      : momentum_(MatrixXf::Zero(rows, columns)),
        variance_(momentum_),
        left_(rows <= longest_side ? rows : 0),
        right_(columns <= longest_side ? columns : 0) {}

  /// The direction to subtract, with entries of order 1.
  MatrixXf direction(const MatrixXf& gradient) {
    constexpr float keep_momentum = 0.9F;
    constexpr float keep_variance = 0.95F;
    ++updates_;
    if (updates_ < 10 || updates_ % 4 == 1) {
      if (rotates(left_)) left_.observe(transposed<float>(gradient));
      if (rotates(right_)) right_.observe(gradient);
    }
    if (updates_ % (updates_ < 100 ? 10 : 40) == 2) {
      if (rotates(left_)) left_.refresh();
      if (rotates(right_)) right_.refresh();
    }
    momentum_ = keep_momentum * momentum_ + (1 - keep_momentum) * gradient;
    variance_ =
        keep_variance * variance_ +
        (1 - keep_variance) * between(left_.inverse(), gradient, right_.vectors()).cwiseAbs2();
    const auto t = static_cast<float>(updates_);
    const float start_up =
        std::sqrt(1 - std::pow(keep_variance, t)) / (1 - std::pow(keep_momentum, t));
    MatrixXf rotated = between(left_.inverse(), momentum_, right_.vectors());
    rotated =
        (start_up * rotated.array() * (variance_.array() + 1e-24F).rsqrt()).max(-2.0F).min(2.0F);
    return between(left_.vectors(), rotated, right_.inverse());
  }

 private:
  static constexpr Index longest_side = 160;

  static bool rotates(const Eigenbasis& side) { return side.vectors().size() > 0; }

  /// left × middle × right, where an empty side stands for the identity.
  static MatrixXf between(const MatrixXf& left, const MatrixXf& middle, const MatrixXf& right) {
    const MatrixXf half = left.size() > 0 ? product<float>(left, middle) : middle;
    return right.size() > 0 ? product<float>(half, right) : half;
  }

  MatrixXf momentum_, variance_;
  Eigenbasis left_, right_;
  Index updates_ = 0;
};

}  // namespace condflow::detail
