#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "condflow/prior/laws.hpp"
#include "condflow/prior/prior_text.hpp"
#include "condflow/prior/ranges.hpp"

namespace condflow::detail {

/// Finds the bounds and kinds of the parameters that depend on others, and refuses an argument or
/// an operand that can leave its range.
class DependentSupport {
 public:
  /// The support must be right already for the parameters that depend on none.
  DependentSupport(const PriorFile& file, Support& support)
      : file_(file), support_(support), known_(file.names.size()) {}

  void complete() {
    std::vector<Inequality> waiting = file_.inequalities;
    for (const Index k : file_.sequence) {
      const Declaration& declaration = at(file_.declarations, k);
      with_place(line_of(file_.source, declaration.line), [&] { add(declaration); });
      std::erase_if(waiting, [&](const Inequality& pair) {
        const auto& less = at(known_, pair.less);
        const auto& greater = at(known_, pair.greater);
        if (less && greater) ranges_.assume_not_negative(greater->form - less->form);
        return less && greater;
      });
    }
  }

 private:
  struct Quantity {
    LinearForm form;
    bool whole = false;
    /// It takes single values with some probability, so it may well take an end of its range.
    bool discrete = false;
  };

  static Quantity number(double value) { return {{value}, value == std::floor(value), true}; }

  /// A continuous quantity may touch the end of an open range, as a half-normal scale touches 0.
  [[nodiscard]] bool is_positive(const Quantity& x) const {
    const Bounds range = ranges_.of(x.form);
    return range.lower > 0 || (range.lower == 0 && range.upper > 0 && !x.discrete);
  }

  void demand(bool holds, const std::string& what, const Quantity& x) const {
    if (holds) return;
    const Bounds range = ranges_.of(x.form);
    if (range.lower == range.upper) throw Error(sentence(what, ", not ", range.lower));
    throw Error(sentence(what, ", but it can range from ", range.lower, " to ", range.upper,
                         ": truncate the laws of its parameters, as with T[0, ]"));
  }

  Quantity apply(const Operation& f, const Quantity& a, const Quantity& b) {
    const std::string operand = sentence("the argument of ", f.name, " must ");
    if (std::isfinite(f.domain.lower)) {
      const Bounds range = ranges_.of(a.form);
      const bool at_pole =
          a.discrete && (std::isinf(f.value(range.lower, 0)) ||
                         (range.upper == f.domain.upper && range.upper < infinity &&
                          std::isinf(f.value(range.upper, 0))));
      demand(range.lower >= f.domain.lower && range.upper <= f.domain.upper && !at_pole,
             sentence(operand, "lie between ", f.domain.lower, " and ", f.domain.upper), a);
    }
    const bool raises = &f == &operation::power || &f == &operation::pow;
    if (raises && !(b.whole && b.form.weights.empty())) {
      demand(ranges_.of(a.form).lower >= 0,
             "the base of a power must not be negative, unless the power is a whole number", a);
    }
    if ((&f == &operation::divide || &f == &operation::inv) && b.discrete) {
      const Bounds range = ranges_.of(b.form);
      demand(range.lower > 0 || range.upper < 0, "a divisor must not be 0", b);
    }
    const bool rounds = f.whole == Wholeness::always;
    Quantity result{ranges_.apply(f, a.form, b.form),
                    rounds || (f.whole == Wholeness::as_operands && a.whole && b.whole),
                    rounds || (a.discrete && b.discrete)};
    bool finite = std::isfinite(result.form.constant);
    for (const auto& [unknown, weight] : result.form.weights) finite &= std::isfinite(weight);
    require(finite, "the numbers in an expression must be finite");
    return result;
  }

  Quantity quantity(const Expression& expression) {
    return expression.fold(
        [&](const Expression::Term& term) {
          require(std::isfinite(term.number) || expression.is_number(),
                  "the numbers in an expression must be finite");
          return term.parameter < 0 ? number(term.number)
                                    : at(known_, term.parameter).value_or(Quantity());
        },
        [&](const Operation& f, const Quantity& a, const Quantity& b) { return apply(f, a, b); });
  }

