#pragma once

#include <cmath>
#include <concepts>
#include <limits>

#include "condflow/transport/basis.hpp"

// A step as a map of the rows of z, in place, on the calling thread. Its Jacobian is
// I − Λ⁻¹ ∇²φ = Λ⁻¹ (Λ − ∇²φ), and Λ − ∇²φ is positive definite because the step does not fold.

namespace condflow::detail {

template <std::floating_point T>
using Points = Eigen::Ref<Eigen::MatrixX<T>>;

/// Overwrites ∇²φ with the factors of Λ − ∇²φ = L D Lᵀ: D on the diagonal, L below it.
template <std::floating_point T>
CONDFLOW_KERNEL void factorise_jacobian(const Step& step, Tiles<T>& a) {
  for (Index k = 0; k < step.moved(); ++k) {
    const T lambda = static_cast<T>(1 / step.mobility(k));
    for (Index l = 0; l <= k; ++l) {
      Tile<T> entry = (k == l ? lambda : 0) - a.col(triangle_index(k, l));
      for (Index m = 0; m < l; ++m) {
        entry -=
            a.col(triangle_index(k, m)) * a.col(triangle_index(l, m)) * a.col(triangle_index(m, m));
      }
      if (k == l) {
        a.col(triangle_index(k, k)) = entry.max(lambda / 64);
      } else {
        a.col(triangle_index(k, l)) = entry / a.col(triangle_index(l, l));
      }
    }
  }
}

/// r ← (I − Λ⁻¹ ∇²φ)⁻¹ r
template <std::floating_point T>
CONDFLOW_KERNEL void solve_jacobian(const Step& step, const Tiles<T>& factors, Tiles<T>& r) {
  for (Index k = 0; k < step.moved(); ++k) {
    r.col(k) *= static_cast<T>(1 / step.mobility(k));
    for (Index l = 0; l < k; ++l) r.col(k) -= factors.col(triangle_index(k, l)) * r.col(l);
  }
  for (Index k = step.moved() - 1; k >= 0; --k) {
    r.col(k) /= factors.col(triangle_index(k, k));
    for (Index l = k + 1; l < step.moved(); ++l) {
      r.col(k) -= factors.col(triangle_index(l, k)) * r.col(l);
    }
  }
}

/// Adds sign × log det(I − Λ⁻¹ ∇²φ) to `count` numbers.
template <std::floating_point T>
void add_log_determinant(const Step& step, const Tiles<T>& factors, T sign, Index count, T* sums) {
  Tile<T> total = Tile<T>::Zero();
  for (Index k = 0; k < step.moved(); ++k) {
    total += (factors.col(triangle_index(k, k)) * static_cast<T>(step.mobility(k))).log();
  }
  for (Index i = 0; i < count; ++i) sums[i] += sign * total(i);
}

template <std::floating_point T>
void store_moved(const Step& step, const Tiles<T>& view, Index first, Index count, Points<T> z) {
  for (Index k = 0; k < step.moved(); ++k) {
    std::copy_n(&view(0, k), count, &z(first, at(step.columns, k)));
  }
}

/// z ← z − ∇_λ φ(z). Adds each row's log-determinant to `log_determinant`, unless that is null.
/// Returns the longest squared move.
template <FeatureType Feature, std::floating_point T>
T apply_step(const Step& step, Points<T> z, T* log_determinant = nullptr) {
  Derivatives<T> phi(step.moved());
  T longest = 0;
  visit_tiles<Feature>(step, Cloud<T>(step, z), 0, z.rows(), [&](auto& basis, Index row, Index n) {
    if (log_determinant != nullptr) {
      basis.gradient_and_hessian(phi);
      factorise_jacobian(step, phi.hessian);
      add_log_determinant(step, phi.hessian, T(1), n, log_determinant + row);
    } else {
      basis.gradient(phi);
    }
    Tile<T> length = Tile<T>::Zero();
    for (Index k = 0; k < step.moved(); ++k) {
      const Tile<T> move = phi.gradient.col(k) * static_cast<T>(step.mobility(k));
      basis.view.col(k) -= move;
      length += move.square();
    }
    longest = std::max(longest, length.maxCoeff());
    store_moved(step, basis.view, row, n, z);
  });
  return longest;
}

/// Solves u − ∇_λ φ(u) = v on a tile by Newton's method. A lane whose residual did not fall goes
/// half way back, so the iteration converges from any point.
template <std::floating_point T>
class StepInverter {
 public:
  /// It ends after an update shorter than `tolerance`, which leaves an error near its square.
  StepInverter(const Step& step, T tolerance)
      : step_(step), tolerance_(tolerance), phi_(step.moved()) {}

