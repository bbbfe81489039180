#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/prior/dependent_support.hpp"
#include "condflow/prior/order_graph.hpp"
#include "condflow/prior/stated_law.hpp"

namespace condflow::detail {

/// All that can be said against a law without its arguments' values.
inline void require_well_formed(const Declaration& declaration) {
  const WrittenLaw& law = declaration.law;
  const std::size_t names = declaration.members.size();
  if (law.name == dirichlet_name) {
    require(names >= 2, "dirichlet needs two or more names, as in a, b ~ dirichlet(1, 1)");
    require(law.arguments.size() == names, "dirichlet takes one argument for each of its ", names,
            " names, not ", law.arguments.size());
  } else if (law.name == multi_normal_name) {
    require(law.arguments.size() == names * (names + 1),
            "multi_normal takes one mean for each of its ", names, " names");
  } else if (law.name == lkj_name) {
    const std::size_t side = matrix_side(names);
    require(side * (side - 1) == 2 * names && law.arguments.size() == 1,
            "lkj_corr takes a square matrix and one argument, as in R[1:2,1:2] ~ lkj_corr(2)");
    if (law.arguments[0].is_number())
      laws::correlation.check_argument(2, law.arguments[0].number());
  } else if (law.name == laws::covariate.name) {
    require(declaration.parents.empty() && !law.truncated(),
            "the range of a covariate is two numbers");
  } else if (&law_named(law.name, law.arguments.size()) == &laws::circular) {
    require(!law.truncated(), "circular cannot be truncated: an arc is a uniform law");
    require(declaration.parents.empty(), "the ends of circular must be numbers");
  }
  require(!is_joint(law.name) || !law.truncated(), law.name, " cannot be truncated");
}

/// Turns a prior file into a support and a law. Parameters with a fixed law of their own get a
/// factor that draws them: one for each group that constraints join, and one for each that is left.
class PriorAssembly {
 public:
  explicit PriorAssembly(const PriorFile& file) : file_(file), parameters_(file.names.size()) {
    support_.bounds.resize(parameters_.size());
    support_.kinds.resize(parameters_.size(), Support::Kind::continuous);
    for (const Declaration& declaration : file.declarations) {
      with_place(line_of(file.source, declaration.line), [&] { add(declaration); });
    }
    std::vector<Inequality> late;
    file_.inequalities.clear();
    for (const Inequality& pair : file.inequalities) {
      with_place(line_of(file.source, pair.line), [&] {
        require_orderable(pair.less);
        require_orderable(pair.greater);
      });
      const bool plain = at(parameters_, pair.less) && at(parameters_, pair.greater);
      (plain ? file_.inequalities : late).push_back(pair);
      if (plain) constrained_.insert({pair.less, pair.greater});
    }
    const OrderGraph whole_graph(file);
    add_independent();
    const bool all_fixed = late.empty() && !file.has_dependents();
    if (!all_fixed) DependentSupport(file, support_).complete();
    const std::vector<Bounds> before_late = support_.bounds;
    if (!all_fixed) whole_graph.tighten(support_);
    law_ = std::make_shared<const StatedLaw>(file, factors_, std::move(late), before_late);
  }

  [[nodiscard]] const Support& support() const { return support_; }
  [[nodiscard]] const std::shared_ptr<const PriorLaw>& law() const { return law_; }

 private:
  struct Scalar {
    const WrittenLaw* written;
    TruncatedLaw law;
  };

  [[nodiscard]] Index size() const { return std::ssize(parameters_); }

  void add_independent() {
    const OrderGraph graph(file_);
    graph.tighten(support_);
    for (Index j = 0; j < size(); ++j) {
      if (constrained_.contains(j)) {
        if (graph.group(j) == j) add_ordered(graph, j);
      } else if (const auto& scalar = at(parameters_, j)) {
        factors_.emplace_back(j, scalar->law);
      }
    }
  }

