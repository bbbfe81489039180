#pragma once

#include <algorithm>
#include <numbers>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/prior/scanner.hpp"
#include "condflow/prior/unknown_names.hpp"
#include "condflow/prior/vectors.hpp"

//     expression = product {(+ | -) product}
//     product    = factor {(* | / | .* | ./) factor}
//     factor     = (+ | -) factor | atom [(^ | **) factor]
//     atom       = number | name | range | list | function(expression {, expression})
//                  | (expression) | name (== | !=) ('word' | number)
//     list       = [expression {, expression}]
//
// A range or a list is a vector, and so is an expression in one, unless a reduction encloses it.

namespace condflow::detail {

/// Far above any real prior. It bounds the stack.
inline constexpr int most_nesting = 50;

class ExpressionReader {
 public:
  /// Both must outlive it. A range that is one of the `columns` is a plain name.
  ExpressionReader(PriorScanner& in, const std::vector<std::string>& columns)
      : in_(in), columns_(columns) {}

  /// What x is for name k of a statement's `count`.
  Expression entry_for(const ScalarOrVector& x, std::size_t k, std::size_t count) {
    require(!x.is_vector() || x.size() == count, x.origin, " stands for ", x.size(),
            " values, but the statement is for ", count);
    return algebra_.entry(x, k);
  }

  std::vector<WrittenName> names_in(const WrittenName& name) {
    require(name.text.size() <= most_name_bytes, "a name is longer than ", most_name_bytes,
            " bytes");
    if (!is_range(name)) return {name};
    std::vector<WrittenName> names;
    for (std::string& each : names_in_ranges(name.text)) {
      algebra_.spend(1 + each.size() / sizeof(Expression::Term));
      names.push_back({std::move(each)});
    }
    return names;
  }

  ScalarOrVector expression() {
    ScalarOrVector result = product();
    for (bool plus = false; (plus = accept("+")) || accept_minus();) {
      in_.skip_line_ends();
      algebra_.apply(plus ? operation::add : operation::subtract, result, product());
    }
    return result;
  }

  /// What follows a `(`, up to its `)`.
  std::vector<ScalarOrVector> arguments() {
    std::vector<ScalarOrVector> all;
    read_until(")", [&] { all.push_back(expression()); });
    return all;
  }

  /// The same, but a vector stands for all its entries.
  std::vector<Expression> entries_until(std::string_view closing) {
    std::vector<Expression> all;
    read_until(closing, [&] {
      for (Expression& entry : expression().each) all.push_back(std::move(entry));
      require(all.size() <= most_prior_parameters, "a list has more than ", most_prior_parameters,
              " entries");
    });
    return all;
  }

 private:
  [[nodiscard]] bool is_range(const WrittenName& name) const {
    return !name.quoted && !name.glob && first_range(name.text) &&
           std::find(columns_.begin(), columns_.end(), name.text) == columns_.end();
  }

  template <std::invocable Read>
  void read_until(std::string_view closing, const Read& read) {
    ++open_;
    for (bool first = true; !accept(closing); first = false) {
      if (!first && !accept(",")) in_.expected(sentence("',' or '", closing, "'"));
      read();
    }
    --open_;
  }

  bool accept(std::string_view symbol) {
    if (open_ > 0) in_.skip_line_ends();
    return in_.accept(symbol);
  }

  bool accept_minus() { return accept("-") || accept(PriorScanner::unicode_minus); }

  ScalarOrVector scalar(const Expression::Term& term) { return {{algebra_.leaf(term)}}; }

  ScalarOrVector product() {
    ScalarOrVector result = factor();
    for (bool times = false;
         (times = accept("*") || accept(".*")) || accept("/") || accept("./");) {
      in_.skip_line_ends();
      algebra_.apply(times ? operation::multiply : operation::divide, result, factor());
    }
    return result;
  }

