#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>

#include "condflow/detail/cholesky.hpp"
#include "condflow/detail/team.hpp"
#include "condflow/transport/moments.hpp"

// One Newton step on the dual of optimal transport from ρ to μ (Alfonso et al. 2023, §4.2):
//
//     g_j  = mean over ρ of F_j − mean over μ of F_j
//     G_jk = mean over μ of ⟨∇F_j, ∇_λ F_k⟩
//     β    = G⁻¹ g
//     z   ← z − Σ β_j ∇_λ F_j(z)                          (step_map.hpp)

namespace condflow::detail {

/// The gradient g of the dual objective at β = 0, and G, which is minus its Hessian. Where several
/// sets of features share one G, g has a column for each.
struct NewtonSystem {
  MatrixXd g;
  MatrixXd gram;
};

/// What is known about the moved columns of μ's points.
enum class Target : std::uint8_t { sampled, gaussian };

inline constexpr Index all_rows = std::numeric_limits<Index>::max();

/// G only shapes the step, so it can do with fewer rows than g, which decides where the flow ends.
template <FeatureType Feature, std::floating_point T>
NewtonSystem newton_system(const Step& step, const Cloud<T>& rho, const Cloud<T>& mu, Target target,
                           const Team& team, int threads, Index gram_rows = all_rows) {
  const Index p = step.features();
  Cloud<T> mu_part = mu;
  mu_part.rows = std::min(mu.rows, gram_rows);

  MatrixXd sums = zeros(p + 1, p + 2);  // over ρ, over μ, and for G; the last row counts the points
  const Slice<double> of_features = rows_of(sums, 0, p);
  copy_cells(sum_values<Feature>(step, rho, Sees::all, threads), columns_of(of_features, 0, 1));
  copy_cells(target == Target::gaussian ? sum_gaussian_values<Feature>(step, mu, threads)
                                        : sum_values<Feature>(step, mu, Sees::all, threads),
             columns_of(of_features, 1, 1));
  copy_cells(sum_gradient_products<Feature>(step, mu_part, threads), columns_of(of_features, 2, p));
  sums(p, 0) = real(rho.rows);
  sums(p, 1) = real(mu.rows);
  sums(p, 2) = real(mu_part.rows);
  team.sum(cells(sums));

  NewtonSystem system{MatrixXd(p, 1), MatrixXd(p, p)};
  for (Index j = 0; j < p; ++j) {
    system.g(j) = sums(j, 0) / sums(p, 0) - sums(j, 1) / sums(p, 1);
    for (Index k = 0; k < p; ++k) system.gram(j, k) = sums(j, 2 + k) / sums(p, 2);
  }
  return system;
}

/// R = own × diag G + shared × mean diag G. Without it the bare step diverges.
struct Ridge {
  double own = 0;
  double shared = 0;
};

struct NewtonSolution {
  MatrixXd beta;
  MatrixXd inverse{};             ///< (G + R)⁻¹
  double degrees_of_freedom = 0;  ///< tr (G + R)⁻¹ G
};

/// β = (G + R)⁻¹ g, or 0 where the features are flat or not finite on the points.
inline NewtonSolution newton_solve(const NewtonSystem& system, const Ridge& ridge) {
  const Index p = system.g.rows();
  MatrixXd regularised = plus_identity(system.gram, ridge.shared * trace_of(system.gram) / real(p));
  for (Index j = 0; j < p; ++j) regularised(j, j) += ridge.own * system.gram(j, j);

  const Cholesky factor(regularised);
  const MatrixXd beta = factor.solve(system.g);
  if (!factor.succeeded() || !all_finite(beta)) return {zeros(p, beta.cols())};
  const MatrixXd inverse = factor.inverse();
  return {beta, inverse, dot(cells(inverse), cells(system.gram))};
}

}  // namespace condflow::detail
