#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "condflow/detail/cholesky.hpp"
#include "condflow/detail/distances.hpp"
#include "condflow/detail/normal.hpp"
#include "condflow/detail/product.hpp"
#include "condflow/detail/weights.hpp"

// A mixture of Gaussians that outlines a cloud of points, fitted in milliseconds. It only proposes
// moves and sorts rows, so its errors cost time but no accuracy.

namespace condflow::detail {

struct Gaussian {
  VectorXd mean;
  MatrixXd factor;  ///< L, with L Lᵀ the covariance.
  double log_weight = 0;

  /// L⁻¹ (u − mean), for each row u.
  [[nodiscard]] MatrixXd whitened(MatrixXd points) const {
    for (Index k = 0; k < mean.size(); ++k) {
      points.col(k).array() -= mean(k);
      for (Index l = 0; l < k; ++l) points.col(k) -= factor(k, l) * points.col(l);
      points.col(k) /= factor(k, k);
    }
    return points;
  }

  /// Of the weighted density.
  [[nodiscard]] VectorXd log_density(const MatrixXd& points) const {
    return peak() - 0.5 * squared_distances(whitened(points), constants(mean.size(), 0)).array();
  }

  [[nodiscard]] double peak() const {
    return log_weight - log_determinant_of(factor) - real(mean.size()) * log_root_two_pi;
  }

  /// Raises each of the heights to that log-density, if it is lower.
  void raise(const MatrixXd& points, VectorXd& heights) const {
    const double top = peak();
    const VectorXd scales = factor.diagonal().cwiseInverse();
    Tiles<double> white(mean.size());
    for_tiles<double>(0, points.rows(), [&](Index row, Index count) {
      Tile<double> squares;
      for (Index k = 0; k < mean.size(); ++k) {
        Tile<double> offset = Tile<double>::load(&points(row, k), count) - mean(k);
        for (Index l = 0; l < k; ++l) offset.add_product(white[l], -factor(k, l));
        white[k] = offset = offset * scales(k);
        squares.add_product(offset, offset);
      }
      Tile<double>::load(&heights(row), count).max(top - 0.5 * squares).store(&heights(row), count);
    });
  }

  /// Of that log-density: −L⁻ᵀ L⁻¹ (u − mean).
  [[nodiscard]] MatrixXd gradient(const MatrixXd& points) const {
    MatrixXd pulls = -whitened(points);
    for (Index k = mean.size() - 1; k >= 0; --k) {
      for (Index l = k + 1; l < mean.size(); ++l) pulls.col(k) -= factor(l, k) * pulls.col(l);
      pulls.col(k) /= factor(k, k);
    }
    return pulls;
  }
};

/// The weighted mean and covariance. As if by a few more points, the covariance is drawn toward a
/// small multiple of `outline`, so that a handful of points, or their copies, cannot flatten it.
inline Gaussian weighted_gaussian(MatrixXd points, const VectorXd& weights,
                                  const MatrixXd& outline) {
  const double total = weights.sum();
  const VectorXd roots = weights.cwiseSqrt();
  VectorXd mean(points.cols());
  for (Index k = 0; k < points.cols(); ++k) {
    mean(k) = points.col(k).dot(weights) / total;
    points.col(k) = (points.col(k).array() - mean(k)) * roots.array();
  }
  constexpr double ridge = 1e-10;             // for points on a line
  constexpr double rounding_squared = 1e-28;  // for copies of one point
  MatrixXd covariance = (gram_matrix(points) + outline) / total;
  for (Index k = 0; k < mean.size(); ++k) {
    covariance(k, k) += ridge * covariance(k, k) + rounding_squared * (1 + square(mean(k)));
  }
  return {mean, Cholesky(covariance).lower(), std::log(total / real(points.rows()))};
}

class Outline {
 public:
  /// Of the sizes 1, 2, 4, ..., takes the one that does best on `others`, from the same law.
  Outline(const MatrixXd& points, const MatrixXd& others, Rng& rng) {
    const Index d = points.cols();
    const Gaussian whole = weighted_gaussian(points, constants(points.rows(), 1), zeros(d, d));
    components_ = {whole};
    add_tails(whole);
    double best = log_density(others).mean();
    constexpr Index most_components = 24;      // every move evaluates them all
    constexpr Index points_per_dimension = 4;  // for a component's covariance
    constexpr double least_gain = 0.01;        // nats, which would not raise the acceptance
    const Index most = std::min(most_components, points.rows() / (points_per_dimension * (d + 2)));
    for (Index size = 2, failures = 0; size < 2 * most && failures < 2; size *= 2) {
      std::vector<Gaussian> kept = std::move(components_);
      cluster(points, whole, std::min(size, most), rng);
      add_tails(whole);
      const double score = log_density(others).mean();
      failures = score > best + least_gain ? 0 : failures + 1;
      if (failures > 0) components_ = std::move(kept);
      if (failures == 0) best = score;
    }
  }

  [[nodiscard]] VectorXd log_density(const MatrixXd& points) const {
    MatrixXd unused;
    return shares(points, unused);
  }

  /// The highest of the components' weighted log-densities: a quick bound on that from below.
  [[nodiscard]] VectorXd least_log_density(const MatrixXd& points) const {
    VectorXd highest = constants(points.rows(), -infinity);
    for (const Gaussian& component : components_) component.raise(points, highest);
    return highest;
  }

