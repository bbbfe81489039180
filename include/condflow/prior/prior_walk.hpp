#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "condflow/prior/prior_file.hpp"

namespace condflow::detail {

/// Arguments that are wrong by more than rounding, underflow or overflow could explain.
struct ArgumentError : Error {
  using Error::Error;
};

/// The law of one parameter, given those before it.
struct Conditional {
  const NamedLaw* named = nullptr;  ///< Null for a derived quantity.
  std::vector<Formula> arguments{};
  Formula lower = -infinity;  ///< Of the truncation.
  Formula upper = infinity;
  std::optional<Formula> implied{};  ///< The value of a derived quantity, or of a last share.

  /// The ends of its values that are not numbers. Those that are lie in the prior's `Support`.
  std::vector<Formula> lower_ends{};
  std::vector<Formula> upper_ends{};

  /// For x between the ends.
  [[nodiscard]] Formula log_density(Formula x) const {
    const Formula whole_law = named->log_density(x, arguments);
    if (lower == -infinity && upper == infinity) return whole_law;
    std::vector<Formula> operands{lower, upper};
    operands.insert(operands.end(), arguments.begin(), arguments.end());
    const auto log_mass = [law = named](Doubles a) {
      return TruncatedLaw(law_at(*law, a.subspan(2)), {a[0], a[1]}, TruncatedLaw::Untried{})
          .log_mass();
    };
    return whole_law - computed(log_mass, operands);
  }

  /// 0 for x between the ends, and else −∞.
  [[nodiscard]] Formula log_inside(Formula x) const {
    Formula sum = 0;
    for (const Formula& end : lower_ends) sum += barrier(x - end);
    for (const Formula& end : upper_ends) sum += barrier(end - x);
    return sum;
  }
};

/// Turns a prior file into formulas, one parameter at a time and each after those that its law
/// names. The caller chooses the formula that stands for each parameter.
class PriorWalk {
 public:
  /// Nothing for a parameter that is yet to come.
  using Values = std::vector<std::optional<Formula>>;
  using Choice =
      std::function<Formula(Index parameter, const Conditional& law, const Values& earlier)>;

  /// A parent's value, as the law of a parameter sees it.
  using View = std::function<Formula(Formula value, Index parameter)>;

  PriorWalk(const PriorFile& file, Choice choose, View view = {})
      : file_(file),
        choose_(std::move(choose)),
        view_(std::move(view)),
        values_(file.names.size()),
        law_of_(file.names.size()) {
    for (const Index k : file.sequence) {
      const Declaration& declaration = at(file.declarations, k);
      with_place(line_of(file.source, declaration.line), [&] { add(declaration); });
    }
  }

  [[nodiscard]] Formula value(Index j) const { return *at(values_, j); }
  [[nodiscard]] const Conditional& law(Index j) const { return at(laws_, at(law_of_, j)); }

  /// 0 where the constraints hold, and else −∞.
  [[nodiscard]] Formula log_in_order() const {
    Formula sum = 0;
    for (const Inequality& pair : file_.inequalities) {
      sum += barrier(-step(value(pair.less) - value(pair.greater)));
    }
    return sum;
  }

 private:
  [[nodiscard]] Formula formula(const Expression& expression, const Declaration& within) const {
    return expression.fold(
        [&](const Expression::Term& term) {
          if (term.parameter < 0) return Formula(term.number);
          return view_ ? view_(value(term.parameter), within.members[0]) : value(term.parameter);
        },
        [](const Operation& f, Formula a, Formula b) { return a.with(f, b); });
  }

  /// Where a law has parents, a shape that is too small to work with is raised, and a chance that
  /// has rounded to 0 or 1 is moved just inside.
  static Formula usable(Formula x, Role role) {
    const Bounds chances = interior({0, 1});
    if (role == Role::shape) return max(x, allowed_shapes.lower);
    return role == Role::chance ? min(max(x, chances.lower), chances.upper) : x;
  }

  void place(const std::vector<Index>& members, Conditional own) {
    std::erase_if(own.lower_ends, std::mem_fn(&Formula::is_number));
    std::erase_if(own.upper_ends, std::mem_fn(&Formula::is_number));
    for (const Index j : members) {
      at(values_, j) = choose_(j, own, values_);
      at(law_of_, j) = std::ssize(laws_);
    }
    laws_.push_back(std::move(own));
  }

  void add(const Declaration& declaration) {
    const WrittenLaw& written = declaration.law;
    std::vector<Formula> a;
    for (const Expression& argument : written.arguments)
      a.push_back(formula(argument, declaration));
    if (written.derived) return place(declaration.members, {.implied = a[0]});
    if (written.name == multi_normal_name) return add_normals(declaration.members, a);
    if (written.name == lkj_name)
      return add_correlations(declaration.members, usable(a[0], Role::shape));
    const bool shares = written.name == dirichlet_name;
    const NamedLaw& named = shares ? laws::share : law_named(written.name, a.size());
    for (std::size_t k = 0; k < a.size() && !declaration.parents.empty(); ++k) {
      a[k] = usable(a[k], named.argument(shares ? 0 : k).role);
    }
    if (shares) return add_shares(declaration.members, a);
    Conditional own{&named, a, formula(written.lower, declaration),
                    formula(written.upper, declaration)};
    own.lower_ends = {own.lower, named.has_ends() ? a[0] : 0};
    own.upper_ends = {own.upper, named.has_ends() ? a[1] : named.counts_trials() ? a[0] : 0};
    place(declaration.members, std::move(own));
  }

