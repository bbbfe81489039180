#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/detail/product.hpp"
#include "condflow/sampler/smooth_density.hpp"
#include "condflow/sampler/symmetric_function.hpp"

namespace condflow::detail {

/// A linear map A under which the law should look like a standard normal one: a scale for each
/// coordinate, after a dense block on the first few, after a stretch along some ridges.
/// Momenta live in those standard coordinates.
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
    VectorXd velocity = along_ridges(momentum);
    velocity.head(block_.rows()) = block_.lazyProduct(velocity.head(block_.rows())).eval();
    position.head(size()) += step * scales_.cwiseProduct(velocity);
  }

  /// momentum += step × Aᵀ gradient
  void push(VectorXd& momentum, const VectorXd& gradient, double step) const {
    VectorXd force = scales_.cwiseProduct(gradient.head(size()));
    force.head(block_.rows()) = block_.lazyProduct(force.head(block_.rows())).eval();
    momentum += step * along_ridges(force);
  }

  /// A coordinate that the window tells nothing about keeps its scale.
  void fit(const std::vector<ChainPoint>& window) {
    const MatrixXd positions = centred(window, &ChainPoint::position);
    const MatrixXd gradients = centred(window, &ChainPoint::gradient);
    for (Index k = 0; k < size(); ++k) {
      double scale = std::sqrt(positions.col(k).norm() / gradients.col(k).norm());
      // On one side of a double exponential law the gradient is constant, and tells no width.
      constexpr double constant = 0.02;
      constexpr double most_growth = 4;
      if (gradients.col(k).norm() < constant * std::abs(window[0].gradient(k)))
        scale = std::min(scale, most_growth * scales_(k));
      if (std::isnormal(scale)) scales_(k) = scale;
    }
    fit_block(positions.leftCols(block_.rows()), gradients.leftCols(block_.rows()));
  }

  /// After `fit`: the same along the few directions that it leaves much too wide or too narrow.
  void fit_ridges(const std::vector<ChainPoint>& window, SmoothDensity& density) {
    constexpr double ridge = 3e-4;  // a heavier one would hide the thinnest
    constexpr double clear = 2;     // times wider or narrower in variance; less may be noise
    constexpr Index most_points = 48;
    const Index n = std::min(std::ssize(window), most_points);
    MatrixXd positions = centred(window, &ChainPoint::position).bottomRows(n).transpose();
    MatrixXd gradients = centred(window, &ChainPoint::gradient).bottomRows(n).transpose();
    positions.array().colwise() /= scales_.array();
    gradients.array().colwise() *= scales_.array();
    const Index dense = block_.rows();
    positions.topRows(dense) = product(power(block_, -1), MatrixXd(positions.topRows(dense)));
    gradients.topRows(dense) = product(block_, MatrixXd(gradients.topRows(dense)));
    ridges_ = {};  // The search is in the coordinates without them.
    ridges_ = uneven_directions(window.back(), positions.col(n - 1), density);
    if (ridges_.size() == 0) return;
    const MatrixXd found =
        solved(cross_product(positions, ridges_), cross_product(gradients, ridges_), ridge);
    stretches_ = symmetric_function(
        found, [](double x) { return x > clear || x < 1 / clear ? std::sqrt(x) - 1 : 0; });
    if (!stretches_.allFinite()) ridges_ = {};
  }

 private:
  [[nodiscard]] VectorXd along_ridges(const VectorXd& x) const {
    if (ridges_.size() == 0) return x;
    const VectorXd parts = ridges_.transpose().lazyProduct(x);
    const VectorXd changes = stretches_.lazyProduct(parts);
    VectorXd sum = x;
    for (Index k = 0; k < changes.size(); ++k) sum += changes(k) * ridges_.col(k);
    return sum;
  }

  /// Orthonormal ones, along which the curvature at a point is far from 1. Lanczos's iteration from
  /// `next` finds them, which a window's few draws cannot among thousands of coordinates.
  [[nodiscard]] MatrixXd uneven_directions(const ChainPoint& here, VectorXd next,
                                           SmoothDensity& density) const {
    constexpr Index most_gradients = 48;
    constexpr double secant = 0.5;
    constexpr double clear = 2.5;
    constexpr double exhausted = 1e-6;
    MatrixXd basis(size(), std::min(size(), most_gradients));
    MatrixXd images(size(), basis.cols());
    Index found = 0;
    for (; found < basis.cols() && next.norm() > exhausted; ++found) {
      basis.col(found) = next.normalized();
      ChainPoint near = here;
      move(near.position, basis.col(found), secant);
      density.evaluate(near);
      if (near.height == -infinity) break;
      next.setZero();
      push(next, here.gradient - near.gradient, 1 / secant);
      images.col(found) = next;
      for (Index k = 0; k <= found; ++k) next -= next.dot(basis.col(k)) * basis.col(k);
    }
    if (found == 0) return {};
    const MatrixXd curvature = cross_product(basis.leftCols(found), images.leftCols(found));
    const MatrixXd uneven =
        orthonormal_span(symmetric_function((curvature + curvature.transpose()) / 2, [](double x) {
          return x > clear || x < 1 / clear ? 1.0 : 0.0;
        }));
    return uneven.size() > 0 ? product(basis.leftCols(found), uneven) : MatrixXd();
  }

  /// Of the columns of a projection.
  static MatrixXd orthonormal_span(MatrixXd columns) {
    constexpr double dependent = 1e-3;
    Index found = 0;
    for (Index k = 0; k < columns.cols(); ++k) {
      VectorXd own = columns.col(k);
      for (Index l = 0; l < found; ++l) own -= own.dot(columns.col(l)) * columns.col(l);
      if (own.norm() > dependent) columns.col(found++) = own.normalized();
    }
    return columns.leftCols(found);
  }

  static MatrixXd power(const MatrixXd& matrix, double exponent) {
    return symmetric_function(matrix, [exponent](double x) { return std::pow(x, exponent); });
  }

  /// Σ = G^-½ (G^½ X G^½)^½ G^-½, from a row for each point.
  static MatrixXd solved(const MatrixXd& positions, const MatrixXd& gradients, double ridge) {
    const auto covariance = [&](const MatrixXd& rows) {
      MatrixXd sums = rows.transpose().lazyProduct(rows) / real(rows.rows());
      sums.diagonal().array() += ridge;
      return sums;
    };
    const auto sandwich = [](const MatrixXd& outer, const MatrixXd& inner) -> MatrixXd {
      return outer.lazyProduct(MatrixXd(inner.lazyProduct(outer)));
    };
    const MatrixXd g = covariance(gradients);
    return sandwich(power(g, -0.5), power(sandwich(power(g, 0.5), covariance(positions)), 0.5));
  }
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

  /// In the units of the scales.
  void fit_block(MatrixXd positions, MatrixXd gradients) {
    const Index size = block_.rows();
    for (Index k = 0; k < size; ++k) {
      positions.col(k) /= scales_(k);
      gradients.col(k) *= scales_(k);
    }
    // Directions that a few draws miss stay as they are, and many draws can show a thin ridge.
    const double ridge = std::min(1.0, std::pow(real(size) / real(positions.rows()), 3));
    const MatrixXd root = power(solved(positions, gradients, ridge), 0.5);
    block_ = root.allFinite() ? root : MatrixXd::Identity(size, size);
  }

  VectorXd scales_;
  MatrixXd block_;      ///< Symmetric.
  MatrixXd ridges_;     ///< Orthonormal columns,
  MatrixXd stretches_;  ///< and what the map adds within their span.
};

}  // namespace condflow::detail
