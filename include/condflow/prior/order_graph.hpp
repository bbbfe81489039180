#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/detail/random.hpp"
#include "condflow/prior/prior_file.hpp"
#include "condflow/prior/support.hpp"

namespace condflow::detail {

/// The inequalities of a prior file, as a graph on its parameters.
class OrderGraph {
 public:
  /// Throws if they form a cycle. The file must outlive the graph.
  explicit OrderGraph(const PriorFile& file)
      : file_(file), below_(file.names.size()), groups_(index_range(0, std::ssize(file.names))) {
    for (const Inequality& pair : file.inequalities) {
      at(below_, pair.greater).push_back(pair);
      const Index kept = std::min(group(pair.less), group(pair.greater));
      const Index merged = std::max(group(pair.less), group(pair.greater));
      if (kept != merged) std::replace(groups_.begin(), groups_.end(), merged, kept);
    }
    std::vector<Index> path;
    for (Index j = 0; j < std::ssize(file.names); ++j) place(j, path);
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

  /// A depth-first search. `path` holds the parameters that wait for j, the greatest first.
  void place(Index j, std::vector<Index>& path) {
    if (at(placed_, j)) return;
    path.push_back(j);
    for (const Inequality& pair : below(j)) {
      if (std::find(path.begin(), path.end(), pair.less) != path.end()) refuse_cycle(pair, path);
      place(pair.less, path);
    }
    path.pop_back();
    at(placed_, j) = true;
    rising_.push_back(j);
  }

  [[noreturn]] void refuse_cycle(const Inequality& closing, const std::vector<Index>& path) const {
    std::string cycle = name(closing.less);
    for (auto j = path.rbegin(); *j != closing.less; ++j) cycle += sentence(" < ", name(*j));
    throw Error(sentence(line_of(file_.source, closing.line),
                         ": the constraints form a cycle: ", cycle, " < ", name(closing.less)));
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
  std::vector<bool> placed_ = std::vector<bool>(groups_.size());
  std::vector<Index> rising_;
};

}  // namespace condflow::detail