  void add_shares(const std::vector<Index>& members, Formulas alphas) {
    std::vector<Formula> later(members.size());
    for (std::size_t k = members.size(); k-- > 0;) {
      if (alphas[k].is_number()) laws::share.check_argument(0, alphas[k].number);
      if (k > 0) later[k - 1] = later[k] + alphas[k];
    }
    Formula stick = 1;
    for (std::size_t k = 0; k < members.size(); ++k) {
      Conditional own{&laws::share, {alphas[k], later[k], stick}};
      if (k + 1 == members.size()) own.implied = stick;
      place({members[k]}, std::move(own));
      stick -= value(members[k]);
    }
  }

  /// The entries above the diagonal, row after row. With R = L Lᵀ, each sets one more entry of L
  /// through a partial correlation, and those are independent (Lewandowski et al. 2009).
  void add_correlations(const std::vector<Index>& members, Formula eta) {
    const std::size_t side = matrix_side(members.size());
    std::vector<std::vector<Formula>> root(side);  // L
    std::vector<Formula> unexplained(side, 1);
    auto member = members.begin();
    for (std::size_t i = 0; i < side; ++i) {
      for (std::size_t j = i + 1; j < side; ++j, ++member) {
        const Formula centre = -less_products(0, Formulas(root[i]).first(i), root[j]);
        const Formula reach = sqrt(unexplained[i] * unexplained[j]);
        Conditional own{
            &laws::correlation,
            {centre - reach, centre + reach, eta + 0.5 * static_cast<double>(side - 2 - i)}};
        own.lower_ends = {own.arguments[0]};
        own.upper_ends = {own.arguments[1]};
        place({*member}, std::move(own));
        root[j].push_back((value(*member) - centre) / sqrt(unexplained[i]));
        unexplained[j] -= square(root[j].back());
      }
    }
  }

  /// `given` holds the means, and then the rows of the covariance C. Given xₖ, each later mean μₗ
  /// gains w (xₖ − μₖ) and each Cₗₘ loses w Cₘₖ, where w = Cₗₖ / Cₖₖ.
  void add_normals(const std::vector<Index>& members, const std::vector<Formula>& given) {
    const auto entry = [&](std::size_t l, std::size_t m) { return (l + 1) * members.size() + m; };
    std::vector<Formula> a = given;
    std::vector<Formula> covariances = given;
    for (std::size_t k = 0; k < members.size(); ++k) {
      // What the earlier members leave of Cₗₖ. Row l of `a` holds their w.
      const auto left = [&](std::size_t l) {
        return less_products(given[entry(l, k)], Formulas(a).subspan(entry(l, 0), k),
                             Formulas(covariances).subspan(entry(k, 0), k));
      };
      const Formula variance = left(k);
      for (std::size_t m = 0; m < k; ++m) {
        computed(check_symmetric, std::array{given[entry(k, m)], given[entry(m, k)],
                                             given[entry(k, k)], given[entry(m, m)]});
      }
      computed(check_positive, std::array{variance, given[entry(k, k)]});
      place({members[k]}, {&laws::normal, {a[k], sqrt(variance)}});
      for (std::size_t l = k + 1; l < members.size(); ++l) {
        covariances[entry(l, k)] = left(l);
        a[entry(l, k)] = covariances[entry(l, k)] / variance;
        a[l] += a[entry(l, k)] * (value(members[k]) - a[k]);
      }
    }
  }

  static constexpr double rounding = 1e-5;  // of a correlation that was written with six digits

  /// Of two covariances that mirror each other, and their two variances. It only throws.
  static double check_symmetric(Doubles c) {
    if (!(std::abs(c[0] - c[1]) > rounding * std::sqrt(c[2]) * std::sqrt(c[3]))) return 0;
    throw ArgumentError("the covariance of multi_normal must be symmetric");
  }

  /// Of a variance given the earlier members, and as it was written. It only throws.
  static double check_positive(Doubles c) {
    constexpr const char* wrong = "the covariance of multi_normal must be positive definite";
    if (c[0] < -rounding * c[1]) throw ArgumentError(wrong);
    require(c[0] > 0 && std::isfinite(c[0]), wrong);
    return 0;
  }

  const PriorFile& file_;
  Choice choose_;  ///< Only the constructor calls these two.
  View view_;
  Values values_;
  std::vector<Conditional> laws_;
  std::vector<Index> law_of_;
};

}  // namespace condflow::detail
