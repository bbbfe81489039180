#pragma once

#include <cmath>
#include <concepts>
#include <limits>

#include "condflow/transport/basis.hpp"

// A step as a map of the rows of z, in place, on the calling thread. Its Jacobian is
// I − Λ⁻¹ ∇²φ = Λ⁻¹ (Λ − ∇²φ), and Λ − ∇²φ is positive definite because the step does not fold.

namespace condflow::detail {

/// Overwrites ∇²φ with the factors of Λ − ∇²φ = L D Lᵀ: D on the diagonal, L below it.
template <std::floating_point T>
CONDFLOW_KERNEL void factorise_jacobian(const Step& step, Derivatives<T>& phi) {
  for (Index k = 0; k < step.moved(); ++k) {
    // Far beyond a safe step's; it only keeps the factor positive.
    constexpr T most_squeeze = 64;
    const T lambda = static_cast<T>(1 / step.mobility(k));
    for (Index l = 0; l <= k; ++l) {
      Tile<T> entry = (k == l ? lambda : 0) - phi.hessian(k, l);
      for (Index m = 0; m < l; ++m)
        entry -= phi.hessian(k, m) * phi.hessian(l, m) * phi.hessian(m, m);
      phi.hessian(k, l) = k == l ? entry.max(lambda / most_squeeze) : entry / phi.hessian(l, l);
    }
  }
}

/// r ← (I − Λ⁻¹ ∇²φ)⁻¹ r
template <std::floating_point T>
CONDFLOW_KERNEL void solve_jacobian(const Step& step, const Derivatives<T>& factors, Tiles<T>& r) {
  for (Index k = 0; k < step.moved(); ++k) {
    r[k] *= static_cast<T>(1 / step.mobility(k));
    for (Index l = 0; l < k; ++l) r[k] -= factors.hessian(k, l) * r[l];
  }
  for (Index k = step.moved() - 1; k >= 0; --k) {
    r[k] = r[k] / factors.hessian(k, k);
    for (Index l = k + 1; l < step.moved(); ++l) r[k] -= factors.hessian(l, k) * r[l];
  }
}

/// Adds sign × log det(I − Λ⁻¹ ∇²φ) to `count` numbers.
template <std::floating_point T>
void add_log_determinant(const Step& step, const Derivatives<T>& factors, T sign, Index count,
                         T* sums) {
  Tile<T> total = Tile<T>::load(sums, count);
  for (Index k = 0; k < step.moved(); ++k) {
    total.add_product(sign, (factors.hessian(k, k) * static_cast<T>(step.mobility(k))).log());
  }
  total.store(sums, count);
}

template <std::floating_point T>
void store_moved(const Step& step, const Tiles<T>& view, Index first, Index count, Slice<T> z) {
  for (Index k = 0; k < step.moved(); ++k) view[k].store(&z(first, at(step.columns, k)), count);
}

/// z ← z − ∇_λ φ(z). Adds each row's log-determinant to `log_determinant`, unless that is null.
/// Returns the longest squared move.
template <FeatureType Feature, std::floating_point T>
T apply_step(const Step& step, Slice<T> z, T* log_determinant = nullptr) {
  Derivatives<T> phi(step.moved());
  T longest = 0;
  visit_tiles<Feature>(step, Cloud<T>(step, z), 0, z.rows(), [&](auto& basis, Index row, Index n) {
    if (log_determinant != nullptr) {
      basis.gradient_and_hessian(phi);
      factorise_jacobian(step, phi);
      add_log_determinant(step, phi, T(1), n, log_determinant + row);
    } else {
      basis.gradient(phi);
    }
    Tile<T> length;
    for (Index k = 0; k < step.moved(); ++k) {
      const Tile<T> move = phi.gradient[k] * static_cast<T>(step.mobility(k));
      basis.view[k] -= move;
      length += move.square();
    }
    longest = std::max(longest, length.largest());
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
      : step_(step),
        tolerance_(tolerance),
        phi_(step.moved()),
        goal_(step.moved()),
        residual_(step.moved()),
        update_(step.moved()) {}

  template <class Basis>
  void solve(Basis& basis) {
    constexpr int most_iterations = 200;
    for (Index k = 0; k < step_.moved(); ++k) goal_[k] = basis.view[k];
    update_.set_zero();
    best_ = std::numeric_limits<T>::infinity();
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      basis.gradient_and_hessian(phi_);
      if (advance(basis.view)) break;
    }
  }

  /// The Jacobian's factors before the last update.
  [[nodiscard]] const Derivatives<T>& factors() const { return phi_; }

 private:
  /// Updates u, and says whether all lanes have converged.
  bool advance(Tiles<T>& u) {
    constexpr T rounding = 64 * std::numeric_limits<T>::epsilon();
    Tile<T> size;
    Tile<T> slack = tolerance_;
    for (Index k = 0; k < step_.moved(); ++k) {
      residual_[k] = u[k] - goal_[k] - phi_.gradient[k] * static_cast<T>(step_.mobility(k));
      size += residual_[k].abs();
      slack += rounding * goal_[k].abs();
    }
    factorise_jacobian(step_, phi_);
    solve_jacobian(step_, phi_, residual_);
    if ((size - (least_fall * best_).max(slack)).largest() > 0) {
      backtrack(size, slack);
    } else {
      for (Index k = 0; k < step_.moved(); ++k) update_[k] = residual_[k];
      best_ = size;
    }
    Tile<T> excess = -slack;
    for (Index k = 0; k < step_.moved(); ++k) {
      u[k] -= residual_[k];
      excess += residual_[k].abs();
    }
    return excess.largest() <= 0;
  }

  /// A residual above this share of the best has stalled.
  static constexpr T least_fall = T(0.999);

  void backtrack(const Tile<T>& size, const Tile<T>& slack) {
    for (Index i = 0; i < lanes<T>; ++i) {
      const bool fell = size[i] <= std::max(least_fall * best_[i], slack[i]);
      if (fell) best_.set(i, size[i]);
      for (Index k = 0; k < step_.moved(); ++k) {
        update_[k].set(i, fell ? residual_[k][i] : update_[k][i] / 2);
        residual_[k].set(i, fell ? update_[k][i] : -update_[k][i]);
      }
    }
  }

  const Step& step_;
  T tolerance_;
  Derivatives<T> phi_;
  Tiles<T> goal_, residual_, update_;
  Tile<T> best_;
};

/// Undoes `apply_step`, and subtracts the log-determinant that it would have added.
template <FeatureType Feature, std::floating_point T>
void invert_step(const Step& step, Slice<T> z, T tolerance, T* log_determinant = nullptr) {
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
