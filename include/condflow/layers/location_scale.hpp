#pragma once

#include <algorithm>
#include <concepts>
#include <span>
#include <vector>

#include "condflow/layers/kernel_mean.hpp"
#include "condflow/layers/network.hpp"
#include "condflow/layers/support.hpp"
#include "condflow/layers/warp.hpp"

namespace condflow::detail {

/// The columns of a network's output: μ, then ℓ, then the couplings c_kl for l < k.
struct HeadLayout {
  Index parameters;

  /// Beyond this many parameters the couplings would outweigh the rest of the network.
  [[nodiscard]] bool coupled() const {
    constexpr Index most_coupled = 32;
    return parameters <= most_coupled;
  }
  [[nodiscard]] Index size() const { return coupled() ? coupling(parameters, 0) : 2 * parameters; }
  [[nodiscard]] Index log_precision(Index k) const { return parameters + k; }
  [[nodiscard]] Index couplings(Index k) const { return coupled() ? k : 0; }
  [[nodiscard]] Index coupling(Index k, Index l) const {
    return 2 * parameters + k * (k - 1) / 2 + l;
  }
};

inline constexpr float largest_log_precision = 15;

/// What the linear layer and the networks say about rows of y.
struct Conditioning {
  MatrixXd prediction;
  MatrixXd head;  ///< Zero without networks.
  MatrixXd data;  ///< The warped y.
};

/// In standard deviations. The cut-off keeps all that follows finite.
inline constexpr double farthest_input = 1e3;

/// The linear layer's inputs and a column of ones.
inline MatrixXd with_intercept(const ColumnWarps& regressors, const MatrixXd& y) {
  return side_by_side(regressors.forward(y, farthest_input), constants(y.rows(), 1));
}

/// One voter of the ensemble: a regression, with a last row of intercepts, and what corrects it.
struct Member {
  MatrixXd coefficients;
  MatrixXd kernel_weights;
  Network network;
};

/// Takes out the location and scale that y implies for the warped parameters v:
///
///     r = L⁻¹ (v − prediction(y))                        the linear layer, or the kernel mean
///     e = r − μ(y),  u_k = exp(ℓ_k(y)) (e_k + Σ c_kl(y) e_l)     the networks, averaged
///
/// and then the bounds (support.hpp). Each u_k depends on v_1, ..., v_k alone.
struct LocationScale {
  ColumnWarps linear_inputs;
  ColumnWarps network_inputs;
  KernelMean kernel;
  MatrixXd factor;  ///< L
  std::vector<Member> members;
  VectorXd lower;  ///< The bounds of v.
  VectorXd upper;

  /// The layer that only takes out the bounds.
  static LocationScale plain(const VectorXd& lower, const VectorXd& upper) {
    const Index d = lower.size();
    return {.linear_inputs = {},
            .network_inputs = {},
            .kernel = {},
            .factor = identity(d),
            .members = {{zeros(1, d), {}, {}}},
            .lower = lower,
            .upper = upper};
  }

  [[nodiscard]] HeadLayout layout() const { return {factor.rows()}; }
  [[nodiscard]] bool has_linear() const { return linear_inputs.size() > 0; }
  [[nodiscard]] bool has_kernel() const { return kernel.points.rows() > 0; }
  [[nodiscard]] bool has_network() const { return !members.front().network.empty(); }

  [[nodiscard]] bool curved() const { return has_network() || has_kernel(); }

  [[nodiscard]] MatrixXd warped_data(const MatrixXd& y) const {
    return network_inputs.forward(y, farthest_input);
  }

  /// A network sees the warped data and the linear prediction, cut off where it has seen little.
  [[nodiscard]] MatrixXd network_input(const MatrixXd& data, const MatrixXd& prediction) const {
    MatrixXd inputs = has_linear() ? side_by_side(data, prediction) : data;
    constexpr double reach = 8;  // standard deviations
    for (double& value : cells(inputs)) value = std::clamp(value, -reach, reach);
    return inputs;
  }

  [[nodiscard]] Index network_input_size() const {
    return network_inputs.size() + (has_linear() ? factor.rows() : 0);
  }

