#pragma once

#include <string_view>

#include "condflow/features/concepts.hpp"

namespace condflow {

/// F(r) = 1 / √(1 + r² / α²).
struct InverseMultiquadricFeature {
  static constexpr std::string_view name = "inverse_multiquadric";

  template <class Array>
  static Profile<Array> profile(const Array& t) {
    using T = typename Array::Scalar;
    const Array squared = (1 + t).inverse();
    const Array f = squared.sqrt();
    return {f, T(-0.5) * f * squared, T(0.75) * f * squared * squared};
  }
};

template <>
inline constexpr bool detail::takes_tiles<InverseMultiquadricFeature> = true;

}  // namespace condflow
