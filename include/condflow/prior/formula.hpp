#pragma once

#include <bit>
#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/prior/operations.hpp"

namespace condflow::detail {

class FormulaGraph;
struct Formula;

using Doubles = std::span<const double>;
using Formulas = std::span<const Formula>;

/// A number, or a node of a graph. Arithmetic on numbers is done at once and arithmetic on nodes is
/// recorded, so code that is written for formulas serves both.
struct Formula {
  FormulaGraph* graph = nullptr;  ///< Null for a number.
  Index id = -1;
  double number = 0;

  Formula(double value = 0) : number(value) {}
  Formula(FormulaGraph* owner, Index node) : graph(owner), id(node) {}

  [[nodiscard]] bool is_number() const { return graph == nullptr; }
  [[nodiscard]] bool operator==(const Formula&) const = default;

  /// f(*this, b)
  [[nodiscard]] Formula with(const Operation& f, Formula b) const;
  [[nodiscard]] Formula through(const Operation& f) const { return with(f, *this); }

  friend Formula operator+(Formula a, Formula b) { return a.with(operation::add, b); }
  friend Formula operator-(Formula a, Formula b) { return a.with(operation::subtract, b); }
  friend Formula operator*(Formula a, Formula b) { return a.with(operation::multiply, b); }
  friend Formula operator/(Formula a, Formula b) { return a.with(operation::divide, b); }
  friend Formula operator-(Formula a) { return a.through(operation::negate); }
  Formula& operator+=(Formula b) { return *this = *this + b; }
  Formula& operator-=(Formula b) { return *this = *this - b; }

  friend Formula min(Formula a, Formula b) { return a.with(operation::min, b); }
  friend Formula max(Formula a, Formula b) { return a.with(operation::max, b); }
  friend Formula abs(Formula a) { return a.through(operation::abs); }
  friend Formula exp(Formula a) { return a.through(operation::exp); }
  friend Formula expm1(Formula a) { return a.through(operation::expm1); }
  friend Formula log(Formula a) { return a.through(operation::log); }
  friend Formula log1p(Formula a) { return a.through(operation::log1p); }
  friend Formula sqrt(Formula a) { return a.through(operation::sqrt); }
  friend Formula square(Formula a) { return a.through(operation::square); }
  friend Formula step(Formula a) { return a.through(operation::step); }
  friend Formula barrier(Formula a) { return a.through(operation::barrier); }
  friend Formula log_gamma(Formula a) { return a.through(operation::lgamma); }
  friend Formula tail_mass(Formula a) { return (-a).through(operation::normal_cdf); }
  friend Formula tail_quantile(Formula a) { return -a.through(operation::normal_quantile); }
};

/// Formulas that are written once and evaluated often. A node has one value, or one for each
/// level of its scope.
/// Equal formulas are one node, and zeros and ones drop out.
class FormulaGraph {
 public:
  /// A function with no formula. It throws std::runtime_error where it has no value.
  using Numeric = std::function<double(Doubles)>;

  /// With no operands it is an input. With neither function, each level takes its value from
  /// the operand's level that holds it.
  struct Node {
    Index scope = 0;  ///< 0 has one level. The operands of a function have one scope, or that.
    bool has_slope = false;  ///< It depends smoothly on an input that has.
    double initial = 0;      ///< An input's value until it is set.
    std::vector<Index> operands{};
    const Operation* operation = nullptr;
    Numeric numeric{};
  };

  FormulaGraph() = default;
  FormulaGraph(const FormulaGraph&) = delete;  // Its formulas point to it.
  FormulaGraph& operator=(const FormulaGraph&) = delete;

  /// Each comes after its operands.
  [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }

  Formula add(Node node) {
    nodes_.push_back(std::move(node));
    return {this, std::ssize(nodes_) - 1};
  }

