#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <vector>

#include "condflow/detail/parallel.hpp"
#include "condflow/detail/random.hpp"
#include "condflow/transport/basis.hpp"

// A step folds where an eigenvalue of Λ⁻¹ ∇²φ reaches 1. The worst place need not be near any row
// of the table, so it is searched for: from probes in and far around the features, then uphill.

namespace condflow::detail {

/// The eigenvalues of a step's Jacobian stay between 1 − most_compression and 1 + most_expansion.
inline constexpr double most_compression = 0.75;
inline constexpr double most_expansion = 1.5;

/// The share of those limits that each lane uses. For a symmetric q × q matrix A with mean
/// eigenvalue m, all lie within m ± √((q − 1) / q) ‖A − m I‖_F, which is exact for q ≤ 2.
template <std::floating_point T>
Tile<T> strain(const Step& step, const Derivatives<T>& phi) {
  Tile<T> trace;
  Tile<T> squares;
  for (Index k = 0; k < step.moved(); ++k) {
    for (Index l = 0; l <= k; ++l) {
      const auto weight = static_cast<T>(std::sqrt(step.mobility(k) * step.mobility(l)));
      const Tile<T> entry = weight * phi.hessian(k, l);
      squares += (k == l ? T(1) : T(2)) * entry.square();
      if (k == l) trace += entry;
    }
  }
  const auto q = static_cast<T>(step.moved());
  const Tile<T> mean = trace / q;
  const Tile<T> reach = ((q - 1) / q * (squares - trace * mean)).max(T(0)).sqrt();
  return ((mean + reach) / T(most_compression)).max((reach - mean) / T(most_expansion));
}

/// Hill climbing on the strain, one climber a lane.
template <std::floating_point T, FeatureType Feature>
class StrainSearch {
 public:
  StrainSearch(const Step& step, Rng rng)
      : step_(step),
        rng_(rng),
        basis_(make_basis<T, Feature>(step)),
        phi_(step.moved()),
        best_(step.dimension()) {}

  /// Each lane starts from the best of its probes around its own centre, and then climbs.
  T run(Index first_centre) {
    Tiles<T> centres(step_.dimension());
    Tile<T> width;
    for (Index i = 0; i < lanes<T>; ++i) {
      const Index j = (first_centre + i) % step_.features();
      for (Index k = 0; k < centres.size(); ++k) centres[k].set(i, T(step_.centres(j, k)));
      width.set(i, T(step_.bandwidths(j) / std::sqrt(real(step_.dimension()))));
    }
    // In widths: mostly where a feature bends, then far out for those that never fade.
    constexpr std::array radii{0.0, 1.0, 2.0, 2.0, 3.0, 3.0, 4.0, 4.0, 16.0, 1e3};
    for (const double radius : radii) {
      probe(centres, width * static_cast<T>(radius));
    }
    constexpr int refinements = 14;
    constexpr double closing_in = 0.87;  // down to a sixth of a width
    for (int round = 0; round < refinements; ++round)
      probe(best_, width * T(std::pow(closing_in, round)));
    return strain_.largest();
  }

 private:
  void probe(const Tiles<T>& origin, const Tile<T>& radius) {
    for (Index k = 0; k < origin.size(); ++k) {
      for (Index i = 0; i < lanes<T>; ++i) {
        basis_.view[k].set(i, origin[k][i] + radius[i] * static_cast<T>(rng_.uniform(-1, 1)));
      }
    }
    basis_.freeze();
    basis_.gradient_and_hessian(phi_);
    const Tile<T> found = strain(step_, phi_);
    for (Index i = 0; i < lanes<T>; ++i) {
      if (found[i] > strain_[i]) {
        strain_.set(i, found[i]);
        for (Index k = 0; k < best_.size(); ++k) best_[k].set(i, basis_.view[k][i]);
      }
    }
  }

  const Step& step_;
  Rng rng_;
  decltype(make_basis<T, Feature>(std::declval<const Step&>())) basis_;
  Derivatives<T> phi_;
  Tiles<T> best_;
  Tile<T> strain_;
};

/// The largest factor on β that keeps the step within its limits.
template <FeatureType Feature, std::floating_point T>
double largest_safe_rate(const Step& step, std::uint64_t seed, int threads) {
  const Index searches = std::max<Index>(2, ceil_div(2 * step.features(), lanes<T>));
  VectorXd worst(searches);
  parallel_for(searches, threads, [&](Index s) {
    StrainSearch<T, Feature> search(step, Rng(seed, static_cast<std::uint64_t>(s)));
    worst(s) = static_cast<double>(search.run(s * lanes<T>));
  });
  return 1 / highest(cells(worst));
}

}  // namespace condflow::detail
