#pragma once

#include <bit>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "condflow/prior/operations.hpp"

namespace condflow::detail {

/// Formulas that are written once and evaluated often, by a `Tape`. A node is one number, or one
/// for each group. Equal formulas are one node, and zeros and ones drop out.
class FormulaGraph {
 public:
  using Numeric = std::function<double(const std::vector<double>&)>;

  enum class Kind : std::uint8_t {
    input,
    constant,
    repeat,  ///< One number, for each group.
    operation,
    numeric,  ///< Its slopes come from differences.
  };

  struct Node {
    Kind kind;
    bool grouped = false;
    bool has_slope = false;  ///< It depends smoothly on an input that has.
    std::vector<Index> operands{};
    const Operation* operation = nullptr;
    double constant = 0;  ///< Also the first value of an input.
    Numeric numeric{};
  };

  /// Each comes after its operands.
  [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }

  Index add(Node node) {
    nodes_.push_back(std::move(node));
    return std::ssize(nodes_) - 1;
  }

  Index constant(double value) {
    const auto [entry, fresh] = constants_.try_emplace(std::bit_cast<std::uint64_t>(value));
    if (fresh) entry->second = add({.kind = Kind::constant, .constant = value});
    return entry->second;
  }

  [[nodiscard]] std::optional<double> value(Index id) const {
    const Node& node = at(nodes_, id);
    return node.kind == Kind::constant ? std::optional(node.constant) : std::nullopt;
  }

  Index for_each_group(Index id) {
    if (at(nodes_, id).grouped) return id;
    return once({nullptr, id, id}, {Kind::repeat, true, at(nodes_, id).has_slope, {id}});
  }

  /// For a function of one operand, b is a.
  Index apply(const Operation& f, Index a, Index b) {
    if (const std::optional<Index> simpler = simplified(f, a, b)) return *simpler;
    Node node = of_operands(Kind::operation, {a, b});
    node.operation = &f;
    node.has_slope = node.has_slope && f.whole != Wholeness::always;
    return once({&f, a, b}, std::move(node));
  }

  Index apply(Numeric f, std::vector<Index> operands) {
    Node node = of_operands(Kind::numeric, std::move(operands));
    node.numeric = std::move(f);
    return add(std::move(node));
  }

 private:
  using Key = std::tuple<const Operation*, Index, Index>;

  Index once(const Key& key, Node node) {
    const auto [entry, fresh] = known_.try_emplace(key);
    if (fresh) entry->second = add(std::move(node));
    return entry->second;
  }

  Node of_operands(Kind kind, std::vector<Index> operands) {
    Node node{.kind = kind, .operands = std::move(operands)};
    for (const Index id : node.operands) {
      node.grouped = node.grouped || at(nodes_, id).grouped;
      node.has_slope = node.has_slope || at(nodes_, id).has_slope;
    }
    for (Index& id : node.operands) id = node.grouped ? for_each_group(id) : id;
    return node;
  }

  std::optional<Index> simplified(const Operation& f, Index a, Index b) {
    const std::optional<double> x = value(a);
    const std::optional<double> y = value(b);
    if (x && y) return constant(f.value(*x, *y));
    const bool sum = &f == &operation::add;
    const bool difference = &f == &operation::subtract;
    const bool product = &f == &operation::multiply;
    const bool ratio = &f == &operation::divide;
    if (difference && a == b) return constant(0);
    if ((sum && x == 0.0) || (product && (x == 1.0 || y == 0.0))) return b;
    if ((sum || difference) && y == 0.0) return a;
    if ((product || ratio) && (y == 1.0 || x == 0.0)) return a;
    const Node& inner = at(nodes_, a);
    if (&f == &operation::log && inner.operation == &operation::exp) return inner.operands[0];
    return std::nullopt;
  }

  std::vector<Node> nodes_;
  std::map<std::uint64_t, Index> constants_;
  std::map<Key, Index> known_;
};

/// A node, with the arithmetic of a number.
struct Formula {
  FormulaGraph* graph = nullptr;
  Index id = -1;

  [[nodiscard]] Formula number(double value) const { return {graph, graph->constant(value)}; }
  [[nodiscard]] Formula with(const Operation& f, Formula b) const {
    return {graph, graph->apply(f, id, b.id)};
  }
  [[nodiscard]] Formula through(const Operation& f) const { return with(f, *this); }
  [[nodiscard]] bool is_constant() const { return graph->value(id).has_value(); }

  friend Formula operator+(Formula a, Formula b) { return a.with(operation::add, b); }
  friend Formula operator-(Formula a, Formula b) { return a.with(operation::subtract, b); }
  friend Formula operator*(Formula a, Formula b) { return a.with(operation::multiply, b); }
  friend Formula operator/(Formula a, Formula b) { return a.with(operation::divide, b); }
  friend Formula operator+(Formula a, double b) { return a + a.number(b); }
  friend Formula operator-(Formula a, double b) { return a - a.number(b); }
  friend Formula operator+(double a, Formula b) { return b.number(a) + b; }
  friend Formula operator-(double a, Formula b) { return b.number(a) - b; }
  friend Formula operator*(double a, Formula b) { return b.number(a) * b; }
  friend Formula operator/(double a, Formula b) { return b.number(a) / b; }
  friend Formula operator-(Formula a) { return -1 * a; }
  Formula& operator+=(Formula b) { return *this = *this + b; }
  Formula& operator-=(Formula b) { return *this = *this - b; }

  friend Formula min(Formula a, Formula b) { return a.with(operation::min, b); }
  friend Formula max(Formula a, Formula b) { return a.with(operation::max, b); }
  friend Formula max(Formula a, double b) { return max(a, a.number(b)); }
  friend Formula abs(Formula a) { return a.through(operation::abs); }
  friend Formula exp(Formula a) { return a.through(operation::exp); }
  friend Formula expm1(Formula a) { return a.through(operation::expm1); }
  friend Formula log(Formula a) { return a.through(operation::log); }
  friend Formula log1p(Formula a) { return a.through(operation::log1p); }
  friend Formula sqrt(Formula a) { return a.through(operation::sqrt); }
  friend Formula square(Formula a) { return a * a; }
  friend Formula step(Formula a) { return a.through(operation::step); }
  friend Formula log_gamma(Formula a) { return a.through(operation::lgamma); }
  friend Formula tail_mass(Formula a) { return (-a).through(operation::normal_cdf); }
  friend Formula tail_quantile(Formula a) { return -a.through(operation::normal_quantile); }
};

/// A square matrix of formulas, by rows.
using FormulaMatrix = std::vector<std::vector<Formula>>;

/// The lower triangle L with L Lᵀ = A, from that of A.
inline FormulaMatrix cholesky_of(FormulaMatrix a) {
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      for (std::size_t k = 0; k < j; ++k) a[i][j] -= a[i][k] * a[j][k];
      a[i][j] = j < i ? a[i][j] / a[j][j] : sqrt(a[i][j]);
    }
  }
  return a;
}

}  // namespace condflow::detail
