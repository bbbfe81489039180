#pragma once

#include <cmath>
#include <concepts>

#include "condflow/detail/types.hpp"

namespace condflow::detail {

/// f(A) = V f(D) Vᵀ for a small symmetric A = V D Vᵀ. Jacobi's rotations find V, and compile in a
/// fraction of the time that Eigen's solver takes.
template <std::invocable<double> Function>
MatrixXd symmetric_function(MatrixXd a, const Function& f) {
  constexpr int most_sweeps = 30;       // They converge quadratically, in under ten.
  constexpr double negligible = 1e-12;  // of an entry, beside the diagonal's
  const Index n = a.rows();
  MatrixXd v = MatrixXd::Identity(n, n);
  bool rotated = true;
  for (int sweep = 0; sweep < most_sweeps && rotated; ++sweep) {
    rotated = false;
    for (Index p = 0; p < n; ++p) {
      for (Index q = p + 1; q < n; ++q) {
        if (!(std::abs(a(p, q)) > negligible * (std::abs(a(p, p)) + std::abs(a(q, q))))) continue;
        rotated = true;
        const double angle = 0.5 * std::atan(2 * a(p, q) / (a(q, q) - a(p, p)));
        const auto rotate = [c = std::cos(angle), s = std::sin(angle)](double& x, double& y) {
          const double old = x;
          x = c * old - s * y;
          y = s * old + c * y;
        };
        for (Index k = 0; k < n; ++k) rotate(a(k, p), a(k, q));
        for (Index k = 0; k < n; ++k) rotate(a(p, k), a(q, k));
        for (Index k = 0; k < n; ++k) rotate(v(k, p), v(k, q));
      }
    }
  }
  MatrixXd scaled = v;
  for (Index k = 0; k < n; ++k) scaled.col(k) *= f(a(k, k));
  return scaled.lazyProduct(v.transpose());
}

}  // namespace condflow::detail