  Quantity argument(const WrittenLaw& law, std::size_t k, Role role) {
    Quantity x = quantity(law.arguments[k]);
    const std::string must =
        sentence("argument ", k + 1, " of ", law.name, ", ",
                 shown(expression_text(law.arguments[k], file_.names)), ", must ");
    if (role == Role::scale || role == Role::shape || role == Role::positive_end) {
      demand(is_positive(x), must + "be positive", x);
    }
    if (role == Role::chance) {
      const Bounds range = ranges_.of(x.form);
      demand(range.lower >= -share_tolerance && range.upper <= 1 + share_tolerance,
             must + "lie between 0 and 1", x);
    }
    const std::vector<Expression::Term>& terms = law.arguments[k].terms();
    const bool column =
        terms.size() == 1 && terms[0].parameter >= 0 && file_.is_covariate(terms[0].parameter);
    require((role != Role::whole_end && role != Role::trials) || x.whole || column, must,
            "be a whole number");
    return x;
  }

  void add(const Declaration& declaration) {
    const WrittenLaw& law = declaration.law;
    if (law.derived) return add_derived(declaration.members[0], quantity(law.arguments[0]));
    if (!declaration.parents.empty() && !is_joint(law.name)) return add_scalars(declaration);
    const std::size_t size = declaration.members.size();
    for (std::size_t k = 0; k < law.arguments.size() && !declaration.parents.empty(); ++k) {
      const bool is_variance = k >= size && (k - size) % (size + 1) == 0;
      argument(law, k, law.name != multi_normal_name || is_variance ? Role::scale : Role::location);
    }
    LinearForm unshared{1};
    for (const Index j : declaration.members) {
      const LinearForm form = add_unknown(j);
      if (law.name != dirichlet_name) continue;
      unshared = unshared - form;
      ranges_.assume_not_negative(unshared);
    }
    ranges_.assume_not_negative(unshared.times(-1));
  }

  LinearForm add_unknown(Index j) {
    const bool whole = at(support_.kinds, j) == Support::Kind::whole;
    return at(known_, j)
        .emplace(Quantity{ranges_.unknown(at(support_.bounds, j)), whole,
                          whole || file_.is_covariate(j)})
        .form;
  }

  void set_support(Index j, Bounds bounds, bool whole) {
    if (whole) bounds = whole_part(bounds);
    const Bounds drawn = overlap(bounds, interior({}));
    require(drawn.lower < drawn.upper, shown(at(file_.names, j)),
            " has only one value, and a constant is not a parameter");
    at(support_.bounds, j) = bounds;
    at(support_.kinds, j) = whole ? Support::Kind::whole : Support::Kind::continuous;
  }

  void add_derived(Index j, const Quantity& x) {
    set_support(j, ranges_.of(x.form), x.whole);
    at(known_, j) = x;
  }

  void add_scalars(const Declaration& declaration) {
    const WrittenLaw& law = declaration.law;
    const NamedLaw& named = law_named(law.name, law.arguments.size());
    std::vector<Quantity> lowers{number(named.values.lower), quantity(law.lower)};
    std::vector<Quantity> uppers{number(named.values.upper), quantity(law.upper)};
    if (named.takes_list()) uppers[0] = number(real(std::ssize(law.arguments)));
    for (std::size_t k = 0; k < law.arguments.size(); ++k) {
      const Quantity x = argument(law, k, named.argument(k).role);
      if (named.has_ends()) (k == 0 ? lowers : uppers)[0] = x;
      if (named.counts_trials() && k == 0) uppers[0] = x;
    }
    Bounds bounds;
    for (std::size_t low = 0; low < 2; ++low) {
      for (std::size_t high = 0; high < 2; ++high) {
        const Quantity width{uppers[high].form - lowers[low].form, false,
                             uppers[high].discrete && lowers[low].discrete};
        demand(is_positive(width),
               low + high == 0
                   ? sentence("the upper end of ", law.name, " less the lower must be positive")
                   : "the width that the truncation leaves must be positive",
               width);
        bounds = overlap(bounds,
                         {ranges_.of(lowers[low].form).lower, ranges_.of(uppers[high].form).upper});
      }
    }
    for (const Index j : declaration.members) {
      set_support(j, bounds, named.kind == Support::Kind::whole);
      const LinearForm x = add_unknown(j);
      for (const Quantity& end : lowers) {
        if (!end.form.weights.empty()) ranges_.assume_not_negative(x - end.form);
      }
      for (const Quantity& end : uppers) {
        if (!end.form.weights.empty()) ranges_.assume_not_negative(end.form - x);
      }
    }
  }

  const PriorFile& file_;
  Support& support_;
  Ranges ranges_;
  std::vector<std::optional<Quantity>> known_;
};

}  // namespace condflow::detail
