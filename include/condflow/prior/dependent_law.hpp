#pragma once

#include <algorithm>
#include <cmath>
#include <exception>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "condflow/prior/joint_laws.hpp"
#include "condflow/prior/ordered_factor.hpp"

namespace condflow::detail {

/// The law at arguments that were computed. A shape too small to work with is raised, and a chance
/// that has rounded to 0 or 1 is moved just inside.
inline TruncatedLaw law_at(const NamedLaw& law, std::vector<double> arguments, Bounds truncation) {
  const Bounds chances = interior({0, 1});
  for (std::size_t k = 0; k < arguments.size(); ++k) {
    double& value = arguments[k];
    if (law.role(k) == Role::shape) value = std::max(value, allowed_shapes.lower);
    if (law.role(k) == Role::chance) value = std::clamp(value, chances.lower, chances.upper);
  }
  return {law.make({law.name, arguments}), truncation, TruncatedLaw::Untried{}};
}

/// Some parameters of one law.
class RepeatedFactor : public PriorFactor {
 public:
  /// The members must outlive it.
  RepeatedFactor(const std::vector<Index>& members, TruncatedLaw law)
      : members_(members), law_(std::move(law)) {}

  void draw(VectorXd& x, Rng& rng) const override {
    for (const Index j : members_) x(j) = law_.draw(rng);
  }
  void add_log_density(const MatrixXd& x, VectorXd& sum) const override {
    const Bounds bounds = law_.bounds();
    for (const Index j : members_) {
      for (Index i = 0; i < x.rows(); ++i) {
        sum(i) += is_possible(x(i, j), bounds, law_.kind()) ? law_.log_density(x(i, j)) : -infinity;
      }
    }
  }

 private:
  const std::vector<Index>& members_;
  TruncatedLaw law_;
};

/// The law of a declaration's members, given its parents in x. Throws if there is none.
inline std::shared_ptr<const PriorFactor> factor_given(const Declaration& declaration,
                                                       const VectorXd& x) {
  const WrittenLaw& law = declaration.law;
  std::vector<double> arguments = values_of(law.arguments, x);
  for (double& value : arguments) {
    require(std::isfinite(value), "an argument of ", law.name, " is ", value);
    if (law.name == dirichlet_name) value = std::max(value, allowed_shapes.lower);
  }
  if (is_joint(law)) return joint_factor(declaration, arguments);
  const NamedLaw& named = law_named(law.name, arguments.size());
  return std::make_shared<const RepeatedFactor>(
      declaration.members, law_at(named, std::move(arguments), {law.lower(x), law.upper(x)}));
}

/// Sets a derived quantity in x. Neither rounding nor overflow takes it past its bounds.
inline void derive_in(VectorXd& x, const Declaration& declaration,
                      const std::vector<Bounds>& bounds) {
  const Index j = declaration.members[0];
  const Bounds room = overlap(at(bounds, j), interior({}));
  x(j) = std::min(std::max(declaration.law.arguments[0](x), room.lower), room.upper);
}

/// p(x) ∝ p(independent parameters) Π p(members | parents), where the constraints hold.
class DependentLaw : public PriorLaw {
 public:
  /// `late` are the constraints that `independent` does not see to, and `bounds` those that hold
  /// without them. Throws if trials show that a law's arguments go wrong, or that the constraints
  /// hardly ever hold.
  DependentLaw(const PriorFile& file, std::shared_ptr<const PriorLaw> independent,
               std::vector<Inequality> late, std::vector<Bounds> bounds)
      : independent_(std::move(independent)), late_(std::move(late)), bounds_(std::move(bounds)) {
    for (const Index k : file.sequence) {
      const Declaration& declaration = at(file.declarations, k);
      if (!declaration.parents.empty()) steps_.push_back(declaration);
      if (declaration.law.derived) derived_.push_back(declaration.members[0]);
    }
    try_out(file);
  }

  [[nodiscard]] VectorXd draw(Rng& rng) const override {
    for (;;) {
      Attempt attempt = propose(rng);
      if (attempt.accepted) return std::move(attempt.x);
    }
  }

  [[nodiscard]] VectorXd log_density(const MatrixXd& x) const override {
    VectorXd sum = independent_->log_density(x);
    for (Index i = 0; i < x.rows(); ++i) {
      if (sum(i) > -infinity) sum(i) += log_scale_ + log_given_parents(x.row(i));
    }
    return sum;
  }

  [[nodiscard]] std::vector<Index> derived() const override { return derived_; }

  void derive(MatrixXd& x) const override {
    for (Index i = 0; i < x.rows(); ++i) {
      VectorXd point = x.row(i);
      for (const Declaration& step : steps_) {
        if (step.law.derived) derive_in(point, step, bounds_);
      }
      x.row(i) = point;
    }
  }

