#pragma once

#include <cmath>
#include <concepts>
#include <vector>

#include "condflow/error.hpp"
#include "condflow/features/concepts.hpp"
#include "condflow/transport/tile_view.hpp"

namespace condflow::detail {

/// The members of `RadialBasis` for a general feature, one point at a time, in double.
template <std::floating_point T, GeneralFeature Feature>
class GeneralBasis {
 public:
  Tiles<T> view;

  explicit GeneralBasis(const Step& step) : view(step.dimension()), step_(step) {
    for (Index j = 0; j < step.features(); ++j) centres_.push_back(row_of(step.centres, j));
  }

  void freeze() {}

  void add_values(const Tile<T>& weight, Tiles<T>& sums, Sees /*sees*/) const {
    for_pairs([&](Index i, Index j, const VectorXd& z) {
      const double value = Feature::value(z, at(centres_, j), step_.bandwidths(j));
      add(sums[j], i, static_cast<double>(weight[i]) * value);
    });
  }

  void write_gradients(const Tiles<T>& weights, Slice<T> out) const {
    for_pairs([&](Index i, Index j, const VectorXd& z) {
      const VectorXd slope = feature_gradient(z, j);
      for (Index k = 0; k < step_.moved(); ++k) {
        out(k * lanes<T> + i, j) = weights[k][i] * static_cast<T>(slope(k));
      }
    });
  }

  void gradient(Derivatives<T>& out) const {
    out.gradient.set_zero();
    for_pairs([&](Index i, Index j, const VectorXd& z) {
      const VectorXd slope = feature_gradient(z, j);
      for (Index k = 0; k < step_.moved(); ++k) {
        add(out.gradient[k], i, step_.beta(j) * slope(k));
      }
    });
  }

  void gradient_and_hessian(Derivatives<T>& out) const {
    gradient(out);
    out.triangle.set_zero();
    for_pairs([&](Index i, Index j, const VectorXd& z) {
      const MatrixXd bend = feature_hessian(z, j);
      for (Index k = 0; k < step_.moved(); ++k) {
        for (Index l = 0; l <= k; ++l) {
          add(out.hessian(k, l), i, step_.beta(j) * bend(k, l));
        }
      }
    });
  }

 private:
  static void add(Tile<T>& sum, Index i, double value) {
    sum.set(i, sum[i] + static_cast<T>(value));
  }

  template <std::invocable<Index, Index, const VectorXd&> Body>
  void for_pairs(const Body& body) const {
    VectorXd z(view.size());
    for (Index i = 0; i < lanes<T>; ++i) {
      for (Index k = 0; k < z.size(); ++k) z(k) = static_cast<double>(view[k][i]);
      for (Index j = 0; j < step_.features(); ++j) body(i, j, z);
    }
  }

  [[nodiscard]] VectorXd feature_gradient(const VectorXd& z, Index j) const {
    VectorXd slope = Feature::gradient(z, at(centres_, j), step_.bandwidths(j));
    if (slope.size() != z.size()) throw Error("a feature's gradient must have the size of z");
    return slope;
  }

  /// Only the block of the moved columns is needed.
  [[nodiscard]] MatrixXd feature_hessian(const VectorXd& z, Index j) const {
    if constexpr (requires { Feature::hessian(z, z, 1.0); }) {
      MatrixXd bend = Feature::hessian(z, at(centres_, j), step_.bandwidths(j));
      if (bend.rows() != z.size() || bend.cols() != z.size()) {
        throw Error("a feature's hessian must be square, with the size of z");
      }
      return bend;
    } else {
      // The cube root of the precision suits a central difference.
      constexpr double of_width = 1e-5;
      constexpr double of_value = 1e-9;  // so that the step is not lost in a large z
      MatrixXd bend(z.size(), step_.moved());
      VectorXd shifted = z;
      for (Index k = 0; k < step_.moved(); ++k) {
        const double h = of_width * std::min(step_.bandwidths(j), 1.0) + of_value * std::abs(z(k));
        shifted(k) = z(k) + h;
        bend.col(k) = feature_gradient(shifted, j);
        shifted(k) = z(k) - h;
        bend.col(k) = (bend.col(k) - feature_gradient(shifted, j)) / (2 * h);
        shifted(k) = z(k);
      }
      return bend;
    }
  }

  const Step& step_;
  std::vector<VectorXd> centres_;
};

}  // namespace condflow::detail
