#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "condflow/posterior/groups/group_formulas.hpp"
#include "condflow/prior/tape.hpp"

namespace condflow::detail {

/// Gives each cell's log-likelihood at `inputs`, which is cells by inputs, and fills its
/// gradient, which comes as zeros of that shape. It may be −∞, and is called from many threads at
/// once.
using GroupLikelihood = std::function<VectorXd(const MatrixXd& inputs, MatrixXd& gradient)>;

/// Evaluates a hierarchy's posterior for one chain. A position lists the coordinates in turn, with
/// a grouped one for every level, and is `centred` or `standard` as in `GroupFormulas`.
class GroupModel {
 public:
  /// All three must outlive it.
  GroupModel(const Hierarchy& hierarchy, const GroupFormulas& formulas,
             const GroupLikelihood& likelihood)
      : hierarchy_(hierarchy),
        formulas_(formulas),
        likelihood_(likelihood),
        tape_(formulas.graph, hierarchy.scopes()),
        inputs_(hierarchy.cells(), std::ssize(hierarchy.input_parameters())) {
    for (const Coordinate& each : formulas.coordinates)
      starts_.push_back(starts_.back() + levels(each.scope));
    std::vector<Formula> of_prior = formulas.values;
    std::vector<Formula> of_standard = all(&Coordinate::to_standard);
    for (const GroupFormulas::Stage& stage : formulas.stages) {
      of_prior.push_back(stage.prior);
      std::vector<Formula> outputs{stage.log_slope};
      for (const GroupFormulas::Pull& pull : stage.pulls) {
        outputs.push_back(at(formulas.coordinates, pull.coordinate).from_standard);
        of_standard.push_back(pull.spread);
      }
      from_standard_.push_back(tape_.program_for(outputs));
    }
    prior_ = tape_.program_for(of_prior);
    to_standard_ = tape_.program_for(of_standard);
    from_values_ = tape_.program_for(all(&Coordinate::from_values));
    for (Index j = 0; j < std::ssize(formulas.values); ++j) {
      if (hierarchy.file().is_covariate(j))
        tape_.value(at(formulas.values, j)) = hierarchy.covariate(j);
    }
  }

  [[nodiscard]] const Hierarchy& hierarchy() const { return hierarchy_; }
  [[nodiscard]] const GroupFormulas& formulas() const { return formulas_; }
  [[nodiscard]] Index stages() const { return std::ssize(formulas_.stages); }
  [[nodiscard]] Index levels(Index scope) const { return hierarchy_.scopes().size(scope); }
  /// Where a coordinate starts in a position.
  [[nodiscard]] Index start_of(Index coordinate) const { return at(starts_, coordinate); }
  [[nodiscard]] Index likelihood_calls() const { return likelihood_calls_; }
  /// To set a pull, or to read its spread after `standard_of`.
  Eigen::ArrayXd& value(Formula formula) { return tape_.value(formula); }

  /// From a position that is standard in the stages from `first` on, and centred before.
  VectorXd centred_of(const VectorXd& position, Index first = 0) {
    scatter(position, &Coordinate::centred);
    for (Index scope = first; scope < stages(); ++scope) {
      for_pulled(scope, [&](const Coordinate& own) { value(own.standard) = value(own.centred); });
      tape_.forward(at(from_standard_, scope));
      for_pulled(scope,
                 [&](const Coordinate& own) { value(own.centred) = value(own.from_standard); });
    }
    return gathered(&Coordinate::centred);
  }

  /// The other way.
  VectorXd standard_of(const VectorXd& centred, Index first = 0) {
    scatter(centred, &Coordinate::centred);
    tape_.forward(to_standard_);
    VectorXd position = gathered(&Coordinate::to_standard);
    for (Index c = 0; c < std::ssize(formulas_.coordinates); ++c) {
      const Index scope = at(formulas_.coordinates, c).scope;
      if (scope < first)
        position.segment(start_of(c), levels(scope)) = centred.segment(start_of(c), levels(scope));
    }
    return position;
  }

  /// From a row of draws.
  VectorXd centred_of_draw(const VectorXd& x) {
    for (Index j = 0; j < std::ssize(formulas_.values); ++j) {
      Eigen::ArrayXd& given = tape_.value(at(formulas_.given_values, j));
      if (const Index first = hierarchy_.column(j, 0); first >= 0)
        given = x.segment(first, given.size());
    }
    tape_.forward(from_values_);
    return gathered(&Coordinate::from_values);
  }

  VectorXd draw_at(const VectorXd& centred) {
    log_prior(centred);
    VectorXd x(std::ssize(hierarchy_.names()));
    for (Index k = 0; k < x.size(); ++k) {
      const Index j = at(hierarchy_.parameter_of(), k);
      x(k) = parameter(
          j, hierarchy_.scopes().first_cell(hierarchy_.scope_of(j), k - hierarchy_.column(j, 0)));
    }
    return x;
  }

  /// Of the centred coordinates. It also sets the point for the members below.
  double log_prior(const VectorXd& centred) {
    scatter(centred, &Coordinate::centred);
    tape_.forward(prior_);
    double sum = 0;
    for (const GroupFormulas::Stage& stage : formulas_.stages) sum += value(stage.prior).sum();
    return sum;
  }

  /// For each level of a scope: its own part of that, and the parts of the levels within it.
  VectorXd level_priors(Index scope) {
    VectorXd sums = constants(levels(scope), 0);
    for (Index inner = scope; inner < stages(); ++inner) {
      if (hierarchy_.scopes().nested(scope, inner))
        sums += by_level(scope, inner, value(at(formulas_.stages, inner).prior));
    }
    return sums;
  }

