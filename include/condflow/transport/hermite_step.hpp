#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <span>

#include "condflow/transport/data_features.hpp"

// The paper's step with the features He(u) f_j(y): a Hermite polynomial of the residual, times a
// function of the data. Each polynomial gets a coefficient Σ_j β_j f_j(y), which is
//
//     for u_k             a shift m_k
//     for (u_k² − 1) / 2  a log-stretch s_k
//     for u_k u_l, l < k  a shear c_kl
//
// With e = (u − m) / σ the step is u_k ← exp(−s_k) (e_k − Σ_l c_kl e_l), where the constant σ is
// the spread that the shift leaves. To first order in β that is the paper's u − ∇φ, with the
// earlier columns held still, but it cannot fold.

namespace condflow::detail {

/// The order of the coefficients: the shifts, and then a lower triangle by rows.
struct HermiteTerms {
  Index parameters = 0;

  /// With more parameters the shears would outnumber the features, so there are none.
  [[nodiscard]] bool sheared() const {
    constexpr Index most_sheared = 12;
    return parameters <= most_sheared;
  }
  /// The first l of row k.
  [[nodiscard]] Index first(Index k) const { return sheared() ? 0 : k; }
  [[nodiscard]] Index pair(Index k, Index l) const {
    return parameters + (sheared() ? triangle_index(k, l) : k);
  }
  [[nodiscard]] Index size() const { return pair(parameters - 1, parameters - 1) + 1; }
};

struct HermiteStep {
  DataFeatures features;
  MatrixXd beta;    ///< A row for each feature, and a column for each of `HermiteTerms`.
  VectorXd spread;  ///< σ
};

/// The map u ← C (u − m) of each row, where C is lower triangular. A single row serves all points.
class RowMaps {
 public:
  /// From a step's σ, and its coefficients at each row. A regression can run wild where it has few
  /// rows, so each is cut off at about the most that the mean of its polynomial could be.
  RowMaps(const VectorXd& spread, MatrixXd coefficients)
      : terms_{spread.size()}, numbers_(std::move(coefficients)) {
    constexpr double least_stretch = -0.4;
    constexpr double most_stretch = 1.5;
    constexpr double most_shear = 0.8;
    for (Index k = 0; k < spread.size(); ++k) {
      for (Index i = 0; i < rows(); ++i) {
        numbers_(i, k) = shift(numbers_(i, k));
        const double precision = std::exp(-std::clamp(entry(i, k, k), least_stretch, most_stretch));
        entry(i, k, k) = precision / spread(k);
        for (Index l = terms_.first(k); l < k; ++l)
          entry(i, k, l) =
              -precision * std::clamp(entry(i, k, l), -most_shear, most_shear) / spread(l);
      }
    }
  }
  /// Maps that move nothing.
  RowMaps(Index rows, Index parameters)
      : RowMaps(constants(parameters, 1), zeros(rows, HermiteTerms{parameters}.size())) {}

  static double shift(double coefficient) {
    constexpr double most_shift = 3;
    return std::clamp(coefficient, -most_shift, most_shift);
  }

  [[nodiscard]] Index rows() const { return numbers_.rows(); }
  [[nodiscard]] double centre(Index i, Index k) const { return numbers_(i, k); }
  [[nodiscard]] double log_precision(Index i, Index k) const { return std::log(entry(i, k, k)); }

  /// Makes these the maps that apply `next` afterwards: C′ C (u − m − C⁻¹ m′).
  void then(const RowMaps& next) {
    const Index d = terms_.parameters;
    MatrixXd moved = matrix_of(columns_of(next.numbers_, 0, d));
    solve(moved);
    add_scaled(cells(numbers_).first(cells(moved).size()), 1.0, cells(moved));
    for (Index k = d - 1; k >= 0; --k) {
      for (Index l = terms_.first(k); l <= k; ++l) {
        array(k, l) *= next.array(k, k);
        for (Index j = l; j < k; ++j) array(k, l) += next.array(k, j) * array(j, l);
      }
    }
  }

  /// In place, here and below.
  void forward(MatrixXd& u) const {
    add_centres(-1, u);
    for (Index k = u.cols() - 1; k >= 0; --k) {
      for (Index i = 0; i < u.rows(); ++i) u(i, k) = entry(i, k, k) * u(i, k) + earlier(u, i, k);
    }
  }

  void inverse(MatrixXd& u) const {
    solve(u);
    add_centres(1, u);
  }

  /// Turns a gradient by the images into that by the points: Cᵀ.
  void pull_back(MatrixXd& by) const {
    for (Index i = 0; i < by.rows(); ++i) {
      for (Index k = 0; k < by.cols(); ++k) {
        for (Index l = terms_.first(k); l < k; ++l) by(i, l) += entry(i, k, l) * by(i, k);
        by(i, k) *= entry(i, k, k);
      }
    }
  }

  /// Adds sign × log det C.
  void add_log_determinants(double sign, VectorXd& sums) const {
    double own = 0;
    for (Index i = 0; i < sums.size(); ++i) {
      if (i < rows()) {
        own = 0;
        for (Index k = 0; k < terms_.parameters; ++k) own += log_precision(i, k);
      }
      sums(i) += sign * own;
    }
  }

 private:
  double& entry(Index i, Index k, Index l) { return numbers_(i, terms_.pair(k, l)); }
  [[nodiscard]] double entry(Index i, Index k, Index l) const {
    return numbers_(rows() > 1 ? i : 0, terms_.pair(k, l));
  }
  Eigen::Map<Eigen::ArrayXd> array(Index k, Index l) {
    return array_of(column_of(numbers_, terms_.pair(k, l)));
  }
  [[nodiscard]] Eigen::Map<const Eigen::ArrayXd> array(Index k, Index l) const {
    return array_of(column_of(numbers_, terms_.pair(k, l)));
  }

  /// Σ C_kl u_l over l < k.
  [[nodiscard]] double earlier(const MatrixXd& u, Index i, Index k) const {
    double sum = 0;
    for (Index l = terms_.first(k); l < k; ++l) sum += entry(i, k, l) * u(i, l);
    return sum;
  }

  void add_centres(double sign, MatrixXd& u) const {
    for (Index k = 0; k < u.cols(); ++k) {
      for (Index i = 0; i < u.rows(); ++i) u(i, k) += sign * centre(rows() > 1 ? i : 0, k);
    }
  }

  /// u ← C⁻¹ u
  void solve(MatrixXd& u) const {
    for (Index k = 0; k < u.cols(); ++k) {
      for (Index i = 0; i < u.rows(); ++i) u(i, k) = (u(i, k) - earlier(u, i, k)) / entry(i, k, k);
    }
  }

  HermiteTerms terms_;
  MatrixXd numbers_;  // m, then C
};

/// A step's maps at some rows of its inputs. The features are summed in T.
template <FeatureType Feature, std::floating_point T>
RowMaps maps_of(const HermiteStep& step, Slice<const double> inputs) {
  Eigen::MatrixX<T> values(inputs.rows(), step.features.size());
  write_features<Feature, T>(step.features, inputs, values);
  return {step.spread, matrix_of(product<T>(values, matrix_of<T>(step.beta)))};
}

}  // namespace condflow::detail
