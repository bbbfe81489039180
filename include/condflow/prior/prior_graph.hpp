#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "condflow/prior/prior_walk.hpp"
#include "condflow/prior/tape.hpp"

namespace condflow::detail {

/// A prior file as one graph, whose inputs are the parameters. The first nodes give each law's
/// arguments, so a draw evaluates them in turn. The rest add up the log-density. Here a `Tape`
/// takes the rows of a table for its levels.
class PriorGraph {
 public:
  /// The file must outlive it. Neither rounding nor overflow takes a draw past its bounds.
  PriorGraph(const PriorFile& file, std::vector<Bounds> bounds)
      : bounds_(std::move(bounds)),
        steps_(file.names.size()),
        walk_(file, [this](Index j, const Conditional& law, const auto&) { return add(j, law); }),
        log_density_(walk_.log_in_order()) {
    for (Index j = 0; j < std::ssize(steps_); ++j) {
      at(steps_, j).log_density =
          graph_.in_scope(log_density_of(walk_.law(j), walk_.value(j)), each_row);
      log_density_ += at(steps_, j).log_density;
    }
  }

  /// The values of the nodes, before a draw.
  [[nodiscard]] const std::vector<double>& blank() const { return blank_; }

  /// Draws those members of a declaration that are NaN in x. The declarations of its parents must
  /// have been here before, with the same `nodes`. Throws if they leave it no law.
  void draw(const Declaration& declaration, VectorXd& x, std::vector<double>& nodes,
            Rng& rng) const {
    for (const Index j : declaration.members) {
      const Step& step = at(steps_, j);
      for (Index id = step.first_node; id < step.end_node; ++id) evaluate(id, nodes);
      if (std::isnan(x(j)) && walk_.law(j).named == &laws::share) {
        draw_shares(declaration.members, x, nodes, rng);
      } else if (std::isnan(x(j))) {
        x(j) = std::clamp(drawn(declaration.law, j, nodes, rng), at(bounds_, j).lower,
                          at(bounds_, j).upper);
      }
      at(nodes, walk_.value(j).id) = x(j);
    }
  }

  /// Of each row. The constraints are not normalised.
  [[nodiscard]] VectorXd log_density(const MatrixXd& x) const {
    VectorXd sum(x.rows());
    in_blocks(x, {log_density_}, [&](Tape& tape, const Tape::Program& program, Index first) {
      const Eigen::ArrayXd& block = tape.value(log_density_);
      if (!(block < infinity).all()) {
        step_off_poles(tape);
        tape.forward(program);
      }
      sum.segment(first, block.size()) = (block < infinity).select(block, -infinity);
    });
    return sum;
  }

  /// Fills in some columns of x, which are derived.
  void derive(const std::vector<Index>& columns, MatrixXd& x) const {
    std::vector<Formula> outputs;
    for (const Index j : columns) outputs.push_back(walk_.value(j));
    in_blocks(x, outputs, [&](Tape& tape, const Tape::Program& /*program*/, Index first) {
      for (const Index j : columns) {
        const Eigen::ArrayXd& block = tape.value(walk_.value(j));
        x.col(j).segment(first, block.size()) = block;
      }
    });
  }

 private:
  static constexpr Index each_row = 1;  ///< A scope.

  /// One for each parameter.
  struct Step {
    Index first_node = 0;  ///< These nodes are new since the step before.
    Index end_node = 0;
    Formula log_density{};
  };

  Formula add(Index j, const Conditional& law) {
    const Bounds room = overlap(at(bounds_, j), interior({}));
    const Formula x =
        law.named != nullptr
            ? graph_.add({.scope = each_row})
            : graph_.in_scope(min(max(*law.implied, room.lower), room.upper), each_row);
    const std::vector<FormulaGraph::Node>& nodes = graph_.nodes();
    at(steps_, j) = {std::ssize(blank_), std::ssize(nodes)};
    while (blank_.size() < nodes.size()) blank_.push_back(nodes[blank_.size()].initial);
    return x;
  }

  /// It is −∞ also where a draw would fail: for a derived NaN, and for too large a shape.
  static Formula log_density_of(const Conditional& law, Formula x) {
    if (law.named == nullptr) return barrier(abs(x));
    Formula sum = law.log_density(x) + law.log_inside(x);
    for (std::size_t k = 0; k < law.named->count; ++k) {
      if (law.named->argument(k).role != Role::shape) continue;
      sum += barrier(allowed_shapes.upper - law.arguments[k]);
    }
    return sum;
  }

