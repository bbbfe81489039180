#pragma once

#include <algorithm>
#include <cmath>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/prior/names.hpp"
#include "condflow/prior/scalar_law.hpp"
#include "condflow/prior/support.hpp"

// Whether a support makes sense, and whether points lie in it.

namespace condflow::detail {

/// How far from 1 a sum of shares may be. Numbers written with six digits pass.
inline constexpr double share_tolerance = 1e-5;

inline void check_parameter_names(const std::vector<std::string>& names) {
  require(!names.empty(), "a prior needs at least one parameter");
  std::set<std::string_view> seen;
  for (const std::string& name : names) {
    require(!name.empty(), "a parameter of the prior has an empty name");
    require(seen.insert(name).second, "the prior has two parameters named ", shown(name));
  }
}

/// Checks the groups of shares, and holds their bounds to [0, 1].
inline void complete_shares(Support& support, const std::vector<std::string>& names) {
  std::set<Index> seen;
  for (const std::vector<Index>& group : support.shares) {
    require(group.size() >= 2, "a group of shares needs at least two parameters");
    for (const Index j : group) {
      require(j >= 0 && j < std::ssize(names), "a group of shares holds the index ", j,
              ", but the prior has ", names.size(), " parameters");
      require(seen.insert(j).second, shown(at(names, j)), " is among the shares twice");
      require(at(support.kinds, j) == Support::Kind::continuous, shown(at(names, j)),
              " is a share, so it must be continuous");
      at(support.bounds, j) = overlap(at(support.bounds, j), {0, 1});
    }
  }
}

/// The support with what was left empty filled in. Throws if it does not suit the names.
inline Support completed(Support support, const std::vector<std::string>& names) {
  check_parameter_names(names);
  if (support.bounds.empty()) support.bounds.resize(names.size());
  if (support.kinds.empty()) support.kinds.resize(names.size(), Support::Kind::continuous);
  require(support.bounds.size() == names.size() && support.kinds.size() == names.size(),
          "the prior has ", names.size(), " names, but its support has ", support.bounds.size(),
          " bounds and ", support.kinds.size(), " kinds");
  complete_shares(support, names);
  for (std::size_t j = 0; j < names.size(); ++j) {
    Bounds& bounds = support.bounds[j];
    if (support.kinds[j] == Support::Kind::whole) bounds = whole_part(bounds);
    require(bounds.lower < bounds.upper, "the bounds of ", shown(names[j]), " leave it no room: [",
            bounds.lower, ", ", bounds.upper, "]");
    require(
        support.kinds[j] != Support::Kind::circular || std::isfinite(bounds.upper - bounds.lower),
        shown(names[j]), " is circular, so it needs finite bounds");
  }
  return support;
}

inline bool is_possible(double x, Bounds bounds, Support::Kind kind) {
  return std::isfinite(x) && x >= bounds.lower && x <= bounds.upper &&
         (kind != Support::Kind::whole || x == std::floor(x));
}

/// The indices of the rows that lie in the support, whatever the `ignored` columns hold.
inline std::vector<Index> rows_inside(const Support& support, const MatrixXd& x,
                                      const std::vector<Index>& ignored = {}) {
  Eigen::ArrayX<bool> inside = Eigen::ArrayX<bool>::Constant(x.rows(), true);
  for (Index j = 0; j < x.cols(); ++j) {
    if (std::find(ignored.begin(), ignored.end(), j) != ignored.end()) continue;
    const Bounds bounds = at(support.bounds, j);
    const Support::Kind kind = at(support.kinds, j);
    for (Index i = 0; i < x.rows(); ++i) inside(i) &= is_possible(x(i, j), bounds, kind);
  }
  for (const std::vector<Index>& group : support.shares) {
    VectorXd sum = VectorXd::Zero(x.rows());
    for (const Index j : group) sum += x.col(j);
    inside = inside && (sum.array() - 1).abs() <= share_tolerance;
  }
  std::vector<Index> rows;
  rows.reserve(static_cast<std::size_t>(x.rows()));
  for (Index i = 0; i < x.rows(); ++i) {
    if (inside(i)) rows.push_back(i);
  }
  return rows;
}

}  // namespace condflow::detail
