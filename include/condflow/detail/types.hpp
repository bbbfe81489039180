#pragma once

#include <Eigen/Core>
#include <limits>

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

}  // namespace condflow::detail
