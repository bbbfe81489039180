#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/fit/context.hpp"
#include "condflow/fit/regression.hpp"
#include "condflow/fit/table.hpp"

// Gaussian-process regression of each warped parameter on the warped data of a small table.

namespace condflow::detail {

/// The covariance signal × gaussian_kernel + noise × I, by the logs of its settings.
struct GaussianProcess {
  VectorXd logs;  ///< Of each column's precision, then of the signal, then of the noise.

  [[nodiscard]] VectorXd precision() const { return logs.head(logs.size() - 2).array().exp(); }
  [[nodiscard]] double signal() const { return std::exp(logs(logs.size() - 2)); }
  [[nodiscard]] double noise() const { return std::exp(logs(logs.size() - 1)); }

  /// Returns K⁻¹. `covariance` gets K without the noise.
  MatrixXd inverse(const MatrixXd& data, MatrixXd& covariance) const {
    covariance = signal() * gaussian_kernel(data, data, precision());
    MatrixXd noisy = covariance;
    noisy.diagonal().array() += noise();
    return Cholesky(noisy).inverse();
  }
};

/// Maximises the marginal likelihood, whose derivative is ½ tr((ααᵀ − K⁻¹) ∂K) with α = K⁻¹v. Each
/// setting takes strides that grow while its derivative keeps its sign (Rprop).
inline GaussianProcess tune_process(const MatrixXd& data, const MatrixXd& v) {
  const Index m = data.cols();
  GaussianProcess process{VectorXd::Constant(m + 2, -std::log(real(m)))};
  process.logs.tail(2) << 0, -2;
  VectorXd strides = VectorXd::Constant(m + 2, 0.3);
  VectorXd previous = VectorXd::Zero(m + 2);
  for (int iteration = 0; iteration < 36; ++iteration) {
    MatrixXd covariance;
    const MatrixXd inverse = process.inverse(data, covariance);
    const MatrixXd alpha = product<double>(inverse, v);
    VectorXd slopes = VectorXd::Zero(m + 2);
    for (Index j = 0; j < data.rows(); ++j) {
      const Eigen::ArrayXd weight =
          (alpha(j) * alpha.col(0) - inverse.col(j)).array() * covariance.col(j).array();
      for (Index k = 0; k < m; ++k)
        slopes(k) -= (weight * (data.col(k).array() - data(j, k)).square()).sum();
      slopes(m) += weight.sum();
      slopes(m + 1) += square(alpha(j)) - inverse(j, j);
    }
    for (Index k = 0; k < m + 2; ++k) {
      strides(k) = std::min(strides(k) * (slopes(k) * previous(k) < 0 ? 0.5 : 1.2), 1.0);
      process.logs(k) =
          std::clamp(process.logs(k) + std::copysign(strides(k), slopes(k)), -14.0, 6.0);
    }
    previous = slopes;
  }
  return process;
}

/// The weights of the process without the rows F: α − K⁻¹[:, F] (K⁻¹[F, F])⁻¹ α[F].
inline VectorXd weights_without(const MatrixXd& inverse, const MatrixXd& alpha,
                                const std::vector<Index>& fold) {
  const Index size = std::ssize(fold);
  MatrixXd columns(inverse.rows(), size);
  MatrixXd block(size, size);
  MatrixXd own(size, 1);
  for (Index j = 0; j < size; ++j) columns.col(j) = inverse.col(at(fold, j));
  for (Index j = 0; j < size; ++j) {
    block.row(j) = columns.row(at(fold, j));
    own(j) = alpha(at(fold, j));
  }
  return alpha - product<double>(columns, Cholesky(block).solve(own));
}

/// Replaces the front's regressions by a process for each fold of a cross-fitted table, which every
/// rank gets whole. Returns the mean log-density of the rows, each predicted without its fold.
inline double fit_kernel_mean(const FitContext& context, const Table& table, const Split& split,
                              Front& front) {
  constexpr Index tuning_rows = 512;
  LocationScale& layer = front.location_scale;
  const Index d = front.parameters();
  const MatrixXd data = layer.warped_data(table.sample(context.team, table.y, table.share.total));
  const MatrixXd v =
      front.scaling.forward(table.sample(context.team, table.x, table.share.total), infinity);
  const Index n = v.rows();
  MatrixXd labels(split.rows, 1);
  for (Index k = 0; k < split.folds; ++k)
    labels.middleRows(split.fold(k).first, split.fold(k).count).setConstant(real(k));
  labels = team_stack(context.team, labels);
  std::vector<std::vector<Index>> folds(static_cast<std::size_t>(split.folds));
  for (Index i = 0; i < n; ++i) at(folds, std::lround(labels(i))).push_back(i);

  layer.linear_inputs = {};
  layer.kernel = {data, MatrixXd(data.cols(), d)};
  layer.members.assign(folds.size(), {MatrixXd::Zero(1, d), MatrixXd(n, d), {}});
  MatrixXd residuals = v;
  parallel_for(d, context.threads, [&](Index k) {
    const Index some = std::min(n, tuning_rows);
    const GaussianProcess process = tune_process(data.topRows(some), v.col(k).head(some));
    layer.kernel.precisions.col(k) = process.precision();
    MatrixXd covariance;
    const MatrixXd inverse = process.inverse(data, covariance);
    const MatrixXd alpha = product<double>(inverse, v.col(k));
    for (Index f = 0; f < split.folds; ++f) {
      const VectorXd weights = weights_without(inverse, alpha, at(folds, f));
      at(layer.members, f).kernel_weights.col(k) = process.signal() * weights;
      for (const Index i : at(folds, f)) residuals(i, k) -= covariance.col(i).dot(weights);
    }
  });
  layer.factor = covariance_factor(cross_product<double>(residuals, residuals) / real(n));
  return front.scaling.log_determinant(v).mean() - layer.factor.diagonal().array().log().sum() -
         real(d) * (0.5 + log_root_two_pi);
}

}  // namespace condflow::detail