  ScalarOrVector factor() {
    require(++depth_ <= most_nesting, "an expression is nested more than ", most_nesting, " deep");
    ScalarOrVector result;
    if (accept_minus()) {
      result = factor();
      algebra_.apply(operation::negate, result);
    } else if (accept("+")) {
      result = factor();
    } else {
      result = atom();
      if (accept("^") || accept("**")) {
        in_.skip_line_ends();
        algebra_.apply(operation::power, result, factor());
      }
    }
    --depth_;
    return result;
  }

  ScalarOrVector atom() {
    if (accept("(")) {
      ++open_;
      ScalarOrVector inner = expression();
      if (!accept(")")) in_.expected("')'");
      --open_;
      return inner;
    }
    if (accept("[")) {
      ScalarOrVector list{entries_until("]"), "a list"};
      require(list.size() > 0, "a list is empty");
      return list;
    }
    if (const std::optional<double> number = in_.number()) return scalar({.number = *number});
    const WrittenName name = in_.operand();
    if (!name.quoted && in_.accept("(")) return call(name.text);
    if (in_.accept("==")) return comparison(name.text);
    if (in_.accept("!=")) {
      ScalarOrVector unequal = scalar({.number = 1});
      algebra_.apply(operation::subtract, unequal, comparison(name.text));
      return unequal;
    }
    ScalarOrVector result{.origin = is_range(name) ? shown(name.text) : ""};
    for (const WrittenName& each : names_in(name)) {
      result.each.push_back(algebra_.leaf({.name = each.text}));
    }
    return result;
  }

  /// diag(s) R diag(s), row after row.
  ScalarOrVector quad_form_diag(std::vector<ScalarOrVector> x) {
    require(x.size() == 2 && x[0].size() == x[1].size() * x[1].size(),
            "quad_form_diag takes a matrix and a vector of its size, as in "
            "quad_form_diag(R[1:2,1:2], sd[1:2])");
    ScalarOrVector scales{.origin = x[0].origin};
    for (std::size_t k = 0; k < x[0].size(); ++k) {
      ScalarOrVector both{{algebra_.entry(x[1], k / x[1].size())}};
      algebra_.apply(operation::multiply, both, {{algebra_.entry(x[1], k % x[1].size())}});
      scales.each.push_back(std::move(both.each[0]));
    }
    algebra_.apply(operation::multiply, x[0], scales);
    return std::move(x[0]);
  }

  /// What follows the == or != after a column's name. The comparison is a covariate of its own.
  ScalarOrVector comparison(const std::string& column) {
    std::optional<std::string> word = in_.word();
    if (const auto number = word ? std::nullopt : in_.number()) word = exact_digits(*number);
    if (!word) in_.expected("a word in single quotes, as in (sex == 'male')");
    return scalar({.name = Comparison{column, *word}.name()});
  }

  ScalarOrVector call(const std::string& name) {
    if (name == "pi" && accept(")")) return scalar({.number = std::numbers::pi});
    if (name == "sum" || name == "mean") {
      const std::vector<Expression> all = entries_until(")");
      require(!all.empty(), shown(name), " has no arguments");
      ScalarOrVector total{{algebra_.sum(all)}};
      if (name == "mean")
        algebra_.apply(operation::divide, total, scalar({.number = real(std::ssize(all))}));
      return total;
    }
    if (name == "quad_form_diag") return quad_form_diag(arguments());
    const Operation* const f = function_named(name);
    if (f == nullptr) refuse_function(name);
    std::vector<ScalarOrVector> x = arguments();
    if ((name == "min" || name == "max") && x.size() == 1 && x[0].is_vector()) {
      return {{algebra_.extreme(*f, x[0].each)}};
    }
    require(x.size() == f->operands, shown(name), " takes ", f->operands,
            f->operands == 1 ? " argument" : " arguments", ", not ", x.size());
    if (x.size() == 1) algebra_.apply(*f, x[0]);
    if (x.size() == 2) algebra_.apply(*f, x[0], x[1]);
    return std::move(x[0]);
  }

  PriorScanner& in_;
  const std::vector<std::string>& columns_;
  VectorAlgebra algebra_;
  int depth_ = 0;
  int open_ = 0;  ///< Parentheses and brackets, within which a line may break.
};

}  // namespace condflow::detail
