#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "condflow/detail/cholesky.hpp"
#include "condflow/detail/distances.hpp"
#include "condflow/detail/matrices.hpp"
#include "condflow/detail/product.hpp"
#include "condflow/detail/sorted_values.hpp"

// Measures of how far a point lies from a set of examples.
namespace condflow::detail {

/// The chance that a new distance is as large as a given one, judged from examples of it.
///
/// One beats the largest of n examples with chance 1 / (n + 1). Beyond that the tail is taken to be
/// a power law, which errs toward silence for lighter tails: in logarithms, the chance of passing
/// the largest by c times the spread of the k + 1 largest is ∏ i / (i + c), over i = 1, ..., k.
class DistanceTail {
 public:
  explicit DistanceTail(const Eigen::VectorXd& distances)
      : count_(distances.size()), depth_(std::clamp<Index>(count_ / tail_part, 1, deepest)) {
    const SortedValues sorted(distances);
    if (sorted.size() == 0 || sorted.highest() <= 0) return;
    largest_ = sorted.highest();
    const Index first = std::max(sorted.size() - 1 - depth_, sorted.count_up_to(0));
    spread_ = std::log(largest_ / sorted[first]);
    // Discrete values, all tied at the top, say nothing about the size of the next step.
    if (spread_ == 0) spread_ = std::numbers::ln2;
  }

  /// 1 for any distance that the examples reach.
  [[nodiscard]] double chance(double distance) const {
    constexpr double rounding = 1e-6;  // of single precision
    if (distance <= largest_ * (1 + rounding)) return 1;
    if (largest_ == 0) return 0;
    const double excess = std::log(distance / largest_) / spread_;
    double product = 1 / static_cast<double>(count_ + 1);
    for (Index i = 1; i <= depth_; ++i) product /= 1 + excess / static_cast<double>(i);
    return product;
  }

 private:
  /// Deeper examples would tell of the bulk, and not of the tail.
  static constexpr Index tail_part = 4;
  static constexpr Index deepest = 50;

  Index count_;
  Index depth_;
  double largest_ = 0;
  double spread_ = 0;
};

/// A point's chance under the examples, and how much each column adds to its distance from them.
struct Surprise {
  double chance = 1;
  Eigen::VectorXd blame;
};

/// Squared Mahalanobis distances from some examples, with `ridges` added to their variances.
struct Ellipsoid {
  VectorXd mean;
  MatrixXd precision;
  Eigen::ArrayXd own_distances;  ///< Those of the examples.

  Ellipsoid(const MatrixXd& examples, const VectorXd& ridges) : mean(examples.colwise().mean()) {
    const MatrixXd centred = examples.rowwise() - mean.transpose();
    MatrixXd covariance = gram_matrix(centred) / real(examples.rows());
    covariance.diagonal() += ridges;
    precision = Cholesky(covariance).inverse();
    own_distances = product(centred, precision).cwiseProduct(centred).rowwise().sum();
  }

  /// The distance, and each column's squared error, in deviations, when predicted from the others.
  [[nodiscard]] std::pair<double, VectorXd> operator()(const VectorXd& point) const {
    const VectorXd offset = point - mean;
    const VectorXd pull = product(precision, offset);
    return {pull.dot(offset), pull.cwiseAbs2().cwiseQuotient(precision.diagonal())};
  }
};

/// The Mahalanobis distance, which sees a broken linear relation among any number of columns.
class EllipsoidTest {
 public:
  /// The columns of `examples` should have spreads of about 1. The `ridge` is the variance of the
  /// rounding to forgive in columns that are exactly related.
  EllipsoidTest(const Eigen::MatrixXd& examples, double ridge)
      : ellipsoid_(examples, constants(examples.cols(), ridge)),
        tail_(left_out(ellipsoid_.own_distances)) {}

  [[nodiscard]] Surprise operator()(const Eigen::VectorXd& point) const {
    const auto [distance, blame] = ellipsoid_(point);
    return {tail_.chance(distance), blame};
  }

 private:
  /// Each example's squared distance from the others, by the Sherman–Morrison formula.
  static Eigen::VectorXd left_out(const Eigen::ArrayXd& distances) {
    const double count = real(distances.size());
    constexpr double tiny = 1e-12;  // an example alone in its direction has leverage 1
    return square(count / (count - 1)) * distances / (1 - distances / (count - 1)).max(tiny);
  }

  Ellipsoid ellipsoid_;
  DistanceTail tail_;
};

/// The distance to the nearest examples, which sees holes and curved shapes in a few columns.
class NeighbourTest {
 public:
  explicit NeighbourTest(Eigen::MatrixXd examples)
      : examples_(std::move(examples)), tail_(left_out_distances()) {}

  [[nodiscard]] const Eigen::MatrixXd& examples() const { return examples_; }

  [[nodiscard]] Surprise operator()(const Eigen::VectorXd& point) const {
    constexpr Index witnesses = 21;  // enough to tell which columns are to blame
    const Eigen::MatrixXd near = picked(examples_, nearest_rows(examples_, point, witnesses));
    return {tail_.chance(nth_smallest(squared_distances(examples_, point), neighbour)),
            (near.rowwise() - point.transpose()).cwiseAbs2().colwise().sum()};
  }

 private:
  static constexpr Index neighbour = 1;  // The second nearest: one stray example is no company.

  [[nodiscard]] Eigen::VectorXd left_out_distances() const {
    Eigen::VectorXd result(examples_.rows());
    for (Index i = 0; i < examples_.rows(); ++i) {
      // The nearest is the example itself.
      result(i) = nth_smallest(squared_distances(examples_, row_of(examples_, i)), neighbour + 1);
    }
    return result;
  }

  Eigen::MatrixXd examples_;
  DistanceTail tail_;
};

}  // namespace condflow::detail
