#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <cmath>
#include <functional>
#include <limits>
#include <utility>

#include "condflow/rng.hpp"

// The reference posterior: random-walk Metropolis on the exact likelihood.

namespace lotka_volterra {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

inline MatrixXd covariance(const MatrixXd& draws) {
  const MatrixXd centred = draws.rowwise() - draws.colwise().mean();
  return centred.transpose().lazyProduct(centred) / static_cast<double>(draws.rows() - 1);
}

class MetropolisChain {
 public:
  using LogDensity = std::function<double(const VectorXd&)>;

  /// Warms up without knowledge of the true parameters, or of any other chain. Cycles of the wrong
  /// period make minor modes that would trap it, so it starts at the best of the `candidates`.
  MetropolisChain(LogDensity log_density, const MatrixXd& candidates, condflow::Rng rng)
      : log_density_(std::move(log_density)),
        rng_(rng),
        proposal_(0.03 * MatrixXd::Identity(candidates.cols(), candidates.cols())) {
    for (const auto& candidate : candidates.rowwise()) consider(candidate.transpose(), 0);
    const Index d = x_.size();
    for (Index round = 0; round < 2 * d; ++round) {
      // 2.38² / d times the posterior's covariance is the best proposal for a Gaussian.
      const MatrixXd spread = covariance(run(32 * d * d)) + 1e-6 * MatrixXd::Identity(d, d);
      proposal_ = MatrixXd(spread.llt().matrixL()) * (2.38 / std::sqrt(static_cast<double>(d)));
    }
  }

  /// The next `count` states, one a row. The proposal stays fixed.
  MatrixXd run(Index count) {
    MatrixXd states(count, x_.size());
    VectorXd noise(x_.size());
    for (Index i = 0; i < count; ++i) {
      for (double& value : noise) value = rng_.normal();
      consider(x_ + proposal_.lazyProduct(noise), std::log(rng_.uniform()));
      states.row(i) = x_;
    }
    return states;
  }

 private:
  /// Moves to the candidate if that raises the log-density by more than `threshold`.
  void consider(const VectorXd& candidate, double threshold) {
    const double height = log_density_(candidate);
    if (height - height_ > threshold) {
      x_ = candidate;
      height_ = height;
    }
  }

  LogDensity log_density_;
  condflow::Rng rng_;
  MatrixXd proposal_;
  VectorXd x_;
  double height_ = -std::numeric_limits<double>::infinity();
};

struct Convergence {
  double r_hat;           ///< Near 1 when the chains agree.
  double effective_size;  ///< The number of independent draws that they are worth.
};

/// Split R-hat and effective sample size (Gelman et al., Bayesian Data Analysis, chapter 11) of one
/// parameter, whose `draws` are `chains` runs of one even length, end to end.
inline Convergence convergence(const VectorXd& draws, Index chains) {
  const Index length = draws.size() / (2 * chains);
  const MatrixXd halves = draws.reshaped(length, 2 * chains);
  const auto n = static_cast<double>(length);
  const double within = covariance(halves).diagonal().mean();
  const double pooled = within * (n - 1) / n + covariance(halves.colwise().mean().transpose())(0);
  const auto correlation = [&](Index lag) {
    const auto change = halves.topRows(length - lag) - halves.bottomRows(length - lag);
    return 1 - change.array().square().mean() / (2 * pooled);
  };
  // Correlations are summed in pairs, until noise turns a pair negative.
  double correlation_time = -1;
  for (Index lag = 0; lag + 1 < length; lag += 2) {
    const double pair = correlation(lag) + correlation(lag + 1);
    if (pair < 0) break;
    correlation_time += 2 * pair;
  }
  return {std::sqrt(pooled / within), static_cast<double>(draws.size()) / correlation_time};
}

}  // namespace lotka_volterra
