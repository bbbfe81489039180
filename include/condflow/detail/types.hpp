#pragma once

#include <Eigen/Core>
#include <cmath>
#include <limits>

// Infinite bounds and failed runs are everyday values here.
#if (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(_M_FP_FAST)
#error "condflow needs NaN and infinity: add -fno-finite-math-only after -ffast-math or -Ofast"
#endif

namespace condflow::detail {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::MatrixXf;
using Eigen::VectorXd;
using Eigen::VectorXf;

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

constexpr Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }
constexpr double real(Index n) { return static_cast<double>(n); }
constexpr double square(double a) { return a * a; }

/// `items[i]` for a signed index.
template <class Container>
constexpr decltype(auto) at(Container& items, Index i) {
  return items[static_cast<typename Container::size_type>(i)];
}

/// Not `lround`, whose `long` has 32 bits on Windows.
inline Index nearest_index(double value) { return static_cast<Index>(std::llround(value)); }

}  // namespace condflow::detail
