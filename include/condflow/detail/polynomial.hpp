#pragma once

#include <array>
#include <cstddef>
#include <utility>

namespace condflow::detail {

/// c₀ xⁿ + c₁ xⁿ⁻¹ + ... + cₙ on an Eigen array or a tile, by Horner's rule, unrolled.
template <class Array, std::size_t Size>
Array horner(const std::array<double, Size>& coefficients, const Array& x) {
  using T = typename Array::Scalar;
  Array sum = x * static_cast<T>(coefficients[0]) + static_cast<T>(coefficients[1]);
  [&]<std::size_t... K>(std::index_sequence<K...>) {
    ((sum = sum * x + static_cast<T>(coefficients[K + 2])), ...);
  }
  (std::make_index_sequence<Size - 2>{});
  return sum;
}

}  // namespace condflow::detail