  /// The average over some of the members. Their networks run in T.
  template <std::floating_point T>
  [[nodiscard]] Conditioning condition(const MatrixXd& y, std::span<const Member> voters) const {
    Conditioning given{zeros(y.rows(), factor.rows()), zeros(y.rows(), layout().size()),
                       warped_data(y)};
    const MatrixXd inputs = with_intercept(linear_inputs, y);
    const double share = 1 / real(std::ssize(voters));
    MatrixXd kernel_weights = zeros(kernel.points.rows(), kernel.precisions.cols());
    for (const Member& member : voters) {
      add_scaled(cells(kernel_weights), share, cells(member.kernel_weights));
      const MatrixXd prediction = product(inputs, member.coefficients);
      add_scaled(cells(given.prediction), share, cells(prediction));
      if (member.network.empty()) continue;
      const MatrixXd head =
          matrix_of(run_network<T>(member.network, network_input(given.data, prediction)));
      add_scaled(cells(given.head), share, cells(head));
    }
    kernel.add_to(given.prediction, given.data, kernel_weights);
    return given;
  }

  /// r
  [[nodiscard]] MatrixXd whiten(MatrixXd v, const MatrixXd& prediction) const {
    add_scaled(cells(v), -1.0, cells(prediction));
    for (Index k = 0; k < factor.rows(); ++k) {
      for (Index l = 0; l < k; ++l) add_scaled(column_of(v, k), -factor(k, l), column_of(v, l));
      scale(column_of(v, k), 1 / factor(k, k));
    }
    return v;
  }

  /// v → u, in place. `given` may have spare rows.
  void forward(const Conditioning& given, MatrixXd& points, VectorXd& log_determinant) const {
    sweep(given, points.rows(), [&](Index i, Index k, double mean, double sd) {
      const double v = points(i, k);
      const auto image = truncation(k, mean, sd).forward((v - mean) / sd);
      points(i, k) = image.value;
      log_determinant(i) += image.log_slope - std::log(sd);
      return v;
    });
  }

  /// Turns a log-density's gradient by u into that by v, with the log-determinant's.
  void pull_back(const Conditioning& given, const MatrixXd& v, MatrixXd& by) const {
    const HeadLayout head = layout();
    MatrixXd by_r = zeros(v.rows(), v.cols());
    sweep(given, v.rows(), [&](Index i, Index k, double mean, double sd) {
      const auto slopes = truncation(k, mean, sd).pulled_back((v(i, k) - mean) / sd, by(i, k));
      by(i, k) = slopes.by_u / sd;
      for (Index l = 0; l < k; ++l) {
        const double coupling = l < head.couplings(k) ? given.head(i, head.coupling(k, l)) : 0;
        by_r(i, l) -=
            (slopes.by_u + slopes.by_ends) / sd * (factor(k, l) - factor(k, k) * coupling);
      }
      return v(i, k);
    });
    for (Index k = v.cols() - 1; k >= 0; --k) {  // L⁻ᵀ
      by_r.col(k) /= factor(k, k);
      for (Index l = 0; l < k; ++l) by_r.col(l) -= factor(k, l) * by_r.col(k);
    }
    by += by_r;
  }

  /// u → v, in place.
  void inverse(const Conditioning& given, MatrixXd& points, VectorXd& log_determinant) const {
    sweep(given, points.rows(), [&](Index i, Index k, double mean, double sd) {
      const auto image = truncation(k, mean, sd).inverse(points(i, k));
      log_determinant(i) -= image.log_slope - std::log(sd);
      return points(i, k) = std::clamp(mean + sd * image.value, lower(k), upper(k));
    });
  }

 private:
  [[nodiscard]] Truncation truncation(Index k, double mean, double sd) const {
    return {(lower(k) - mean) / sd, (upper(k) - mean) / sd};
  }

  /// Calls visit(i, k, mean, sd) with the law of v_k given v_1, ..., v_(k−1). It returns v_k.
  template <std::invocable<Index, Index, double, double> Visit>
  void sweep(const Conditioning& given, Index rows, const Visit& visit) const {
    const HeadLayout head = layout();
    const double limit = largest_log_precision;
    MatrixXd r(rows, head.parameters);
    for (Index k = 0; k < head.parameters; ++k) {
      VectorXd linear = vector_of(columns_of(rows_of(given.prediction, 0, rows), k, 1));
      for (Index l = 0; l < k; ++l) add_scaled(cells(linear), factor(k, l), column_of(r, l));
      for (Index i = 0; i < rows; ++i) {
        double shift = given.head(i, k);
        for (Index l = 0; l < head.couplings(k); ++l) {
          shift -= given.head(i, head.coupling(k, l)) * (r(i, l) - given.head(i, l));
        }
        const double sd =
            std::exp(-std::clamp(given.head(i, head.log_precision(k)), -limit, limit));
        const double v = visit(i, k, linear(i) + factor(k, k) * shift, factor(k, k) * sd);
        r(i, k) = (v - linear(i)) / factor(k, k);
      }
    }
  }
};

}  // namespace condflow::detail
