#pragma once

#include <concepts>
#include <cstddef>
#include <type_traits>
#include <vector>

#include "condflow/coding/relations.hpp"

namespace condflow::detail {

/// The total of shares that sum to 1.
inline Total total_of_shares(const std::vector<Index>& columns) {
  return {columns, std::vector<double>(columns.size(), 1.0)};
}

/// What a total leaves for its k-th term once some others are known, in that term's units. For the
/// last term that is its value, and for an earlier share the stick that is left to break.
class Remainder {
 public:
  Remainder() = default;

  template <std::predicate<Index> Known>
  Remainder(const Total& total, std::size_t k, const Known& known)
      : whole_(total.value / total.weights[k]) {
    for (std::size_t l = 0; l < total.columns.size(); ++l) {
      if (l == k || !known(total.columns[l])) continue;
      terms_.push_back({total.columns[l], total.weights[l] / total.weights[k]});
    }
  }

  /// With nothing taken yet.
  [[nodiscard]] double whole() const { return whole_; }

  /// `zero` is that of the values' type.
  template <std::invocable<Index> ValueOf, class Number = std::invoke_result_t<ValueOf, Index>>
  [[nodiscard]] Number given(const ValueOf& value_of, const Number& zero = {}) const {
    Number rest = zero + whole_;
    for (const Term& term : terms_) rest = rest - term.weight * value_of(term.column);
    return rest;
  }

  /// In row i of x.
  [[nodiscard]] double in_row(const MatrixXd& x, Index i) const {
    return given([&](Index column) { return x(i, column); });
  }

 private:
  struct Term {
    Index column;
    double weight;
  };

  double whole_ = 0;
  std::vector<Term> terms_;
};

}  // namespace condflow::detail
