#pragma once

#include <concepts>

#include "condflow/features/gaussian.hpp"
#include "condflow/transport/gaussian_basis.hpp"
#include "condflow/transport/general_basis.hpp"
#include "condflow/transport/radial_basis.hpp"

namespace condflow::detail {

/// What evaluates a step's features on a tile.
template <std::floating_point T, FeatureType Feature>
auto make_basis(const Step& step) {
  if constexpr (std::same_as<Feature, GaussianFeature>) {
    return GaussianBasis<T>(step);
  } else if constexpr (RadialFeature<Feature>) {
    return RadialBasis<T, Feature>(step);
  } else {
    return GeneralBasis<T, Feature>(step);
  }
}

/// Loads each tile of some rows into a basis, then calls body(basis, first, count).
template <FeatureType Feature, std::floating_point T, class Body>
void visit_tiles(const Step& step, const Cloud<T>& cloud, Index first, Index count,
                 const Body& body) {
  auto basis = make_basis<T, Feature>(step);
  for_tiles<T>(first, count, [&](Index row, Index rows) {
    load_view(step, cloud, row, rows, basis.view);
    basis.freeze();
    body(basis, row, rows);
  });
}

}  // namespace condflow::detail
