#pragma once

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "condflow/prior/ordered_factor.hpp"
#include "condflow/prior/prior_graph.hpp"
#include "condflow/prior/prior_law.hpp"

namespace condflow::detail {

/// The law of a prior file: p(x) ∝ Π p(parameter | its parents), where the constraints hold.
class StatedLaw : public PriorLaw {
 public:
  /// `factors` draw the parameters that have a fixed law of their own. `late` are the constraints
  /// that they do not see to, and `bounds` those that hold without them.
  StatedLaw(PriorFile file, std::vector<OrderedFactor> factors, std::vector<Inequality> late,
            std::vector<Bounds> bounds)
      : file_(std::move(file)),
        factors_(std::move(factors)),
        late_(std::move(late)),
        graph_(file_, std::move(bounds)) {
    for (const OrderedFactor& factor : factors_) log_scale_ += factor.log_scale();
    for (const Index k : file_.sequence) {
      const Declaration& declaration = at(file_.declarations, k);
      if (declaration.law.derived) derived_.push_back(declaration.members[0]);
    }
    if (!late_.empty() || file_.has_dependents()) try_out();
  }

  [[nodiscard]] const PriorFile& file() const { return file_; }

  [[nodiscard]] VectorXd draw(Rng& rng) const override {
    for (;;) {
      Attempt attempt = propose(rng);
      if (attempt.accepted) return std::move(attempt.x);
    }
  }

  /// Draws the entries of x that are NaN, given their parents. They must be in no constraint.
  /// Tells whether their laws' arguments allowed it.
  bool complete(VectorXd& x, Rng& rng) const {
    Attempt attempt{std::move(x)};
    std::vector<double> nodes = graph_.blank();
    draw_rest(attempt, nodes, rng);
    x = std::move(attempt.x);
    return attempt.accepted;
  }

  [[nodiscard]] VectorXd log_density(const MatrixXd& x) const override {
    return graph_.log_density(x).array() + log_scale_;
  }

  [[nodiscard]] std::vector<Index> derived() const override { return derived_; }

  void derive(MatrixXd& x) const override {
    if (!derived_.empty()) graph_.derive(derived_, x);
  }

 private:
  struct Attempt {
    VectorXd x;
    bool accepted = false;
    const Declaration* failed = nullptr;
    std::string why{};
    bool plainly_wrong = false;
  };

  /// Among the parameters that have been drawn.
  [[nodiscard]] bool in_order(const VectorXd& x) const {
    return std::none_of(late_.begin(), late_.end(),
                        [&](const Inequality& pair) { return x(pair.less) >= x(pair.greater); });
  }

  [[nodiscard]] Attempt propose(Rng& rng) const {
    Attempt attempt{VectorXd::Constant(std::ssize(file_.names), not_a_number)};
    std::vector<double> nodes = graph_.blank();
    // A seed's draws rest on this order: the fixed joint laws, the other fixed laws, and the rest.
    for (const Declaration& each : file_.declarations) {
      if (each.parents.empty() && is_joint(each.law.name)) graph_.draw(each, attempt.x, nodes, rng);
    }
    for (const OrderedFactor& factor : factors_) factor.draw(attempt.x, rng);
    draw_rest(attempt, nodes, rng);
    return attempt;
  }

  void draw_rest(Attempt& attempt, std::vector<double>& nodes, Rng& rng) const {
    for (const Index k : file_.sequence) {
      try {
        graph_.draw(at(file_.declarations, k), attempt.x, nodes, rng);
      } catch (const std::runtime_error& error) {
        // An argument such as b − a may rely on a constraint.
        if (in_order(attempt.x)) attempt.failed = &at(file_.declarations, k);
        attempt.why = error.what();
        attempt.plainly_wrong = dynamic_cast<const ArgumentError*>(&error) != nullptr;
        return;
      }
    }
    attempt.accepted = in_order(attempt.x);
  }

  /// Finds what ranges cannot, such as a covariance that is not positive definite, and measures how
  /// often the constraints hold. Throws if the arguments go wrong, or if they hardly ever hold.
  void try_out() {
    constexpr Index checks_per_trial = 50;  // Without constraints, 2000 draws are checked.
    constexpr double rare_failures = 0.01;  // Far in a tail, arguments may overflow.
    Index work = std::ssize(file_.names);
    for (const Declaration& step : file_.declarations) {
      if (step.parents.empty()) continue;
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
      throw Error(sentence(line_of(file_.source, failure.failed->line),
                           ": for some values of the other parameters, ", failure.why));
    }
    if (late_.empty()) return;
    require(accepted >= fewest_accepted, line_of(file_.source, late_[0].line),
            ": the constraints almost never hold (in ", accepted, " of ", tried,
            " draws); choose laws that mostly obey them");
    log_scale_ += std::log(real(tried) / real(accepted));
  }

  PriorFile file_;
  std::vector<OrderedFactor> factors_;
  std::vector<Inequality> late_;
  PriorGraph graph_;
  std::vector<Index> derived_;
  double log_scale_ = 0;
};

}  // namespace condflow::detail
