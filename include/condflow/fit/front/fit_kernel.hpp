#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/fit/front/regression.hpp"
#include "condflow/fit/setup/context.hpp"
#include "condflow/fit/table/split.hpp"

// Gaussian-process regression of each warped parameter on the warped data of a small table.

namespace condflow::detail {

/// The covariance signal × gaussian_kernel + noise × I, by the logs of its settings.
struct GaussianProcess {
  VectorXd logs;  ///< Of each column's precision, then of the signal, then of the noise.

  [[nodiscard]] VectorXd precision() const {
    VectorXd values(logs.size() - 2);
    for (Index k = 0; k < values.size(); ++k) values(k) = std::exp(logs(k));
    return values;
  }

  [[nodiscard]] double signal() const { return std::exp(logs(logs.size() - 2)); }
  [[nodiscard]] double noise() const { return std::exp(logs(logs.size() - 1)); }

  /// K without the noise.
  [[nodiscard]] MatrixXd covariance(const MatrixXd& data) const {
    const VectorXd weights = precision();
    MatrixXd kernel = zeros(data.rows(), data.rows());
    for (Index j = 0; j < data.rows(); ++j) {
      const VectorXd column = gaussian_kernel(data, row_of(data, j), cells(weights));
      add_scaled(column_of(kernel, j), signal(), cells(column));
    }
    return kernel;
  }

  /// K⁻¹
  [[nodiscard]] MatrixXd inverse(const MatrixXd& covariance) const {
    return Cholesky(plus_identity(covariance, noise())).inverse();
  }
};

/// The marginal likelihood's derivatives, ½ tr((ααᵀ − K⁻¹) ∂K) with α = K⁻¹v, each up to a positive
/// factor. With W = (ααᵀ − K⁻¹) ∘ K, a column a gives −Σ W_ij (a_i − a_j)² = 2 Σ a_i (Wa − a ∘
/// W1)_i.
inline VectorXd evidence_slopes(const GaussianProcess& process, const MatrixXd& data,
                                const MatrixXd& v) {
  const Index m = data.cols();
  MatrixXd w = process.covariance(data);
  const MatrixXd inverse = process.inverse(w);
  const MatrixXd alpha = product(inverse, v);
  for (Index j = 0; j < w.cols(); ++j) {
    for (Index i = 0; i < w.rows(); ++i) w(i, j) *= alpha(i) * alpha(j) - inverse(i, j);
  }
  const MatrixXd sums = cross_product(w, side_by_side(data, constants(data.rows(), 1)));
  VectorXd slopes = constants(m + 2, 0);
  for (Index i = 0; i < data.rows(); ++i) {
    for (Index k = 0; k < m; ++k) slopes(k) += data(i, k) * (sums(i, k) - data(i, k) * sums(i, m));
    slopes(m) += sums(i, m);
    slopes(m + 1) += square(alpha(i)) - inverse(i, i);
  }
  return slopes;
}

/// Maximises the marginal likelihood. Each setting takes strides that grow while its derivative
/// keeps its sign (Rprop).
inline GaussianProcess tune_process(const MatrixXd& data, const MatrixXd& v) {
  constexpr int iterations = 36;  // each inverts K, and the strides are short by then
  constexpr double first_stride = 0.3;
  constexpr double shrink = 0.5;  // Rprop's usual factors
  constexpr double grow = 1.2;
  constexpr double lowest_log = -14;  // less noise would leave K singular
  constexpr double highest_log = 6;
  const Index m = data.cols();
  GaussianProcess process{constants(m + 2, -std::log(real(m)))};
  process.logs(m) = 0;
  process.logs(m + 1) = -2;
  VectorXd strides = constants(m + 2, first_stride);
  VectorXd previous = constants(m + 2, 0);
  for (int iteration = 0; iteration < iterations; ++iteration) {
    VectorXd slopes = evidence_slopes(process, data, v);
    for (Index k = 0; k < m + 2; ++k) {
      strides(k) = std::min(strides(k) * (slopes(k) * previous(k) < 0 ? shrink : grow), 1.0);
      process.logs(k) = std::clamp(process.logs(k) + std::copysign(strides(k), slopes(k)),
                                   lowest_log, highest_log);
    }
    previous = std::move(slopes);
  }
  return process;
}

/// The weights of the process without the rows F: α − K⁻¹[:, F] (K⁻¹[F, F])⁻¹ α[F].
inline MatrixXd weights_without(const MatrixXd& inverse, const MatrixXd& alpha,
                                const std::vector<Index>& fold) {
  const MatrixXd columns = transposed(gathered<double, double>(inverse, fold));
  const Cholesky block(gathered<double, double>(columns, fold));
  return regression_residuals(columns, alpha, block.solve(gathered<double, double>(alpha, fold)));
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
  for (Index k = 0; k < split.folds; ++k) {
    std::fill_n(labels.data() + split.fold(k).first, split.fold(k).count, real(k));
  }
  labels = team_stack(context.team, labels);
  std::vector<std::vector<Index>> folds(static_cast<std::size_t>(split.folds));
  for (Index i = 0; i < n; ++i) at(folds, nearest_index(labels(i))).push_back(i);

  layer.linear_inputs = {};
  layer.kernel = {data, MatrixXd(data.cols(), d)};
  for (Member& member : layer.members) member = {zeros(1, d), zeros(n, d), {}};
  MatrixXd residuals = v;
  parallel_for(d, context.threads, [&](Index k) {
    const Index some = std::min(n, tuning_rows);
    const Slice<const double> own = columns_of(v, k, 1);
    const GaussianProcess process =
        tune_process(matrix_of(rows_of(data, 0, some)), matrix_of(rows_of(own, 0, some)));
    copy_cells(process.precision(), columns_of(layer.kernel.precisions, k, 1));
    const MatrixXd covariance = process.covariance(data);
    const MatrixXd inverse = process.inverse(covariance);
    const MatrixXd alpha = product(inverse, own);
    for (Index f = 0; f < split.folds; ++f) {
      const std::vector<Index>& fold = at(folds, f);
      const MatrixXd weights = weights_without(inverse, alpha, fold);
      add_scaled(column_of(at(layer.members, f).kernel_weights, k), process.signal(),
                 cells(weights));
      for (const Index i : fold) residuals(i, k) -= dot(column_of(covariance, i), cells(weights));
    }
  });
  layer.factor = covariance_factor(gram_matrix(residuals), n);
  return front.scaling.mean_log_determinant(v) - log_determinant_of(layer.factor) -
         real(d) * (0.5 + log_root_two_pi);
}

}  // namespace condflow::detail
