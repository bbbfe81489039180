// A long series costs a pass of the network for each step, but its log-likelihood is a smooth
// function of a few inputs. So a sketch can stand in for it while the sampler runs: a parabola,
// plus a Gaussian process of what that leaves.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "condflow/sampler/outline.hpp"

namespace condflow::detail {

/// The log-likelihood of one cell, near some draws of its free coordinates.
class CellSketch {
 public:
  static constexpr Index most_inputs = 6;  // more would take too many points

  /// `log_likelihood` takes a point in each row.
  template <std::invocable<const MatrixXd&> LogLikelihood>
  CellSketch(const MatrixXd& draws, const LogLikelihood& log_likelihood, Rng& rng)
      : near_(weighted_gaussian(draws, constants(draws.rows(), 1),
                                zeros(draws.cols(), draws.cols()))),
        whitening_(near_.whitened(identity(draws.cols()).rowwise() + near_.mean.transpose())),
        points_(scattered(near_.whitened(draws), rng)),
        radius_(points_.rowwise().norm().maxCoeff()) {
    VectorXd heights = log_likelihood(product_with_transpose(points_, near_.factor).rowwise() +
                                      near_.mean.transpose());
    for (double& height : cells(heights)) height = std::isfinite(height) ? height : -infinity;
    top_ = heights.maxCoeff();
    fit(-knee() * ((top_ - heights.array()).min(deepest) / knee()).log1p());
  }

  /// Beyond the points that it was fitted to, it falls off.
  double operator()(const VectorXd& point, VectorXd& gradient) const {
    const VectorXd white = whitening_.transpose().lazyProduct(point - near_.mean);
    const double beyond = std::max(white.norm() / radius_, 1.0);
    const VectorXd u = white / beyond;
    const MatrixXd offsets = points_.rowwise() - u.transpose();
    const Eigen::ArrayXd r = offsets.rowwise().norm() / length;
    const Eigen::ArrayXd decays = weights_.array() * (-r).exp();
    const VectorXd pulls = decays * (1 + r) / (3 * square(length));
    const double growth =
        std::exp(-(parabola(u) + (decays * (1 + r + r.square() / 3)).sum()) / knee());
    VectorXd slope =
        growth * (linear_ + 2 * quadratic_.lazyProduct(u) + offsets.transpose().lazyProduct(pulls));
    if (beyond > 1) slope -= (slope.dot(u) / square(radius_) + square(beyond)) * u;
    gradient = whitening_.lazyProduct(slope) / beyond;
    return top_ - knee() * (growth - 1) - square(radius_) * (square(beyond) - 1) / 2;
  }

 private:
  static constexpr double deepest = 1000;  // nats below the top
  static constexpr double length = 3;      // of Matérn's kernel of order 5/2, in sd of the draws

  /// A depth D below the top is fitted as k log(1 + D / k), since a steep wall would make the fit
  /// ring.
  [[nodiscard]] double knee() const { return square(real(points_.cols())); }

  /// The draws, blurred. Most stay near, and some show how the function falls.
  static MatrixXd scattered(const MatrixXd& white, Rng& rng) {
    constexpr Index for_each_input = 128;
    constexpr double widest = 3;
    MatrixXd points = normal_matrix(for_each_input * white.cols(), white.cols(), rng);
    for (Index i = 0; i < points.rows(); ++i) {
      const double blur = rng.uniform();
      points.row(i) =
          (1 + blur) * white.row(random_index(white.rows(), rng)) + widest * blur * points.row(i);
    }
    return points;
  }

  [[nodiscard]] double parabola(const VectorXd& u) const {
    return level_ + u.dot(linear_ + quadratic_.lazyProduct(u));
  }

  /// A point far below the top need only stay far below, so it counts as a noisy one.
  void fit(VectorXd heights) {
    const Index d = points_.cols();
    const VectorXd noise = 1 + (heights.array() / real(4 + 2 * d)).square();
    MatrixXd terms = side_by_side(constants(points_.rows(), 1), points_);
    for (Index k = 0; k < d; ++k)
      terms = side_by_side(terms, MatrixXd(points_.array().colwise() * points_.col(k).array()));
    terms.array().colwise() /= noise.array();
    const MatrixXd gram = gram_matrix(terms);
    const VectorXd beta = Cholesky(plus_identity(gram, 1e-9 * trace_of(gram)))
                              .solve(cross_product(terms, VectorXd(heights.cwiseQuotient(noise))));
    level_ = beta(0);
    linear_ = beta.segment(1, d);
    quadratic_ = beta.tail(d * d).reshaped(d, d);  // the ridge makes it symmetric
    MatrixXd kernel(points_.rows(), points_.rows());
    for (Index i = 0; i < points_.rows(); ++i) {
      heights(i) -= parabola(points_.row(i));
      const Eigen::ArrayXd r = (points_.rowwise() - points_.row(i)).rowwise().norm() / length;
      kernel.col(i) = (1 + r + r.square() / 3) * (-r).exp();
      kernel(i, i) += 1e-9 * square(square(noise(i)));
    }
    weights_ = Cholesky(kernel).solve(heights);
  }

  Gaussian near_;
  MatrixXd whitening_;
  MatrixXd points_;  // whitened
  double radius_;
  double top_ = 0, level_ = 0;
  VectorXd linear_, weights_;
  MatrixXd quadratic_;
};

}  // namespace condflow::detail
