#pragma once

#include <array>
#include <numbers>
#include <string_view>

#include "condflow/detail/polynomial.hpp"
#include "condflow/features/concepts.hpp"

namespace condflow {
namespace detail {

/// erf(√t) / √t ≈ numerator(t) / denominator(t) for t ≤ limit, past which erf rounds to 1.
/// Least-squares fits of the relative error on Chebyshev nodes: 3e-8 in float, 5e-17 in double.
template <class T>
struct ErfRatio {
  static constexpr T limit = 36;
  static constexpr std::array numerator{
      1.5131437588244346e-17,      2.1747280219880203e-14, 3.319488892691968e-12,
      1.7366133966350773e-10,      6.815679042333896e-09,  1.7158189540967354e-07,
      3.932742026516276e-06,       5.756309053969325e-05,  0.0008605888394865204,
      0.0069452902763741395,       0.06630141166417783,    0.22120436471682484,
      2 * std::numbers::inv_sqrtpi};
  static constexpr std::array denominator{8.579762743729964e-16,
                                          3.2695913773125333e-13,
                                          2.561112722449392e-11,
                                          1.1347924671766268e-09,
                                          3.5524065098796763e-08,
                                          8.436745315326128e-07,
                                          1.5645761713309777e-05,
                                          0.0002279550134770213,
                                          0.002582020121190471,
                                          0.022099221321139954,
                                          0.1352149620033796,
                                          0.5293705973730526,
                                          1.0};
};

template <>
struct ErfRatio<float> {
  static constexpr float limit = 16;
  static constexpr std::array numerator{1.98896279e-06, 0.000284092222, 0.00386522331,
                                        0.0530448035,   0.193132193,    1.12837914};
  static constexpr std::array denominator{3.74182418e-05, 0.00118107104, 0.015170719,
                                          0.11517729,     0.504491576,   1.0};
};

/// erf(√t) / √t for t ≥ 0, without branches. Eigen has no vectorised erf in double.
template <class Array>
Array erf_ratio(const Array& t) {
  using T = typename Array::Scalar;
  using Fit = ErfRatio<T>;
  const Array near = t.min(Fit::limit);
  const Array beyond = (t * (1 / Fit::limit)).max(T(1)).sqrt();
  return horner(Fit::numerator, near) / (horner(Fit::denominator, near) * beyond);
}

}  // namespace detail

/// The paper's feature, F(r) = r erf(r/α) + α exp(−r²/α²) / √π, divided by α. It expands or
/// contracts space around its centre, and shifts distant points by a constant length.
struct ErfFeature {
  static constexpr std::string_view name = "erf";

  template <class Array>
  static Profile<Array> profile(const Array& t) {
    using T = typename Array::Scalar;
    const Array ratio = detail::erf_ratio(t);
    const Array bell = (-t).max(T(-50)).exp() * std::numbers::inv_sqrtpi_v<T>;
    // f″ cancels near t = 0, but a step only uses t f″.
    return {t * ratio + bell, T(0.5) * ratio, (2 * bell - ratio) / (4 * t.max(T(1e-12)))};
  }
};

template <>
inline constexpr bool detail::takes_tiles<ErfFeature> = true;

}  // namespace condflow