  template <class Basis>
  void solve(Basis& basis) {
    constexpr int most_iterations = 200;
    goal_ = basis.view.leftCols(step_.moved());
    update_.setZero(lanes<T>, step_.moved());
    residual_.resize(lanes<T>, step_.moved());
    best_.setConstant(std::numeric_limits<T>::infinity());
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      basis.gradient_and_hessian(phi_);
      if (advance(basis.view)) break;
    }
  }

  /// The Jacobian's factors before the last update.
  [[nodiscard]] const Tiles<T>& factors() const { return phi_.hessian; }

 private:
  /// Updates u, and says whether all lanes have converged.
  CONDFLOW_KERNEL bool advance(Tiles<T>& u) {
    constexpr T rounding = 64 * std::numeric_limits<T>::epsilon();
    Tile<T> size = Tile<T>::Zero();
    Tile<T> slack = Tile<T>::Constant(tolerance_);
    for (Index k = 0; k < step_.moved(); ++k) {
      residual_.col(k) =
          u.col(k) - goal_.col(k) - phi_.gradient.col(k) * static_cast<T>(step_.mobility(k));
      size += residual_.col(k).abs();
      slack += rounding * goal_.col(k).abs();
    }
    factorise_jacobian(step_, phi_.hessian);
    solve_jacobian(step_, phi_.hessian, residual_);
    if ((size - (T(0.999) * best_).max(slack)).maxCoeff() > 0) {
      backtrack(size, slack);
    } else {
      update_ = residual_;
      best_ = size;
    }
    Tile<T> excess = -slack;
    for (Index k = 0; k < step_.moved(); ++k) {
      u.col(k) -= residual_.col(k);
      excess += residual_.col(k).abs();
    }
    return excess.maxCoeff() <= 0;
  }

  void backtrack(const Tile<T>& size, const Tile<T>& slack) {
    for (Index i = 0; i < lanes<T>; ++i) {
      const bool fell = size(i) <= std::max(T(0.999) * best_(i), slack(i));
      if (fell) best_(i) = size(i);
      for (Index k = 0; k < step_.moved(); ++k) {
        update_(i, k) = fell ? residual_(i, k) : update_(i, k) / 2;
        residual_(i, k) = fell ? update_(i, k) : -update_(i, k);
      }
    }
  }

  const Step& step_;
  T tolerance_;
  Derivatives<T> phi_;
  Tiles<T> goal_, residual_, update_;
  Tile<T> best_ = Tile<T>::Zero();
};

/// Undoes `apply_step`, and subtracts the log-determinant that it would have added.
template <FeatureType Feature, std::floating_point T>
void invert_step(const Step& step, Points<T> z, T tolerance, T* log_determinant = nullptr) {
  StepInverter<T> inverter(step, tolerance);
  visit_tiles<Feature>(step, Cloud<T>(step, z), 0, z.rows(), [&](auto& basis, Index row, Index n) {
    inverter.solve(basis);
    if (log_determinant != nullptr) {
      add_log_determinant(step, inverter.factors(), T(-1), n, log_determinant + row);
    }
    store_moved(step, basis.view, row, n, z);
  });
}

}  // namespace condflow::detail
