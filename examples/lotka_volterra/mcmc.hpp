#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <cmath>
#include <limits>
#include <utility>

#include "lotka_volterra/model.hpp"

// The reference posterior: random-walk Metropolis on the exact likelihood.

namespace lotka_volterra {

inline MatrixXd covariance(const MatrixXd& draws) {
  const MatrixXd centred = draws.rowwise() - draws.colwise().mean();
  return centred.transpose().lazyProduct(centred) / static_cast<double>(draws.rows() - 1);
}

class MetropolisChain {
 public:
  /// Starts and warms up without knowledge of the true parameters, or of any other chain.
  MetropolisChain(VectorXd observed, condflow::Rng rng)
      : observed_(std::move(observed)), rng_(rng) {
    start_from_prior();
    for (int round = 0; round < 6; ++round) {
      // 2.38² / d times the posterior's covariance is the best proposal for a Gaussian.
      const Eigen::Matrix4d spread = covariance(run(500)) + 1e-6 * Eigen::Matrix4d::Identity();
      proposal_ = Eigen::Matrix4d(spread.llt().matrixL()) * (2.38 / 2);
    }
  }

  /// The next `count` states, one a row. The proposal stays fixed.
  MatrixXd run(Index count) {
    MatrixXd states(count, x_.size());
    for (Index i = 0; i < count; ++i) {
      const Eigen::Vector4d noise = with_noise(VectorXd::Zero(4), 1, rng_);
      consider(x_ + proposal_ * noise, std::log(rng_.uniform()));
      states.row(i) = x_;
    }
    return states;
  }

 private:
  /// Cycles of the wrong period make minor modes that would trap a chain, so it starts at the best
  /// of many prior draws.
  void start_from_prior() {
    for (int i = 0; i < 3000; ++i) consider(prior(rng_), 0);
  }

  /// Moves to the candidate if that raises the log-posterior by more than `threshold`.
  void consider(const VectorXd& candidate, double threshold) {
    const double log_posterior = log_prior(candidate) + log_likelihood(candidate, observed_);
    if (log_posterior - log_posterior_ > threshold) {
      x_ = candidate;
      log_posterior_ = log_posterior;
    }
  }

  VectorXd observed_;
  condflow::Rng rng_;
  VectorXd x_;
  double log_posterior_ = -std::numeric_limits<double>::infinity();
  Eigen::Matrix4d proposal_ = 0.03 * Eigen::Matrix4d::Identity();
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
