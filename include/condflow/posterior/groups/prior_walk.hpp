#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "condflow/coordinates/remainder.hpp"
#include "condflow/posterior/groups/law_formulas.hpp"
#include "condflow/prior/hierarchy.hpp"

namespace condflow::detail {

/// Goes through a prior's parameters as formulas, each after those that its law names. The caller
/// chooses each one's value, given its law and the room that the earlier ones leave it. Derived
/// quantities and last shares follow by themselves.
class PriorWalk {
 public:
  using Choice = std::function<Formula(Index, const LawFormulas&, const Interval<Formula>&)>;

  /// `zero` tells the graph.
  PriorWalk(const Hierarchy& hierarchy, Formula zero, Choice choose)
      : file_(hierarchy.file()),
        bounds_(hierarchy.one_group().support().bounds),
        zero_(zero),
        choose_(std::move(choose)),
        values_(file_.names.size()) {
    for (const Index k : file_.sequence) add(at(file_.declarations, k));
  }

  /// One for each parameter.
  [[nodiscard]] const std::vector<Formula>& values() const { return values_; }

 private:
  [[nodiscard]] bool placed(Index j) const { return at(values_, j).graph != nullptr; }

  [[nodiscard]] Formula formula(const Expression& expression) const {
    return expression.fold(
        [&](const Expression::Term& term) {
          return term.parameter < 0 ? zero_.number(term.number) : at(values_, term.parameter);
        },
        [](const Operation& f, Formula a, Formula b) { return a.with(f, b); });
  }

  void add(const Declaration& declaration) {
    const WrittenLaw& written = declaration.law;
    LawFormulas law{written.name, {}, formula(written.lower), formula(written.upper)};
    for (const Expression& argument : written.arguments) law.arguments.push_back(formula(argument));
    if (written.derived) {
      at(values_, declaration.members[0]) = law.arguments[0];
    } else if (written.name == dirichlet_name) {
      add_shares(declaration.members, law);
    } else if (written.name == multi_normal_name) {
      add_normals(declaration.members, law);
    } else {
      const bool has_ends = law_named(law.name, law.arguments.size()).has_ends();
      for (const Index j : declaration.members) {
        place(j, law, {law.lower, has_ends ? law.arguments[0] : law.lower},
              {law.upper, has_ends ? law.arguments[1] : law.upper});
      }
    }
  }

  void add_shares(const std::vector<Index>& members, LawFormulas law) {
    const std::vector<Formula> alphas = law.arguments;
    const Total total = total_of_shares(members);
    for (std::size_t k = 0; k < members.size(); ++k) {
      const Formula stick = Remainder(total, k, [&](Index j) {
                              return placed(j);
                            }).given([&](Index j) { return at(values_, j); }, zero_);
      if (k + 1 == members.size()) {
        at(values_, members[k]) = stick;
        return;
      }
      law.arguments = {alphas[k], zero_, stick};
      for (std::size_t l = members.size() - 1; l > k; --l) law.arguments[1] += alphas[l];
      place(members[k], law, {}, {stick});
    }
  }

  /// With L Lᵀ the covariance, xₖ is normal around μₖ + Σ Lₖₗ zₗ, with the spread Lₖₖ.
  void add_normals(const std::vector<Index>& members, LawFormulas law) {
    const Index size = std::ssize(members);
    std::vector<Formula> means(law.arguments.begin(), law.arguments.begin() + size);
    FormulaMatrix covariance;
    for (auto row = law.arguments.begin() + size; row != law.arguments.end(); row += size) {
      covariance.emplace_back(row, row + size);
    }
    const FormulaMatrix root = cholesky_of(std::move(covariance));
    law.name = "normal";
    for (std::size_t k = 0; k < members.size(); ++k) {
      law.arguments = {means[k], root[k][k]};
      place(members[k], law, {}, {});
      const Formula z = (at(values_, members[k]) - means[k]) / root[k][k];
      for (std::size_t l = k + 1; l < members.size(); ++l) means[l] += root[l][k] * z;
    }
  }

  /// Adds the placed parameters that constraints put on one side of j, directly or through others.
  void add_beyond(Index j, Index Inequality::*own, Index Inequality::*other,
                  std::vector<Formula>& ends) const {
    std::vector<Index> reached{j};
    for (std::size_t k = 0; k < reached.size(); ++k) {
      if (k > 0 && placed(reached[k])) {
        ends.push_back(at(values_, reached[k]));
        continue;
      }
      for (const Inequality& pair : file_.inequalities) {
        if (pair.*own == reached[k] &&
            std::count(reached.begin(), reached.end(), pair.*other) == 0) {
          reached.push_back(pair.*other);
        }
      }
    }
  }

  /// Ends that are numbers are in the support's bounds already.
  void place(Index j, const LawFormulas& law, std::vector<Formula> lowers,
             std::vector<Formula> uppers) {
    add_beyond(j, &Inequality::greater, &Inequality::less, lowers);
    add_beyond(j, &Inequality::less, &Inequality::greater, uppers);
    const auto tightest = [&](double bound, const std::vector<Formula>& ends, const Operation& f) {
      std::optional<Formula> result;
      if (std::isfinite(bound)) result = zero_.number(bound);
      for (const Formula& end : ends) {
        if (!end.is_constant()) result = result ? result->with(f, end) : end;
      }
      return result;
    };
    at(values_, j) = choose_(j, law,
                             {tightest(at(bounds_, j).lower, lowers, operation::max),
                              tightest(at(bounds_, j).upper, uppers, operation::min)});
  }

  const PriorFile& file_;
  const std::vector<Bounds>& bounds_;
  Formula zero_;
  Choice choose_;
  std::vector<Formula> values_;
};

}  // namespace condflow::detail
