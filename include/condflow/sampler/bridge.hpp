// The integral of a density, from draws of it: bridge sampling (Meng and Wong, 1996) from a normal
// law that is fitted to other draws.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "condflow/detail/normal.hpp"
#include "condflow/detail/sorted_values.hpp"
#include "condflow/sampler/outline.hpp"

namespace condflow::detail {

/// The logarithm of an integral, with its standard error.
struct LogIntegral {
  double value = not_a_number;
  double error = not_a_number;
};

/// A normal law, but for the last coordinates. Those are whole numbers, with the frequencies that
/// they have among the points.
class BridgeProposal {
 public:
  BridgeProposal(const MatrixXd& points, Index discrete) : wholes_(points.rightCols(discrete)) {
    const Index size = points.cols() - discrete;
    const double count = real(points.rows());
    MatrixXd white = points.leftCols(size);
    means_ = white.colwise().mean();
    white.rowwise() -= means_.transpose();
    sds_ = (white.colwise().squaredNorm() / count).cwiseSqrt().cwiseMax(1e-100);
    if (size == 0 || 2 * size > points.rows()) return;
    // The correlations are shrunk by the share of them that is noise (Schäfer and Strimmer, 2005).
    const MatrixXd correlations =
        gram_matrix(MatrixXd(white * sds_.cwiseInverse().asDiagonal())) / count;
    const double noise = std::min(
        real(size * size) / count / (plus_identity(correlations, -1).squaredNorm() + 1e-100), 1.0);
    joint_ = {constants(size, 0),
              Cholesky(plus_identity((1 - noise) * correlations, noise)).lower()};
  }

  [[nodiscard]] MatrixXd draws(Index count, Rng& rng) const {
    MatrixXd smooth = normal_matrix(count, sds_.size(), rng);
    if (joint_) smooth = product_with_transpose(smooth, joint_->factor);
    MatrixXd wholes(count, wholes_.cols());
    for (Index k = 0; k < wholes.cols(); ++k) {
      for (double& value : column_of(wholes, k))
        value = wholes_(random_index(wholes_.rows(), rng), k);
    }
    return side_by_side(MatrixXd((smooth * sds_.asDiagonal()).rowwise() + means_.transpose()),
                        wholes);
  }

  [[nodiscard]] VectorXd log_density(const MatrixXd& points) const {
    const MatrixXd white = (points.leftCols(sds_.size()).rowwise() - means_.transpose()) *
                           sds_.cwiseInverse().asDiagonal();
    VectorXd logs = joint_ ? joint_->log_density(white)
                           : VectorXd(-0.5 * white.rowwise().squaredNorm().array() -
                                      real(sds_.size()) * log_root_two_pi);
    logs.array() -= sds_.array().log().sum();
    for (Index k = 0; k < wholes_.cols(); ++k) {
      for (Index i = 0; i < points.rows(); ++i)
        logs(i) +=
            std::log((wholes_.col(k).array() == points(i, sds_.size() + k)).cast<double>().mean());
    }
    return logs;
  }

 private:
  MatrixXd wholes_;
  VectorXd means_, sds_;
  std::optional<Gaussian> joint_;
};

/// From log(density / proposal) at equally many draws of each. The estimate r makes the means of
/// σ(l − r) over the proposal's and of σ(r − l) over the density's equal. The density's draws are
/// worth so many independent ones.
inline LogIntegral bridged(const VectorXd& of_density, const VectorXd& of_proposal,
                           double effective_size) {
  constexpr double farthest = 1e6;
  constexpr int halvings = 50;
  constexpr double least_overlap = 5;  // draws
  const auto terms = [](const VectorXd& gaps) {
    return Weights(gaps.unaryExpr([](double gap) {
      return std::isnan(gap) || gap == -infinity ? -infinity : -log_sum(0, -gap);
    }));
  };
  const double middle =
      SortedValues(of_density).size() > 0 ? SortedValues(of_density).quantile(0.5) : not_a_number;
  double low = middle - farthest;
  double high = middle + farthest;
  for (int k = 0; k < halvings; ++k) {
    const double r = (low + high) / 2;
    (terms(of_proposal.array() - r).log_mean > terms(r - of_density.array()).log_mean ? low
                                                                                      : high) = r;
  }
  const Weights ours = terms(low - of_density.array());
  const Weights theirs = terms(of_proposal.array() - low);
  if (ours.effective_size() == 0 || theirs.effective_size() == 0) return {};
  const double count = real(of_density.size());
  const double variance =
      1 / theirs.effective_size() - 1 / count +
      (1 / ours.effective_size() - 1 / count) * std::max(count / effective_size, 1.0);
  // Where the two laws hardly meet, the answer is only known to lie between them.
  const bool apart = count * std::exp(ours.log_mean) < least_overlap;
  return {low, std::sqrt(std::max(variance, 0.0) + (apart ? square(middle - low) / 4 : 0))};
}

}  // namespace condflow::detail