  void add(const Declaration& declaration) {
    const WrittenLaw& written = declaration.law;
    if (written.derived) return;
    require_well_formed(declaration);
    if (written.name == dirichlet_name) {
      support_.shares.push_back(declaration.members);
      for (const Index j : declaration.members) at(support_.bounds, j) = {0, 1};
    }
    if (written.name == lkj_name) {
      for (const Index j : declaration.members) at(support_.bounds, j) = {-1, 1};
    }
    if (!declaration.parents.empty() || is_joint(written.name)) return;
    std::vector<double> arguments;
    for (const Expression& argument : written.arguments) arguments.push_back(argument.number());
    const TruncatedLaw truncated(law_at(law_named(written.name, arguments.size()), arguments),
                                 {written.lower.number(), written.upper.number()});
    for (const Index j : declaration.members) {
      at(parameters_, j) = Scalar{&written, truncated};
      at(support_.bounds, j) = truncated.bounds();
      at(support_.kinds, j) = truncated.kind();
    }
  }

  void require_orderable(Index j) const {
    const std::string name = shown(at(file_.names, j));
    require(file_.declaration_of(j).law.name != dirichlet_name, name,
            " is a share, and cannot be in a constraint");
    require(!file_.is_covariate(j), name, " is a covariate, and cannot be in a constraint");
    require(at(support_.kinds, j) != Support::Kind::circular, name,
            " is circular, so it has no order and cannot be in a constraint");
  }

  /// Whether sorting can put the pair in order. Along a chain of whole numbers the bounds shift by
  /// one at each link. Any other difference in bounds is better served by separate truncations.
  [[nodiscard]] bool exchangeable(const Inequality& pair) const {
    const Scalar& less = *at(parameters_, pair.less);
    const Bounds a = at(support_.bounds, pair.less);
    const Bounds b = at(support_.bounds, pair.greater);
    return *less.written == *at(parameters_, pair.greater)->written &&
           (less.law.whole() || (a.lower == b.lower && a.upper == b.upper));
  }

  /// Covers a group with chains, greedily. Each is drawn within its tightened bounds.
  [[nodiscard]] std::vector<OrderedChain> chains_of(const OrderGraph& graph, Index group) const {
    std::vector<std::vector<Index>> rows;
    for (const Index j : graph.rising()) {
      if (graph.group(j) != group) continue;
      const auto continued = std::find_if(rows.begin(), rows.end(), [&](const auto& row) {
        return std::any_of(graph.below(j).begin(), graph.below(j).end(), [&](const auto& pair) {
          return pair.less == row.back() && exchangeable(pair);
        });
      });
      (continued != rows.end() ? *continued : rows.emplace_back()).push_back(j);
    }
    std::vector<OrderedChain> chains;
    for (const std::vector<Index>& row : rows) {
      const Bounds reach{at(support_.bounds, row[0]).lower, at(support_.bounds, row.back()).upper};
      const TruncatedLaw& written = at(parameters_, row[0])->law;
      const TruncatedLaw held = written.held_to(reach);
      chains.push_back({row, held, held.log_mass() - written.log_mass()});
    }
    return chains;
  }

  void add_ordered(const OrderGraph& graph, Index group) {
    const Index trials = trials_of(std::ssize(constrained_));
    std::vector<Inequality> inequalities;
    for (const Inequality& pair : file_.inequalities) {
      if (graph.group(pair.less) == group) inequalities.push_back(pair);
    }
    const std::string place = sentence(line_of(file_.source, inequalities[0].line),
                                       ": the constraints on ", shown(at(file_.names, group)));
    factors_.push_back(with_place(place, [&] {
      return OrderedFactor(chains_of(graph, group), inequalities, size(), trials);
    }));
  }

  PriorFile file_;  ///< With only the constraints between parameters that have a `Scalar`.
  std::vector<std::optional<Scalar>> parameters_;  ///< Those with a fixed law of their own.
  std::set<Index> constrained_;
  Support support_;
  std::vector<OrderedFactor> factors_;
  std::shared_ptr<const PriorLaw> law_;
};

}  // namespace condflow::detail
