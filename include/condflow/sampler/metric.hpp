#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/sampler/smooth_density.hpp"
#include "condflow/sampler/symmetric_function.hpp"

namespace condflow::detail {

/// A linear map A under which the law should look like a standard normal one: a scale for each
/// coordinate, after a dense block on the first few. Momenta live in those standard coordinates.
///
/// As in nutpie, Σ = A Aᵀ solves Σ Cov(gradients) Σ = Cov(positions). For a normal law that is
/// exact with any few points, even ones that have not yet mixed.
class Metric {
 public:
  Metric() = default;

  /// A first guess, for the leading `size` coordinates: small steps where the slope is steep.
  Metric(const VectorXd& gradient, Index size, Index correlated)
      : scales_(gradient.head(size).cwiseAbs().cwiseMax(1.0).cwiseSqrt().cwiseInverse()) {
    constexpr Index most_correlated = 100;  // A warm-up has too few draws for more.
    const Index dense = std::min(correlated, most_correlated);
    block_ = MatrixXd::Identity(dense, dense);
  }

  [[nodiscard]] Index size() const { return scales_.size(); }

  /// position += step × A momentum
  void move(VectorXd& position, const VectorXd& momentum, double step) const {
    VectorXd velocity = momentum;
    velocity.head(block_.rows()) = block_.lazyProduct(momentum.head(block_.rows()));
    position.head(size()) += step * scales_.cwiseProduct(velocity);
  }

  /// momentum += step × Aᵀ gradient
  void push(VectorXd& momentum, const VectorXd& gradient, double step) const {
    VectorXd force = scales_.cwiseProduct(gradient.head(size()));
    force.head(block_.rows()) = block_.lazyProduct(force.head(block_.rows())).eval();
    momentum += step * force;
  }

  /// A coordinate that the window tells nothing about keeps its scale.
  void fit(const std::vector<ChainPoint>& window) {
    const MatrixXd positions = centred(window, &ChainPoint::position);
    const MatrixXd gradients = centred(window, &ChainPoint::gradient);
    for (Index k = 0; k < size(); ++k) {
      const double scale = std::sqrt(positions.col(k).norm() / gradients.col(k).norm());
      if (std::isnormal(scale)) scales_(k) = scale;
    }
    fit_block(positions.leftCols(block_.rows()), gradients.leftCols(block_.rows()));
  }

 private:
  /// One row for each point. Taking the first off first leaves exact zeros if none has moved.
  [[nodiscard]] MatrixXd centred(const std::vector<ChainPoint>& window,
                                 VectorXd ChainPoint::*field) const {
    MatrixXd rows(std::ssize(window), size());
    for (Index i = 0; i < rows.rows(); ++i) {
      rows.row(i) = (at(window, i).*field - window[0].*field).head(size());
    }
    for (Index k = 0; k < size(); ++k) rows.col(k).array() -= rows.col(k).mean();
    return rows;
  }

  /// Σ = G^-½ (G^½ X G^½)^½ G^-½, with both covariances in the units of the scales.
  void fit_block(MatrixXd positions, MatrixXd gradients) {
    const Index size = block_.rows();
    for (Index k = 0; k < size; ++k) {
      positions.col(k) /= scales_(k);
      gradients.col(k) *= scales_(k);
    }
    const auto covariance = [&](const MatrixXd& rows) {
      // Directions that a few draws miss stay as they are, and many draws can show a thin ridge.
      const double ridge = std::min(1.0, std::pow(real(size) / real(rows.rows()), 3));
      MatrixXd sums = rows.transpose().lazyProduct(rows) / real(rows.rows());
      sums.diagonal().array() += ridge;
      return sums;
    };
    const auto power = [](const MatrixXd& matrix, double exponent) {
      return symmetric_function(matrix, [exponent](double x) { return std::pow(x, exponent); });
    };
    const auto sandwich = [](const MatrixXd& outer, const MatrixXd& inner) -> MatrixXd {
      return outer.lazyProduct(MatrixXd(inner.lazyProduct(outer)));
    };
    const MatrixXd g = covariance(gradients);
    const MatrixXd middle = power(sandwich(power(g, 0.5), covariance(positions)), 0.5);
    const MatrixXd root = power(sandwich(power(g, -0.5), middle), 0.5);
    block_ = root.allFinite() ? root : MatrixXd::Identity(size, size);
  }

  VectorXd scales_;
  MatrixXd block_;  ///< Symmetric.
};

}  // namespace condflow::detail
