#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/prior/named_laws.hpp"
#include "condflow/prior/order_graph.hpp"
#include "condflow/prior/ordered_factor.hpp"
#include "condflow/prior/prior_file.hpp"
#include "condflow/prior/product_law.hpp"

namespace condflow::detail {

/// Turns a prior file into a support and a product of factors: one for each group of shares, one
/// for each group that constraints join, and one for each parameter that is left.
class PriorAssembly {
 public:
  /// The file must outlive this.
  explicit PriorAssembly(const PriorFile& file) : file_(file), parameters_(file.names.size()) {
    support_.bounds.resize(parameters_.size());
    support_.kinds.resize(parameters_.size(), Support::Kind::continuous);
    for (const Declaration& declaration : file.declarations) {
      with_place(line_of(file.source, declaration.line), [&] {
        declaration.law.name == dirichlet_name ? add_shares(declaration) : add_scalars(declaration);
      });
    }
    for (const Inequality& pair : file.inequalities) {
      with_place(line_of(file.source, pair.line), [&] {
        constrain(pair.less);
        constrain(pair.greater);
      });
    }
    const OrderGraph graph(file);
    graph.tighten(support_);
    for (Index j = 0; j < size(); ++j) {
      if (constrained_.contains(j)) {
        if (graph.group(j) == j) add_ordered(graph, j);
      } else if (const auto& scalar = at(parameters_, j)) {
        factors_.push_back(std::make_shared<const SingleFactor>(j, scalar->law));
      }
    }
  }

  [[nodiscard]] const Support& support() const { return support_; }
  [[nodiscard]] std::shared_ptr<const PriorLaw> law() const {
    return std::make_shared<const ProductLaw>(size(), factors_);
  }

 private:
  struct Scalar {
    const WrittenLaw* written;
    TruncatedLaw law;
  };

  [[nodiscard]] Index size() const { return std::ssize(parameters_); }

  void add_scalars(const Declaration& declaration) {
    const WrittenLaw& written = declaration.law;
    const SharedScalarLaw full = named_law(written.name, written.arguments);
    require(full->kind() != Support::Kind::circular || !written.truncated(),
            "circular cannot be truncated: an arc is a uniform law");
    const TruncatedLaw truncated(full, written.truncation);
    for (const Index j : declaration.members) {
      at(parameters_, j) = Scalar{&written, truncated};
      at(support_.bounds, j) = truncated.bounds();
      at(support_.kinds, j) = truncated.kind();
    }
  }

  void add_shares(const Declaration& declaration) {
    const std::vector<Index>& members = declaration.members;
    const std::vector<double>& alphas = declaration.law.arguments;
    require(members.size() >= 2, "dirichlet needs two or more names, as in a, b ~ dirichlet(1, 1)");
    require(alphas.size() == members.size(), "dirichlet takes one argument for each of its ",
            members.size(), " names, not ", alphas.size());
    require(!declaration.law.truncated(), "dirichlet cannot be truncated");
    std::vector<double> checked;
    for (std::size_t k = 0; k < members.size(); ++k) {
      checked.push_back(LawArguments(dirichlet_name, alphas).shape(k, "alpha"));
      at(support_.bounds, members[k]) = {0, 1};
    }
    support_.shares.push_back(members);
    factors_.push_back(std::make_shared<const DirichletFactor>(members, checked));
  }

  void constrain(Index j) {
    const std::string name = shown(at(file_.names, j));
    require(at(parameters_, j).has_value(), name, " is a share, and cannot be in a constraint");
    require(at(support_.kinds, j) != Support::Kind::circular, name,
            " is circular, so it has no order and cannot be in a constraint");
    constrained_.insert(j);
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
      chains.push_back({row, at(parameters_, row[0])->law.held_to(reach)});
    }
    return chains;
  }

  void add_ordered(const OrderGraph& graph, Index group) {
    // The trials of all groups together draw at most this many values, which takes about a second.
    constexpr Index most_values = 1'000'000;
    constexpr Index most_trials = 100'000;
    const Index trials = std::min(most_trials, most_values / std::ssize(constrained_));
    std::vector<Inequality> inequalities;
    for (const Inequality& pair : file_.inequalities) {
      if (graph.group(pair.less) == group) inequalities.push_back(pair);
    }
    const std::string place = sentence(line_of(file_.source, inequalities[0].line),
                                       ": the constraints on ", shown(at(file_.names, group)));
    factors_.push_back(with_place(place, [&] {
      return std::make_shared<const OrderedFactor>(chains_of(graph, group), inequalities, size(),
                                                   trials);
    }));
  }

  const PriorFile& file_;
  std::vector<std::optional<Scalar>> parameters_;  ///< Empty for a share.
  std::set<Index> constrained_;
  Support support_;
  PriorFactors factors_;
};

}  // namespace condflow::detail
