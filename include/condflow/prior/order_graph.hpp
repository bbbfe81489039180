#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/detail/random.hpp"
#include "condflow/prior/needs.hpp"
#include "condflow/prior/prior_file.hpp"
#include "condflow/prior/support.hpp"

namespace condflow::detail {

/// The inequalities of a prior file, as a graph on its parameters.
class OrderGraph {
 public:
  /// Throws if they form a cycle. The file must outlive the graph.
  explicit OrderGraph(const PriorFile& file)
      : file_(file), below_(file.names.size()), groups_(index_range(0, std::ssize(file.names))) {
    std::vector<std::vector<Index>> lesser(file.names.size());
    for (const Inequality& pair : file.inequalities) {
      at(lesser, pair.greater).push_back(pair.less);
      at(below_, pair.greater).push_back(pair);
      const Index kept = std::min(group(pair.less), group(pair.greater));
      const Index merged = std::max(group(pair.less), group(pair.greater));
      if (kept != merged) std::replace(groups_.begin(), groups_.end(), merged, kept);
    }
    rising_ = in_order_of_need(lesser, [&](const std::vector<Index>& cycle) { refuse(cycle); });
  }

  /// Every parameter, each after all that must be less than it.
  [[nodiscard]] const std::vector<Index>& rising() const { return rising_; }

  /// The inequalities in which j is the greater.
  [[nodiscard]] const std::vector<Inequality>& below(Index j) const { return at(below_, j); }

  /// The first of the parameters that constraints join to j, itself included.
  [[nodiscard]] Index group(Index j) const { return at(groups_, j); }

  /// Passes lower bounds up the inequalities, and upper bounds down. Throws if two meet.
  void tighten(Support& support) const {
    const auto whole = [&](Index j) { return at(support.kinds, j) == Support::Kind::whole; };
    for (const Index j : rising_) {
      for (const Inequality& pair : below(j)) {
        const double least = at(support.bounds, pair.less).lower;
        Bounds& bounds = at(support.bounds, j);
        bounds.lower = std::max(bounds.lower, whole(j) ? std::floor(least) + 1 : least);
        check_room(pair, j, support);
      }
    }
    for (auto j = rising_.rbegin(); j != rising_.rend(); ++j) {
      for (const Inequality& pair : below(*j)) {
        const double most = at(support.bounds, *j).upper;
        Bounds& bounds = at(support.bounds, pair.less);
        bounds.upper = std::min(bounds.upper, whole(pair.less) ? std::ceil(most) - 1 : most);
        check_room(pair, pair.less, support);
      }
    }
  }

 private:
  [[nodiscard]] std::string name(Index j) const { return shown(at(file_.names, j)); }

  /// Each parameter must be greater than the next, and the last than the first.
  [[noreturn]] void refuse(const std::vector<Index>& cycle) const {
    const std::vector<Inequality>& last = below(cycle.back());
    const auto closing = std::find_if(
        last.begin(), last.end(), [&](const Inequality& pair) { return pair.less == cycle[0]; });
    std::string chain = name(cycle[0]);
    for (auto j = cycle.rbegin(); j != cycle.rend(); ++j) chain += " < " + name(*j);
    throw Error(
        sentence(line_of(file_.source, closing->line), ": the constraints form a cycle: ", chain));
  }

  void check_room(const Inequality& pair, Index j, const Support& support) const {
    const Bounds bounds = at(support.bounds, j);
    if (bounds.lower < bounds.upper) return;
    const bool constant =
        bounds.lower == bounds.upper && at(support.kinds, j) == Support::Kind::whole;
    throw Error(sentence(line_of(file_.source, pair.line), ": ", name(pair.less), " < ",
                         name(pair.greater),
                         constant ? " leaves only one value for " + name(j)
                                  : " can never hold within the bounds of the laws"));
  }

  const PriorFile& file_;
  std::vector<std::vector<Inequality>> below_;
  std::vector<Index> groups_;
  std::vector<Index> rising_;
};

}  // namespace condflow::detail