  /// Adds up a value for each level of `inner`, within the levels of `scope`.
  [[nodiscard]] VectorXd by_level(Index scope, Index inner, const VectorXd& values) const {
    VectorXd sums = constants(levels(scope), 0);
    for (Index g = 0; g < values.size(); ++g)
      sums(hierarchy_.scopes().holder(scope, inner, g)) += values(g);
    return sums;
  }

  /// Of each level of a scope. It is −∞ for all if some input is not finite.
  VectorXd log_likelihoods(Index scope = 0) {
    const Index cells = inputs_.rows();
    for (Index k = 0; k < inputs_.cols(); ++k) {
      const Index j = at(hierarchy_.input_parameters(), k);
      for (Index cell = 0; cell < cells; ++cell) inputs_(cell, k) = parameter(j, cell);
    }
    input_slopes_.setZero(cells, inputs_.cols());
    if (!inputs_.allFinite()) return VectorXd::Constant(levels(scope), -infinity);
    ++likelihood_calls_;
    const VectorXd logs = likelihood_(inputs_, input_slopes_);
    require(logs.size() == cells && input_slopes_.rows() == cells &&
                input_slopes_.cols() == inputs_.cols(),
            "the likelihood must give a value and a row of its gradient for each group");
    return by_level(scope, hierarchy_.cell_scope(), logs);
  }

  /// Of the latest `log_likelihoods` and the priors of the stages from `first` on, by the position
  /// that `centred_of` was given with that stage.
  VectorXd gradient(Index first) {
    seed_with_likelihood();
    for (Index scope = first; scope < stages(); ++scope)
      tape_.slope(at(formulas_.stages, scope).prior) += 1;
    tape_.backward(prior_);
    for (Index scope = stages() - 1; scope >= first; --scope) {
      for_pulled(scope, [&](const Coordinate& own) {
        tape_.slope(own.from_standard) += tape_.slope(own.centred);
      });
      tape_.slope(at(formulas_.stages, scope).log_slope) += 1;
      tape_.backward(at(from_standard_, scope));
    }
    VectorXd slopes = constants(starts_.back(), 0);  // whole numbers have none
    for (Index c = 0; c < std::ssize(formulas_.coordinates); ++c) {
      const Coordinate& own = at(formulas_.coordinates, c);
      const Eigen::ArrayXd& part = tape_.slope(own.scope >= first ? own.standard : own.centred);
      slopes.segment(start_of(c), part.size()) = part;
      tape_.slope(own.standard).setZero();
      tape_.slope(own.centred).setZero();
    }
    return slopes;
  }

  double log_posterior(const VectorXd& standard, VectorXd& slopes) {
    double height = log_prior(centred_of(standard));
    for (const GroupFormulas::Stage& stage : formulas_.stages)
      height += value(stage.log_slope).sum();
    if (std::isfinite(height)) height += log_likelihoods().sum();
    if (!std::isfinite(height)) return -infinity;
    slopes = gradient(0);
    return height;
  }

 private:
  using Coordinate = GroupFormulas::Coordinate;
  using Field = Formula Coordinate::*;

  [[nodiscard]] std::vector<Formula> all(Field field) const {
    std::vector<Formula> formulas;
    for (const Coordinate& each : formulas_.coordinates) formulas.push_back(each.*field);
    return formulas;
  }

  template <std::invocable<const Coordinate&> Visit>
  void for_pulled(Index scope, const Visit& visit) const {
    for (const GroupFormulas::Pull& pull : at(formulas_.stages, scope).pulls)
      visit(at(formulas_.coordinates, pull.coordinate));
  }

  [[nodiscard]] Index level_in(Formula formula, Index cell) const {
    return hierarchy_.scopes().level(formulas_.graph.scope_of(formula), cell);
  }

  /// Rounding does not take it past its bounds.
  double parameter(Index j, Index cell) {
    const Formula own = at(formulas_.values, j);
    const Bounds bounds = at(hierarchy_.one_cell().support().bounds, j);
    return std::min(std::max(value(own)(level_in(own, cell)), bounds.lower), bounds.upper);
  }

  void scatter(const VectorXd& position, Field field) {
    for (Index c = 0; c < std::ssize(formulas_.coordinates); ++c) {
      Eigen::ArrayXd& part = value(at(formulas_.coordinates, c).*field);
      part = position.segment(start_of(c), part.size());
    }
  }

  VectorXd gathered(Field field) {
    VectorXd position(starts_.back());
    for (Index c = 0; c < std::ssize(formulas_.coordinates); ++c) {
      const Eigen::ArrayXd& part = value(at(formulas_.coordinates, c).*field);
      position.segment(start_of(c), part.size()) = part;
    }
    return position;
  }

  void seed_with_likelihood() {
    for (Index k = 0; k < inputs_.cols(); ++k) {
      const Formula own = at(formulas_.values, at(hierarchy_.input_parameters(), k));
      Eigen::ArrayXd& slope = tape_.slope(own);
      for (Index cell = 0; cell < inputs_.rows() && slope.size() > 0; ++cell)
        slope(level_in(own, cell)) += input_slopes_(cell, k);
    }
  }

  const Hierarchy& hierarchy_;
  const GroupFormulas& formulas_;
  const GroupLikelihood& likelihood_;
  Tape tape_;
  std::vector<Index> starts_{0};
  Tape::Program prior_, to_standard_, from_values_;
  std::vector<Tape::Program> from_standard_;  // for each stage
  MatrixXd inputs_;
  MatrixXd input_slopes_;
  Index likelihood_calls_ = 0;
};

}  // namespace condflow::detail
