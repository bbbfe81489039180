#pragma once

#include <string_view>

#include "condflow/features/concepts.hpp"

namespace condflow {

/// F(r) = exp(−r² / 2α²). The default: it is local, and its mean under a Gaussian is known.
struct GaussianFeature {
  static constexpr std::string_view name = "gaussian";

  template <class Array>
  static Profile<Array> profile(const Array& t) {
    using T = typename Array::Scalar;
    // Exactly 0 below e⁻³⁶, because denormal products are slow.
    const Array f = ((T(-0.5) * t).max(T(-37)).exp() - T(2.3e-16)).max(T(0));
    return {f, T(-0.5) * f, T(0.25) * f};
  }
};

}  // namespace condflow
