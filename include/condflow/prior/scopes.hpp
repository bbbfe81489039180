#pragma once

#include <algorithm>
#include <vector>

#include "condflow/detail/random.hpp"

namespace condflow::detail {

/// Ways to sort the same cells into levels. A level's number is the order of its first cell.
class Scopes {
 public:
  /// The level of each cell, in each scope. Scope 0 has one level, and may be left empty.
  explicit Scopes(std::vector<std::vector<Index>> levels)
      : levels_(std::move(levels)), firsts_(levels_.size()) {
    levels_[0].assign(levels_.back().size(), 0);
    for (std::size_t s = 0; s < levels_.size(); ++s) {
      for (Index cell = 0; cell < std::ssize(levels_[s]); ++cell) {
        if (at(levels_[s], cell) == std::ssize(firsts_[s])) firsts_[s].push_back(cell);
      }
    }
  }

  [[nodiscard]] Index count() const { return std::ssize(levels_); }
  [[nodiscard]] Index size(Index scope) const { return std::ssize(at(firsts_, scope)); }
  [[nodiscard]] Index level(Index scope, Index cell) const { return at(at(levels_, scope), cell); }
  [[nodiscard]] Index first_cell(Index scope, Index level) const {
    return at(at(firsts_, scope), level);
  }

  /// The level of `outer` that holds a level of `inner`.
  [[nodiscard]] Index holder(Index outer, Index inner, Index own) const {
    return level(outer, first_cell(inner, own));
  }

  /// Whether each level of `inner` lies within one of `outer`.
  [[nodiscard]] bool nested(Index outer, Index inner) const {
    for (Index cell = 0; cell < std::ssize(levels_[0]); ++cell) {
      if (level(outer, cell) != holder(outer, inner, level(inner, cell))) return false;
    }
    return true;
  }

 private:
  std::vector<std::vector<Index>> levels_;
  std::vector<std::vector<Index>> firsts_;
};

}  // namespace condflow::detail
