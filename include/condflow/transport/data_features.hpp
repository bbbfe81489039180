#pragma once

#include <algorithm>
#include <concepts>

#include "condflow/detail/product.hpp"
#include "condflow/detail/row_reader.hpp"
#include "condflow/transport/basis.hpp"

namespace condflow::detail {

/// Functions f_j of the inputs that a step holds still. With w the inputs, standardised, and
/// z = A w, they are
///
///     1,   each z_k,   each z_k²,   and the `Feature` F(z; c_j, α_j)
///
/// The directions A let a radial feature resolve the few of many dimensions that matter.
struct DataFeatures {
  /// Of w, in standard deviations. One wild input must not hide the others.
  static constexpr double reach = 8;
  VectorXd origin;
  VectorXd scales;      ///< 0 for an input that does not vary.
  MatrixXd directions;  ///< Aᵀ
  VectorXd limits;      ///< Of each |z_k|. Beyond the rows, a regression would run wild.
  MatrixXd centres;     ///< One row a feature.
  VectorXd bandwidths;

  [[nodiscard]] Index inputs() const { return origin.size(); }
  [[nodiscard]] Index dimension() const { return directions.cols(); }
  [[nodiscard]] Index first_centre() const { return 1 + 2 * dimension(); }
  [[nodiscard]] Index size() const { return first_centre() + centres.rows(); }

  /// w, from the first columns of `rows`.
  template <std::floating_point T>
  [[nodiscard]] Eigen::MatrixX<T> standardised(Slice<const double> rows) const {
    Eigen::MatrixX<T> w(rows.rows(), inputs());
    for (Index k = 0; k < w.cols(); ++k) {
      for (Index i = 0; i < w.rows(); ++i)
        w(i, k) = static_cast<T>(std::clamp((rows(i, k) - origin(k)) * scales(k), -reach, reach));
    }
    return w;
  }

  /// z
  template <std::floating_point T>
  [[nodiscard]] Eigen::MatrixX<T> view(Slice<const double> rows) const {
    Eigen::MatrixX<T> z = product<T>(standardised<T>(rows), matrix_of<T>(directions));
    for (Index k = 0; k < z.cols(); ++k) {
      const auto limit = static_cast<T>(limits(k));
      for (T& value : column_of(z, k)) value = std::clamp(value, -limit, limit);
    }
    return z;
  }

  /// The features of z, for a basis to evaluate, and to differentiate in the first `moved` columns.
  [[nodiscard]] Step as_step(Index moved) const {
    return {.columns = index_range(0, dimension()),
            .scales = constants(dimension(), 1),
            .mobility = constants(moved, 1),
            .centres = centres,
            .bandwidths = bandwidths,
            .beta = {}};
  }
};

/// Writes f_j at row i of the inputs to out(i, j).
template <FeatureType Feature, std::floating_point T>
void write_features(const DataFeatures& features, Slice<const double> inputs, Slice<T> out) {
  const Eigen::MatrixX<T> z = features.view<T>(inputs);
  std::fill_n(out.data(), out.rows(), T(1));
  for (Index k = 0; k < z.cols(); ++k) {
    for (Index i = 0; i < z.rows(); ++i) {
      out(i, 1 + k) = z(i, k);
      out(i, 1 + z.cols() + k) = z(i, k) * z(i, k);
    }
  }
  if (features.centres.rows() == 0) return;
  const Step step = features.as_step(0);
  Tiles<T> values(step.features());
  visit_tiles<Feature>(step, Cloud<T>(step, z), 0, z.rows(), [&](auto& basis, Index row, Index n) {
    values.set_zero();
    basis.add_values(T(1), values, Sees::all);
    for (Index j = 0; j < values.size(); ++j)
      values[j].store(&out(row, features.first_centre() + j), n);
  });
}

/// The outer product of the gradient by w of Σ_j β_j f_j, summed over the rows of the inputs and
/// the columns of β. The limits are ignored.
template <FeatureType Feature>
MatrixXd gradient_products(const DataFeatures& features, Slice<const double> inputs,
                           const MatrixXf& beta) {
  const Index n = inputs.rows();
  const Index r = features.dimension();
  const MatrixXf z = features.view<float>(inputs);
  MatrixXf by_view(n * beta.cols(), r);
  for (Index k = 0; k < r; ++k) {
    for (Index i = 0; i < by_view.rows(); ++i)
      by_view(i, k) = beta(1 + k, i / n) + 2 * z(i % n, k) * beta(1 + r + k, i / n);
  }
  const Step step = features.as_step(r);
  Tiles<float> ones(r);
  for (Index k = 0; k < r; ++k) ones[k] = 1;
  MatrixXf slopes(r * lanes<float>, step.features());
  const auto add_tile = [&](auto& basis, Index row, Index count) {
    basis.write_gradients(ones, slopes);
    const MatrixXf sums =
        product<float>(slopes, rows_of(beta, features.first_centre(), step.features()));
    for (Index t = 0; t < beta.cols(); ++t) {
      for (Index k = 0; k < r; ++k) {
        for (Index i = 0; i < count; ++i)
          by_view(t * n + row + i, k) += sums(k * lanes<float> + i, t);
      }
    }
  };
  if (step.features() > 0) visit_tiles<Feature>(step, Cloud<float>(step, z), 0, n, add_tile);
  return product_with_transpose(
      product(features.directions, matrix_of(gram_matrix<float>(by_view))), features.directions);
}

}  // namespace condflow::detail
