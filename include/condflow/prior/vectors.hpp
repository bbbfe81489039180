#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "condflow/prior/expression.hpp"
#include "condflow/prior/names.hpp"

// Arithmetic on ranges and lists. It is spelt out entry by entry, so only the reader knows vectors.

namespace condflow::detail {

/// Far above any real prior. It bounds the work on a wrong file.
inline constexpr std::size_t most_prior_terms = 1'000'000;

/// A scalar, which has one entry, or a vector.
struct ScalarOrVector {
  std::vector<Expression> each{};
  std::string origin{};  ///< The range or list that makes it a vector, as a message shows it.

  [[nodiscard]] bool is_vector() const { return !origin.empty(); }
  [[nodiscard]] std::size_t size() const { return each.size(); }
};

/// Builds the expressions of one file, and throws once they have too many terms.
class VectorAlgebra {
 public:
  void spend(std::size_t terms) {
    terms_ += terms;
    require(terms_ <= most_prior_terms, "there are more than ", most_prior_terms, " terms");
  }

  Expression leaf(const Expression::Term& term) {
    Expression result;
    push(result, term);
    return result;
  }

  /// A copy of entry k. A scalar serves for any k.
  Expression entry(const ScalarOrVector& x, std::size_t k) {
    const Expression& result = x.each[x.is_vector() ? k : 0];
    if (k > 0 && !x.is_vector()) spend(result.terms().size());
    return result;
  }

  /// a ← f(a), entry by entry.
  void apply(const Operation& f, ScalarOrVector& a) {
    for (Expression& each : a.each) push(each, {&f});
  }

  /// a ← f(a, b), entry by entry. It does not copy a, so a long sum is linear work.
  void apply(const Operation& f, ScalarOrVector& a, const ScalarOrVector& b) {
    if (b.is_vector() && !a.is_vector()) {
      ScalarOrVector repeated{.origin = b.origin};
      for (std::size_t k = 0; k < b.size(); ++k) repeated.each.push_back(entry(a, k));
      a = std::move(repeated);
    }
    require(!b.is_vector() || a.size() == b.size(),
            "the lengths in an expression differ: ", a.origin, " has ", a.size(), " and ", b.origin,
            " has ", b.size());
    for (std::size_t k = 0; k < a.size(); ++k) join(f, a.each[k], entry(b, k));
  }

  /// From the left, as if it were written out. There must be an entry.
  Expression sum(std::span<const Expression> all) {
    Expression result = all[0];
    for (const Expression& each : all.subspan(1)) join(operation::add, result, each);
    return result;
  }

  /// The least or the greatest. It goes by halves, so that its text nests only log₂ n deep.
  Expression extreme(const Operation& f, std::span<const Expression> all) {
    if (all.size() == 1) return all[0];
    Expression result = extreme(f, all.first(all.size() / 2));
    join(f, result, extreme(f, all.subspan(all.size() / 2)));
    return result;
  }

 private:
  void push(Expression& out, const Expression::Term& term) {
    spend(1);
    out.push(term);
  }

  void join(const Operation& f, Expression& a, const Expression& b) {
    for (const Expression::Term& term : b.terms()) a.push(term);
    push(a, {&f});
  }

  std::size_t terms_ = 0;
};

}  // namespace condflow::detail
