#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "condflow/posterior/groups/group_formulas.hpp"
#include "condflow/prior/tape.hpp"

namespace condflow::detail {

/// Gives each group's log-likelihood at `inputs`, which is levels by inputs, and fills its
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
        tape_(formulas.graph, groups()),
        inputs_(groups(), std::ssize(hierarchy.input_parameters())) {
    for (const Coordinate& each : formulas.coordinates) {
      starts_.push_back(starts_.back() + (each.grouped ? groups() : 1));
    }
    std::vector<Formula> outputs = formulas.values;
    outputs.insert(outputs.end(), {formulas.shared_prior, formulas.group_prior});
    prior_ = tape_.program_for(outputs);
    outputs = all(&Coordinate::from_standard);
    outputs.push_back(formulas.log_slope);
    from_standard_ = tape_.program_for(outputs);
    outputs = all(&Coordinate::to_standard);
    for (const GroupFormulas::Pull& pull : formulas.pulls) outputs.push_back(pull.spread);
    to_standard_ = tape_.program_for(outputs);
    from_values_ = tape_.program_for(all(&Coordinate::from_values));
  }

  [[nodiscard]] const Hierarchy& hierarchy() const { return hierarchy_; }
  [[nodiscard]] const GroupFormulas& formulas() const { return formulas_; }
  [[nodiscard]] Index groups() const { return std::ssize(hierarchy_.levels()); }
  /// Where a coordinate starts in a position.
  [[nodiscard]] Index start_of(Index coordinate) const { return at(starts_, coordinate); }
  [[nodiscard]] Index likelihood_calls() const { return likelihood_calls_; }
  /// To set a pull, or to read its spread after `standard_of`.
  Eigen::ArrayXd& value(Formula formula) { return tape_.value(formula); }

  VectorXd centred_of(const VectorXd& standard) {
    return converted(standard, &Coordinate::standard, from_standard_, &Coordinate::from_standard);
  }
  VectorXd standard_of(const VectorXd& centred) {
    return converted(centred, &Coordinate::centred, to_standard_, &Coordinate::to_standard);
  }

  /// From a row of draws.
  VectorXd centred_of_draw(const VectorXd& x) {
    for (Index j = 0; j < std::ssize(formulas_.values); ++j) {
      Eigen::ArrayXd& given = tape_.value(at(formulas_.given_values, j));
      given = x.segment(hierarchy_.column(j, 0), given.size());
    }
    tape_.forward(from_values_);
    return gathered(&Coordinate::from_values, &Tape::value);
  }

  VectorXd draw_at(const VectorXd& centred) {
    log_prior(centred);
    VectorXd x(std::ssize(hierarchy_.names()));
    for (Index k = 0; k < x.size(); ++k) {
      const Index j = at(hierarchy_.parameter_of(), k);
      x(k) = parameter(j, at(hierarchy_.group_of(), k));
    }
    return x;
  }

  /// Of the centred coordinates. It also sets the point for the members below.
  double log_prior(const VectorXd& centred) {
    scatter(centred, &Coordinate::centred, &Tape::value);
    tape_.forward(prior_);
    return tape_.value(formulas_.shared_prior)(0) + group_priors().sum();
  }

  [[nodiscard]] const Eigen::ArrayXd& group_priors() { return tape_.value(formulas_.group_prior); }

  /// Of each group. It is −∞ for all if some input is not finite.
  VectorXd log_likelihoods() {
    for (Index k = 0; k < inputs_.cols(); ++k) {
      const Index j = at(hierarchy_.input_parameters(), k);
      for (Index g = 0; g < groups(); ++g) inputs_(g, k) = parameter(j, g);
    }
    input_slopes_.setZero(groups(), inputs_.cols());
    if (!inputs_.allFinite()) return VectorXd::Constant(groups(), -infinity);
    ++likelihood_calls_;
    VectorXd logs = likelihood_(inputs_, input_slopes_);
    require(logs.size() == groups() && input_slopes_.rows() == groups() &&
                input_slopes_.cols() == inputs_.cols(),
            "the likelihood must give a value and a row of its gradient for each group");
    return logs;
  }