  void evaluate(Index id, std::vector<double>& nodes) const {
    const FormulaGraph::Node& node = at(graph_.nodes(), id);
    if (node.operation != nullptr) {
      at(nodes, id) =
          node.operation->value(at(nodes, node.operands[0]), at(nodes, node.operands[1]));
    } else if (node.numeric) {
      std::vector<double> operands;
      for (const Index operand : node.operands) operands.push_back(at(nodes, operand));
      at(nodes, id) = node.numeric(operands);
    }
  }

  static double number(Formula a, const std::vector<double>& nodes) {
    return a.is_number() ? a.number : at(nodes, a.id);
  }

  double drawn(const WrittenLaw& written, Index j, const std::vector<double>& nodes,
               Rng& rng) const {
    const Conditional& own = walk_.law(j);
    if (written.derived) {
      require(!std::isnan(number(walk_.value(j), nodes)), "the formula has no value");
      return number(walk_.value(j), nodes);
    }
    std::vector<double> a;
    for (const Formula& argument : own.arguments) {
      a.push_back(number(argument, nodes));
      require(std::isfinite(a.back()), "an argument of ", written.name, " is ", a.back());
    }
    if (written.name == multi_normal_name) return rng.normal(a[0], a[1]);
    const TruncatedLaw law(law_at(*own.named, a),
                           {number(own.lower, nodes), number(own.upper, nodes)},
                           TruncatedLaw::Untried{});
    const double x = law.draw(rng);
    require(std::isfinite(law.log_density(x)),
            "the law is too narrow or too wide for the precision of a double");
    return x;
  }

  /// xₖ = Gₖ / Σ G with Gₖ ~ gamma(αₖ, 1). In law G(α) = G(α + 1) u^(1/α), whose logarithm is
  /// finite where a small α underflows G itself.
  void draw_shares(const std::vector<Index>& members, VectorXd& x, const std::vector<double>& nodes,
                   Rng& rng) const {
    std::vector<double> logs;
    for (const Index j : members) {
      const double alpha = number(walk_.law(j).arguments[0], nodes);
      laws::share.check_argument(0, alpha);
      const auto law = std::make_shared<LawWithNumbers>(laws::gamma, std::array{alpha + 1, 1.0});
      const double raised = TruncatedLaw(law, {}, TruncatedLaw::Untried{}).draw(rng);
      logs.push_back(std::log(raised) + std::log(rng.uniform()) / alpha);
    }
    const double log_total = std::accumulate(logs.begin(), logs.end(), -infinity, log_sum);
    const Bounds room = interior({0, 1});
    for (std::size_t k = 0; k < members.size(); ++k) {
      x(members[k]) = std::clamp(std::exp(logs[k] - log_total), room.lower, room.upper);
    }
  }

  /// Evaluates the outputs for a block of rows at a time, and calls use(tape, program, first row).
  template <std::invocable<Tape&, const Tape::Program&, Index> Use>
  void in_blocks(const MatrixXd& x, const std::vector<Formula>& outputs, const Use& use) const {
    constexpr Index cached_values = 1 << 16;
    const Index blocks = 1 + x.rows() / (1 + cached_values / std::ssize(graph_.nodes()));
    const Index rows = (x.rows() + blocks - 1) / blocks;
    const Scopes scopes{{{}, index_range(0, rows)}};
    Tape tape(graph_, scopes);
    const Tape::Program program = tape.program_for(outputs);
    for (Index done = 0; done < x.rows(); done += rows) {
      const Index first = std::min(done, x.rows() - rows);
      for (Index j = 0; j < x.cols(); ++j) {
        if (walk_.law(j).named == nullptr) continue;
        tape.value(walk_.value(j)) = x.col(j).segment(first, rows);
      }
      tape.forward(program);
      use(tape, program, first);
    }
  }

  /// Moves each parameter that lies on a pole of its law just inside its bounds.
  void step_off_poles(Tape& tape) const {
    for (Index j = 0; j < std::ssize(steps_); ++j) {
      const Bounds room = interior(at(bounds_, j));
      Eigen::ArrayXd& x = tape.value(walk_.value(j));
      x = (tape.value(at(steps_, j).log_density) < infinity)
              .select(x, x.max(room.lower).min(room.upper));
    }
  }

  FormulaGraph graph_;
  std::vector<Bounds> bounds_;
  std::vector<Step> steps_;
  std::vector<double> blank_;
  PriorWalk walk_;
  Formula log_density_;
};

}  // namespace condflow::detail