  /// Of the log-density.
  [[nodiscard]] MatrixXd gradient(const MatrixXd& points) const {
    MatrixXd own;
    shares(points, own);
    MatrixXd sums = zeros(points.rows(), points.cols());
    for (Index c = 0; c < own.cols(); ++c)
      sums += own.col(c).asDiagonal() * at(components_, c).gradient(points);
    return sums;
  }

  /// Moves that leave the mixture as it is. Each point picks a component that it may have come
  /// from, and keeps a share ρ of its place in it: u′ = μ + ρ (u − μ) + √(1 − ρ²) L ε. With ρ = 0
  /// it picks any component, and the result is a new draw.
  [[nodiscard]] MatrixXd moved(MatrixXd points, const VectorXd& kept, Rng& rng) const {
    MatrixXd own;
    if (kept.maxCoeff() > 0) shares(points, own);
    VectorXd noise(points.cols());
    for (Index i = 0; i < points.rows(); ++i) {
      Index c = 0;
      for (double rest = rng.uniform(); c + 1 < std::ssize(components_); ++c) {
        rest -= kept(i) > 0 ? own(i, c) : std::exp(at(components_, c).log_weight);
        if (rest < 0) break;
      }
      const Gaussian& g = at(components_, c);
      const double step = std::sqrt(1 - square(kept(i)));
      for (Index k = 0; k < points.cols(); ++k) {
        noise(k) = step * rng.normal();
        points(i, k) = g.mean(k) + kept(i) * (points(i, k) - g.mean(k));
        for (Index l = 0; l <= k; ++l) points(i, k) += g.factor(k, l) * noise(l);
      }
    }
    return points;
  }

 private:
  /// Returns the log-densities, and gives each component's share of each.
  VectorXd shares(const MatrixXd& points, MatrixXd& result) const {
    result.resize(points.rows(), std::ssize(components_));
    constexpr double below_all = -1e300;  // finite, so that differences are numbers
    VectorXd top = constants(points.rows(), below_all);
    for (Index c = 0; c < result.cols(); ++c) {
      result.col(c) = at(components_, c).log_density(points);
      top = top.cwiseMax(result.col(c));
    }
    VectorXd total = constants(points.rows(), 0);
    for (Index c = 0; c < result.cols(); ++c) {
      result.col(c) = gaussian_weights(2 * (top - result.col(c)));
      total += result.col(c);
    }
    for (Index c = 0; c < result.cols(); ++c) result.col(c).array() /= total.array();
    return top.array() + total.array().log();
  }

  /// Expectation–maximisation, from the clusters around seeds that lie far apart (k-means++).
  void cluster(const MatrixXd& points, const Gaussian& whole, Index size, Rng& rng) {
    constexpr int iterations = 10;
    const MatrixXd white = whole.whitened(points);
    constexpr double far = 1e100;
    constexpr double tiny = 1e-300;  // against log 0
    VectorXd nearest = constants(points.rows(), far);
    MatrixXd own = zeros(points.rows(), size);
    for (Index c = 0; c < size; ++c) {
      const Index seed = Weights((nearest.array() + tiny).log()).resample(1, rng).front();
      const VectorXd distances = squared_distances(white, row_of(white, seed));
      for (Index i = 0; i < points.rows(); ++i) {
        if (distances(i) >= nearest(i)) continue;
        nearest(i) = distances(i);
        for (Index l = 0; l <= c; ++l) own(i, l) = l == c ? 1 : 0;
      }
    }
    MatrixXd outline = product_with_transpose(whole.factor, whole.factor) / square(real(size));
    for (int iteration = 0; iteration < iterations; ++iteration) {
      if (iteration > 0) shares(points, own);
      components_.clear();
      MatrixXd usual = zeros(outline.rows(), outline.cols());
      for (Index c = 0; c < own.cols(); ++c) {
        if (own.col(c).sum() < 1) continue;
        const Gaussian& g =
            components_.emplace_back(weighted_gaussian(points, own.col(c), outline));
        usual += std::exp(g.log_weight) * product_with_transpose(g.factor, g.factor);
      }
      outline = usual;
    }
  }

  /// A proposal with lighter tails than its target leaves points stuck in them.
  void add_tails(Gaussian whole) {
    constexpr double tail_share = 0.15;
    constexpr double whole_share = 0.03;
    constexpr double widening = 1.5;  // over √d, the relative spread of a Gaussian's radius
    const double wider = 1 + widening / std::sqrt(real(whole.mean.size()));
    double total = 0;
    for (const Gaussian& g : components_) total += std::exp(g.log_weight);
    for (Index c = std::ssize(components_) - 1; c >= 0; --c) {
      Gaussian tail = at(components_, c);
      tail.factor *= wider;
      tail.log_weight += std::log(tail_share / total);
      at(components_, c).log_weight += std::log((1 - tail_share - whole_share) / total);
      components_.push_back(std::move(tail));
    }
    whole.factor *= wider;
    whole.log_weight = std::log(whole_share);
    components_.push_back(std::move(whole));
  }

  std::vector<Gaussian> components_;
};

}  // namespace condflow::detail
