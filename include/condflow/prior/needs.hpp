#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <vector>

#include "condflow/detail/types.hpp"

namespace condflow::detail {

/// The nodes 0, 1, ..., each after all that it needs: a depth-first search without recursion.
/// `refuse` must throw. It gets a cycle, in which each node needs the next, and the last the first.
template <std::invocable<const std::vector<Index>&> Refuse>
std::vector<Index> in_order_of_need(const std::vector<std::vector<Index>>& needs,
                                    const Refuse& refuse) {
  std::vector<Index> order;
  std::vector<Index> path;
  std::vector<std::size_t> followed(needs.size());  // How many of each node's needs.
  std::vector<bool> placed(needs.size());
  for (Index root = 0; root < std::ssize(needs); ++root) {
    if (!at(placed, root)) path.push_back(root);
    while (!path.empty()) {
      const Index node = path.back();
      if (at(followed, node) == at(needs, node).size()) {
        at(placed, node) = true;
        order.push_back(node);
        path.pop_back();
        continue;
      }
      const Index next = at(needs, node)[at(followed, node)++];
      if (at(placed, next)) continue;
      if (at(followed, next) > 0) refuse({std::find(path.begin(), path.end(), next), path.end()});
      path.push_back(next);
    }
  }
  return order;
}

}  // namespace condflow::detail
