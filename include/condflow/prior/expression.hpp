#pragma once

#include <cmath>
#include <concepts>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/prior/operations.hpp"

namespace condflow::detail {

/// A formula in postfix order, so that no work on it recurses. Operations on numbers alone are done
/// as it is built.
class Expression {
 public:
  /// An operation, a parameter, a name that is yet to be looked up, or else a number.
  struct Term {
    const Operation* operation = nullptr;
    Index parameter = -1;
    std::optional<std::string> name{};
    double number = 0;

    [[nodiscard]] bool is_number() const { return operation == nullptr && parameter < 0 && !name; }
    [[nodiscard]] bool operator==(const Term&) const = default;
  };

  Expression() = default;
  explicit Expression(double number) : terms_{{.number = number}} {}

  [[nodiscard]] const std::vector<Term>& terms() const { return terms_; }
  [[nodiscard]] bool is_number() const { return terms_.size() == 1 && terms_[0].is_number(); }
  [[nodiscard]] double number() const { return terms_[0].number; }
  [[nodiscard]] bool operator==(const Expression&) const = default;

  void push(const Term& term) {
    if (term.operation == nullptr) return terms_.push_back(term);
    const std::size_t first = terms_.size() - term.operation->operands;
    if (!terms_[first].is_number() || !terms_.back().is_number()) return terms_.push_back(term);
    const double value = term.operation->value(terms_[first].number, terms_.back().number);
    require(std::isfinite(value) || term.operation == &operation::negate,
            shown(term.operation->name), " has no finite value at ", terms_[first].number,
            term.operation->operands == 2 ? sentence(" and ", terms_.back().number) : "");
    terms_.resize(first + 1);
    terms_.back().number = value;
  }

  /// Its value in any algebra: leaf(term) for a number or a parameter, and apply(operation, a, b).
  template <std::invocable<const Term&> Leaf, class Value = std::invoke_result_t<Leaf, const Term&>,
            std::invocable<const Operation&, Value, Value> Apply>
  [[nodiscard]] Value fold(const Leaf& leaf, const Apply& apply) const {
    if (terms_.size() == 1) return leaf(terms_[0]);
    std::vector<Value> stack;
    for (const Term& term : terms_) {
      if (term.operation == nullptr) {
        stack.push_back(leaf(term));
        continue;
      }
      Value b = stack.back();
      if (term.operation->operands == 2) stack.pop_back();
      stack.back() = apply(*term.operation, std::move(stack.back()), std::move(b));
    }
    return std::move(stack.back());
  }

 private:
  std::vector<Term> terms_;
};

}  // namespace condflow::detail