  /// A number becomes an input that keeps its value.
  Formula stored(Formula a, Index scope = 0) {
    if (!a.is_number()) return a;
    return once({nullptr, -1 - scope, std::bit_cast<std::int64_t>(a.number)},
                {.scope = scope, .initial = a.number});
  }

  [[nodiscard]] Index scope_of(Formula a) const {
    return a.is_number() ? 0 : at(nodes_, a.id).scope;
  }

  /// With a value for each level of a scope.
  Formula in_scope(Formula a, Index scope) {
    if (a.is_number()) return stored(a, scope);
    if (scope_of(a) == scope) return a;
    return once({nullptr, a.id, scope}, {scope, at(nodes_, a.id).has_slope, 0, {a.id}});
  }

  /// For a function of one operand, b is a.
  Formula apply(const Operation& f, Formula a, Formula b) {
    const bool sum = &f == &operation::add;
    const bool difference = &f == &operation::subtract;
    const bool product = &f == &operation::multiply;
    if (difference && a == b) return 0;
    if ((sum && a == 0) || (product && (a == 1 || b == 0))) return b;
    if ((sum || difference) && b == 0) return a;
    if ((product || &f == &operation::divide) && (b == 1 || a == 0)) return a;
    if (&f == &operation::log && at(nodes_, a.id).operation == &operation::exp) {
      return {this, at(nodes_, a.id).operands[0]};
    }
    Node node = depending_on(std::array{a, b});
    for (const Formula& x : {a, b}) {
      node.operands.push_back(in_scope(x, node.scope).id);
    }
    node.operation = &f;
    node.has_slope = node.has_slope && f.whole != Wholeness::always;
    return once({&f, node.operands[0], node.operands[1]}, node);
  }

  Formula apply(Numeric f, Formulas operands) {
    Node node = depending_on(operands);
    for (const Formula& x : operands) node.operands.push_back(stored(x).id);
    node.numeric = std::move(f);
    return add(std::move(node));
  }

 private:
  using Key = std::tuple<const Operation*, Index, std::int64_t>;

  Formula once(const Key& key, const Node& node) {
    const auto [entry, fresh] = known_.try_emplace(key);
    if (fresh) entry->second = add(node).id;
    return {this, entry->second};
  }

  [[nodiscard]] Node depending_on(Formulas operands) const {
    Node node;
    for (const Formula& x : operands) {
      if (x.is_number()) continue;
      node.scope = std::max(node.scope, scope_of(x));
      node.has_slope = node.has_slope || at(nodes_, x.id).has_slope;
    }
    return node;
  }

  std::vector<Node> nodes_;
  std::map<Key, Index> known_;
};

inline Formula Formula::with(const Operation& f, Formula b) const {
  FormulaGraph* const owner = is_number() ? b.graph : graph;
  return owner != nullptr ? owner->apply(f, *this, b) : f.value(number, b.number);
}

/// f(operands). Its slopes come from differences.
inline Formula computed(FormulaGraph::Numeric f, Formulas operands) {
  std::vector<double> numbers;
  for (const Formula& x : operands) {
    if (!x.is_number()) return x.graph->apply(std::move(f), operands);
    numbers.push_back(x.number);
  }
  return f(numbers);
}

/// start − Σ aₖ bₖ. A long sum is one node, so that a dense factorisation of n rows has n² nodes
/// and not n³.
inline Formula less_products(Formula start, Formulas a, Formulas b) {
  constexpr std::size_t longest_spelt_out = 64;
  std::vector<Formula> operands{start};
  for (std::size_t k = 0; k < a.size(); ++k) {
    if (a[k] != 0 && b[k] != 0) operands.insert(operands.end(), {a[k], b[k]});
  }
  const auto total = [](const auto& x) {
    auto sum = x[0];
    for (std::size_t k = 1; k < x.size(); k += 2) sum -= x[k] * x[k + 1];
    return sum;
  };
  return operands.size() > 2 * longest_spelt_out ? computed(total, operands) : total(operands);
}

}  // namespace condflow::detail
