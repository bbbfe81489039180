#pragma once

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <vector>

#include "condflow/prior/formula.hpp"
#include "condflow/prior/scopes.hpp"

namespace condflow::detail {

/// The values of a graph's nodes, and their slopes by reverse differentiation. Each operation runs
/// over all levels at once.
class Tape {
 public:
  /// The nodes that some outputs need, in order.
  using Program = std::vector<Index>;

  /// Both must outlive it.
  Tape(const FormulaGraph& graph, const Scopes& scopes)
      : nodes_(graph.nodes()), scopes_(scopes), values_(nodes_.size()), slopes_(nodes_.size()) {
    for (Index id = 0; id < std::ssize(nodes_); ++id) {
      if (at(nodes_, id).operands.empty()) make_room(id);
    }
  }

  Program program_for(const std::vector<Formula>& outputs) {
    std::vector<bool> needed(nodes_.size());
    for (const Formula& output : outputs) at(needed, output.id) = true;
    Program program;
    for (Index id = std::ssize(nodes_) - 1; id >= 0; --id) {
      if (!at(needed, id) || at(nodes_, id).operands.empty()) continue;
      for (const Index operand : at(nodes_, id).operands) at(needed, operand) = true;
      make_room(id);
      program.push_back(id);
    }
    std::reverse(program.begin(), program.end());
    return program;
  }

  Eigen::ArrayXd& value(Formula formula) { return at(values_, formula.id); }
  /// Of the result by the formula. Add to the outputs' before `backward`, and clear the inputs'
  /// after. It is empty for a formula without a slope.
  Eigen::ArrayXd& slope(Formula formula) { return at(slopes_, formula.id); }

  void forward(const Program& program) {
    for (const Index id : program) evaluate(at(nodes_, id), at(values_, id));
  }

  /// Passes the slopes down to the inputs, and clears them on the way.
  void backward(const Program& program) {
    for (auto id = program.rbegin(); id != program.rend(); ++id) {
      if (!at(nodes_, *id).has_slope) continue;
      pass_down(at(nodes_, *id), at(values_, *id), at(slopes_, *id));
      at(slopes_, *id).setZero();
    }
  }

 private:
  using Array = Eigen::ArrayXd;
  using Node = FormulaGraph::Node;

  void make_room(Index id) {
    const Node& node = at(nodes_, id);
    at(values_, id).setConstant(scopes_.size(node.scope), node.initial);
    if (node.has_slope) at(slopes_, id).setZero(scopes_.size(node.scope));
  }

  [[nodiscard]] std::vector<double> operands_of(const Node& node, Index group) const {
    std::vector<double> operands;
    operands.reserve(node.operands.size());
    for (const Index id : node.operands) {
      operands.push_back(at(values_, id)(at(nodes_, id).scope > 0 ? group : 0));
    }
    return operands;
  }

  [[nodiscard]] Index holder_of(const Node& node, Index level) const {
    return scopes_.holder(at(nodes_, node.operands[0]).scope, node.scope, level);
  }

  static double value_or_nan(const Node& node, Doubles operands) {
    try {
      return node.numeric(operands);
    } catch (const std::runtime_error&) {
      return not_a_number;
    }
  }

  void evaluate(const Node& node, Array& y) const {
    const Array& a = at(values_, node.operands.front());
    if (node.operation != nullptr) {
      node.operation->values(a, at(values_, node.operands[1]), y);
    } else if (node.numeric) {
      for (Index g = 0; g < y.size(); ++g) y(g) = value_or_nan(node, operands_of(node, g));
    } else if (a.size() == 1) {
      y.setConstant(a(0));
    } else {
      for (Index g = 0; g < y.size(); ++g) y(g) = a(holder_of(node, g));
    }
  }

  void pass_down(const Node& node, const Array& y, const Array& dy) {
    const std::vector<Index>& x = node.operands;
    if (node.operation != nullptr) {
      for (std::size_t k = 0; k < node.operation->operands; ++k) {
        if (!at(nodes_, x[k]).has_slope) continue;
        node.operation->add_slopes[k](at(values_, x[0]), at(values_, x[1]), y, dy,
                                      at(slopes_, x[k]));
      }
    } else if (node.numeric) {
      for (Index g = 0; g < y.size(); ++g) pass_differences(node, g, dy(g));
    } else if (at(slopes_, x[0]).size() == 1) {
      at(slopes_, x[0])(0) += dy.sum();
    } else {
      for (Index g = 0; g < y.size(); ++g) at(slopes_, x[0])(holder_of(node, g)) += dy(g);
    }
  }

  /// An error in these costs the sampler some efficiency, and leaves its law exact.
  void pass_differences(const Node& node, Index group, double dy) {
    constexpr double relative_step = 1e-6;  // near the cube root of the rounding
    std::vector<double> x = operands_of(node, group);
    for (std::size_t k = 0; k < x.size(); ++k) {
      Array& dx = at(slopes_, node.operands[k]);
      if (dx.size() == 0) continue;
      const double centre = x[k];
      const double h = relative_step * (centre == 0 ? 1 : std::abs(centre));
      x[k] = centre + h;
      const double above = value_or_nan(node, x);
      x[k] = centre - h;
      const double slope = (above - value_or_nan(node, x)) / (2 * h);
      x[k] = centre;
      if (std::isfinite(slope)) dx(dx.size() > 1 ? group : 0) += dy * slope;
    }
  }

  const std::vector<Node>& nodes_;
  const Scopes& scopes_;
  std::vector<Array> values_;
  std::vector<Array> slopes_;
};

}  // namespace condflow::detail