 private:
  struct Attempt {
    VectorXd x;
    bool accepted = false;
    const Declaration* failed = nullptr;
    std::string why{};
    bool plainly_wrong = false;
  };

  /// Among the parameters that are `known`.
  template <std::predicate<Index> Known>
  [[nodiscard]] bool in_order(const VectorXd& x, const Known& known) const {
    return std::all_of(late_.begin(), late_.end(), [&](const Inequality& pair) {
      return !known(pair.less) || !known(pair.greater) || x(pair.less) < x(pair.greater);
    });
  }
  [[nodiscard]] bool in_order(const VectorXd& x) const {
    return in_order(x, [](Index) { return true; });
  }

  static double log_density_of(const PriorFactor& factor, const VectorXd& x) {
    VectorXd sum = VectorXd::Zero(1);
    factor.add_log_density(x.transpose(), sum);
    return sum(0);
  }

  [[nodiscard]] double log_given_parents(VectorXd x) const {
    double sum = 0;
    for (const Declaration& step : steps_) {
      if (step.law.derived) {
        derive_in(x, step, bounds_);
        if (std::isnan(x(step.members[0]))) return -infinity;
        continue;
      }
      try {
        sum += log_density_of(*factor_given(step, x), x);
      } catch (const std::runtime_error&) {
        return -infinity;  // No draw has such parents.
      }
      if (!(sum > -infinity)) return -infinity;
    }
    return in_order(x) ? sum : -infinity;
  }

  [[nodiscard]] Attempt propose(Rng& rng) const {
    Attempt attempt{independent_->draw(rng)};
    VectorXd& x = attempt.x;
    for (const Declaration& step : steps_) {
      for (const Index j : step.members) x(j) = not_a_number;
    }
    for (const Declaration& step : steps_) {
      try {
        take(step, x, rng);
      } catch (const std::runtime_error& error) {
        // An argument such as b − a may rely on a constraint.
        if (in_order(x, [&](Index j) { return !std::isnan(x(j)); })) attempt.failed = &step;
        attempt.why = error.what();
        attempt.plainly_wrong = dynamic_cast<const ArgumentError*>(&error) != nullptr;
        return attempt;
      }
    }
    attempt.accepted = in_order(x);
    return attempt;
  }

  void take(const Declaration& step, VectorXd& x, Rng& rng) const {
    if (step.law.derived) {
      derive_in(x, step, bounds_);
      return require(!std::isnan(x(step.members[0])), "the formula has no value");
    }
    const auto factor = factor_given(step, x);
    factor->draw(x, rng);
    for (const Index j : step.members) {
      x(j) = std::clamp(x(j), at(bounds_, j).lower, at(bounds_, j).upper);
    }
    require(std::isfinite(log_density_of(*factor, x)),
            "the law is too narrow or too wide for the precision of a double");
  }

  /// Finds what ranges cannot, such as a covariance that is not positive definite, and measures how
  /// often the constraints hold.
  void try_out(const PriorFile& file) {
    constexpr Index checks_per_trial = 50;  // Without constraints, 2000 draws are checked.
    constexpr double rare_failures = 0.01;  // Far in a tail, arguments may overflow.
    Index work = std::ssize(bounds_);
    for (const Declaration& step : steps_) {
      constexpr Index terms_per_value = 10;  // that take as long as a draw
      for (const Expression& each : step.law.expressions()) {
        work += std::ssize(each.terms()) / terms_per_value;
      }
    }
    const Index trials =
        std::max(2 * fewest_accepted, trials_of(work) / (late_.empty() ? checks_per_trial : 1));
    Rng rng(0);
    Index tried = 0;
    Index accepted = 0;
    Index failures = 0;
    Attempt failure;
    for (; tried < trials && accepted < enough_accepted && !failure.plainly_wrong; ++tried) {
      Attempt attempt = propose(rng);
      accepted += attempt.accepted ? 1 : 0;
      if (attempt.failed == nullptr) continue;
      ++failures;
      failure = std::move(attempt);
    }
    if (failure.failed != nullptr &&
        (failure.plainly_wrong || real(failures) > rare_failures * real(accepted))) {
      throw Error(sentence(line_of(file.source, failure.failed->line),
                           ": for some values of the other parameters, ", failure.why));
    }
    if (late_.empty()) return;
    require(accepted >= fewest_accepted, line_of(file.source, late_[0].line),
            ": the constraints almost never hold (in ", accepted, " of ", tried,
            " draws); choose laws that mostly obey them");
    log_scale_ = std::log(real(tried) / real(accepted));
  }

  std::shared_ptr<const PriorLaw> independent_;
  std::vector<Inequality> late_;
  std::vector<Bounds> bounds_;
  std::vector<Declaration> steps_;  ///< Each after those of its parents.
  std::vector<Index> derived_;
  double log_scale_ = 0;
};

}  // namespace condflow::detail
