#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/posterior/groups/formula.hpp"

namespace condflow::detail {

/// The values of a graph's nodes, and their slopes by reverse differentiation. Each operation runs
/// over all groups at once.
class Tape {
 public:
  /// The nodes that some outputs need, in order.
  using Program = std::vector<Index>;

  /// The graph must outlive it.
  Tape(const FormulaGraph& graph, Index groups)
      : nodes_(graph.nodes()), groups_(groups), values_(nodes_.size()), slopes_(nodes_.size()) {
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
  /// after.
  Eigen::ArrayXd& slope(Formula formula) { return at(slopes_, formula.id); }

  void forward(const Program& program) {
    for (const Index id : program) evaluate(at(nodes_, id), at(values_, id));
  }

  /// Passes the slopes down to the inputs, and clears them on the way.
  void backward(const Program& program) {
    for (auto id = program.rbegin(); id != program.rend(); ++id) {
      if (at(nodes_, *id).has_slope) pass_down(at(nodes_, *id), at(values_, *id), at(slopes_, *id));
      at(slopes_, *id).setZero();
    }
  }

 private:
  using Array = Eigen::ArrayXd;
  using Node = FormulaGraph::Node;
  using Kind = FormulaGraph::Kind;

  void make_room(Index id) {
    const Node& node = at(nodes_, id);
    at(values_, id).setConstant(node.grouped ? groups_ : 1, node.constant);
    at(slopes_, id).setZero(node.grouped ? groups_ : 1);
  }

  [[nodiscard]] std::vector<double> operands_of(const Node& node, Index group) const {
    std::vector<double> operands;
    for (const Index id : node.operands) operands.push_back(at(values_, id)(group));
    return operands;
  }

  void evaluate(const Node& node, Array& y) const {
    const Array& a = at(values_, node.operands.front());
    const Array& b = at(values_, node.operands.back());
    const Operation* const f = node.operation;
    if (node.kind == Kind::repeat) {
      y.setConstant(a(0));
    } else if (f == &operation::add) {
      y = a + b;
    } else if (f == &operation::subtract) {
      y = a - b;
    } else if (f == &operation::multiply) {
      y = a * b;
    } else if (f == &operation::divide) {
      y = a / b;
    } else if (f != nullptr) {
      for (Index g = 0; g < y.size(); ++g) y(g) = f->value(a(g), b(g));
    } else {
      for (Index g = 0; g < y.size(); ++g) y(g) = node.numeric(operands_of(node, g));
    }
  }

  void pass_down(const Node& node, const Array& y, const Array& dy) {
    const Array& a = at(values_, node.operands.front());
    const Array& b = at(values_, node.operands.back());
    Array& da = at(slopes_, node.operands.front());
    Array& db = at(slopes_, node.operands.back());
    const Operation* const f = node.operation;
    if (node.kind == Kind::repeat) {
      da(0) += dy.sum();
    } else if (f == &operation::add || f == &operation::subtract) {
      da += dy;
      db += (f == &operation::add ? 1.0 : -1.0) * dy;
    } else if (f == &operation::multiply) {
      da += dy * b;
      db += dy * a;
    } else if (f == &operation::divide) {
      da += dy / b;
      db -= dy * y / b;
    } else if (f != nullptr) {
      for (Index g = 0; g < y.size(); ++g) {
        if (dy(g) == 0) continue;
        const OperandSlopes slopes = f->slopes(a(g), b(g), y(g));
        da(g) += dy(g) * slopes.first;
        db(g) += dy(g) * slopes.second;
      }
    } else {
      for (Index g = 0; g < y.size(); ++g) pass_differences(node, g, dy(g));
    }
  }

  /// An error in these costs the sampler some efficiency, and leaves its law exact.
  void pass_differences(const Node& node, Index group, double dy) {
    constexpr double relative_step = 1e-6;  // near the cube root of the rounding
    std::vector<double> x = operands_of(node, group);
    for (std::size_t k = 0; k < x.size(); ++k) {
      if (!at(nodes_, node.operands[k]).has_slope) continue;
      const double centre = x[k];
      const double h = relative_step * (centre == 0 ? 1 : std::abs(centre));
      x[k] = centre + h;
      const double above = node.numeric(x);
      x[k] = centre - h;
      const double slope = (above - node.numeric(x)) / (2 * h);
      x[k] = centre;
      if (std::isfinite(slope)) at(slopes_, node.operands[k])(group) += dy * slope;
    }
  }

  const std::vector<Node>& nodes_;
  Index groups_;
  std::vector<Array> values_;
  std::vector<Array> slopes_;
};

}  // namespace condflow::detail