  /// Of the latest `log_likelihoods`, by the centred coordinates.
  VectorXd likelihood_gradient() {
    seed_with_likelihood();
    tape_.backward(prior_);
    return taken_slopes(&Coordinate::centred);
  }

  double log_posterior(const VectorXd& standard, VectorXd& gradient) {
    double height = log_prior(centred_of(standard)) + tape_.value(formulas_.log_slope).sum();
    if (std::isfinite(height)) height += log_likelihoods().sum();
    if (!std::isfinite(height)) return -infinity;
    seed_with_likelihood();
    tape_.slope(formulas_.shared_prior) += 1;
    tape_.slope(formulas_.group_prior) += 1;
    tape_.backward(prior_);
    scatter(taken_slopes(&Coordinate::centred), &Coordinate::from_standard, &Tape::slope);
    tape_.slope(formulas_.log_slope) += 1;
    tape_.backward(from_standard_);
    gradient = taken_slopes(&Coordinate::standard);
    return height;
  }

 private:
  using Coordinate = GroupFormulas::Coordinate;
  using Field = Formula Coordinate::*;
  using Store = Eigen::ArrayXd& (Tape::*)(Formula);

  [[nodiscard]] std::vector<Formula> all(Field field) const {
    std::vector<Formula> formulas;
    for (const Coordinate& each : formulas_.coordinates) formulas.push_back(each.*field);
    return formulas;
  }

  /// Rounding does not take it past its bounds.
  double parameter(Index j, Index group) {
    const Eigen::ArrayXd& values = tape_.value(at(formulas_.values, j));
    const Bounds bounds = at(hierarchy_.one_group().support().bounds, j);
    return std::min(std::max(values(values.size() > 1 ? group : 0), bounds.lower), bounds.upper);
  }

  void scatter(const VectorXd& position, Field field, Store store) {
    for (Index c = 0; c < std::ssize(formulas_.coordinates); ++c) {
      Eigen::ArrayXd& part = (tape_.*store)(at(formulas_.coordinates, c).*field);
      part = position.segment(start_of(c), part.size());
    }
  }

  VectorXd gathered(Field field, Store store) {
    VectorXd position = VectorXd::Zero(starts_.back());
    for (Index c = 0; c < std::ssize(formulas_.coordinates); ++c) {
      const Eigen::ArrayXd& part = (tape_.*store)(at(formulas_.coordinates, c).*field);
      position.segment(start_of(c), part.size()) = part;
    }
    return position;
  }

  VectorXd converted(const VectorXd& position, Field from, const Tape::Program& program, Field to) {
    scatter(position, from, &Tape::value);
    tape_.forward(program);
    return gathered(to, &Tape::value);
  }

  /// Clears them. Whole numbers have none.
  VectorXd taken_slopes(Field field) {
    VectorXd slopes = gathered(field, &Tape::slope);
    for (const Coordinate& each : formulas_.coordinates) tape_.slope(each.*field).setZero();
    return slopes;
  }

  void seed_with_likelihood() {
    for (Index k = 0; k < inputs_.cols(); ++k) {
      Eigen::ArrayXd& slope =
          tape_.slope(at(formulas_.values, at(hierarchy_.input_parameters(), k)));
      if (slope.size() == groups()) {
        slope += input_slopes_.col(k).array();
      } else if (slope.size() == 1) {
        slope(0) += input_slopes_.col(k).sum();
      }
    }
  }

  const Hierarchy& hierarchy_;
  const GroupFormulas& formulas_;
  const GroupLikelihood& likelihood_;
  Tape tape_;
  std::vector<Index> starts_{0};
  Tape::Program prior_, from_standard_, to_standard_, from_values_;
  MatrixXd inputs_;
  MatrixXd input_slopes_;
  Index likelihood_calls_ = 0;
};

}  // namespace condflow::detail
