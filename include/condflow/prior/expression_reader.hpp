#pragma once

#include <algorithm>
#include <numbers>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/prior/expression.hpp"
#include "condflow/prior/laws.hpp"
#include "condflow/prior/scanner.hpp"

//     expression = product {(+ | -) product}
//     product    = factor {(* | /) factor}
//     factor     = (+ | -) factor | atom [(^ | **) factor]
//     atom       = number | name | function(expression {, expression}) | (expression)
//     list       = [entry {, entry}] | range, where an entry is an expression or a range

namespace condflow::detail {

// Far above any real prior. They bound the stack, and the work on a wrong file.
inline constexpr int most_nesting = 50;
inline constexpr std::size_t most_prior_terms = 1'000'000;
inline constexpr std::size_t most_name_bytes = 1000;

class ExpressionReader {
 public:
  /// Both must outlive it. A range that is one of the `columns` is a plain name.
  ExpressionReader(PriorScanner& in, const std::vector<std::string>& columns)
      : in_(in), columns_(columns) {}

  /// What follows is for name k of `count`: a range outside a list stands for its k-th name.
  void read_for(std::size_t k, std::size_t count) {
    element_ = k;
    elements_ = count;
    met_range_ = false;
  }
  [[nodiscard]] bool met_range() const { return met_range_; }

  std::vector<WrittenName> names_in(const WrittenName& name) {
    require(name.text.size() <= most_name_bytes, "a name is longer than ", most_name_bytes,
            " bytes");
    if (!is_range(name)) return {name};
    std::vector<WrittenName> names;
    for (std::string& each : names_in_ranges(name.text)) {
      spend(1 + each.size() / sizeof(Expression::Term));
      names.push_back({std::move(each)});
    }
    return names;
  }

  Expression expression() {
    Expression result;
    read_sum(result);
    return result;
  }

  /// What follows a `(`, up to its `)`.
  std::vector<Expression> arguments() {
    std::vector<Expression> all;
    read_until(")", [&] { all.push_back(expression()); });
    return all;
  }

  /// The same, but a range or a list stands for all its entries.
  std::vector<Expression> entries_until(std::string_view closing) {
    std::vector<Expression> all;
    read_until(closing, [&] {
      for (Expression& entry : list()) all.push_back(std::move(entry));
      require(all.size() <= most_prior_parameters, "a list has more than ", most_prior_parameters,
              " entries");
    });
    return all;
  }

  /// A lone expression counts as a list of one.
  std::vector<Expression> list() {
    in_.skip_line_ends();
    std::vector<Expression> all;
    if (in_.accept("[")) {
      deepen();
      all = entries_until("]");
      --depth_;
      return all;
    }
    if (!range_comes()) return {expression()};
    for (const WrittenName& name : names_in(in_.operand())) {
      push(all.emplace_back(), {.name = name.text});
    }
    return all;
  }

 private:
  [[nodiscard]] bool is_range(const WrittenName& name) const {
    return !name.quoted && !name.glob && first_range(name.text) &&
           std::find(columns_.begin(), columns_.end(), name.text) == columns_.end();
  }

  [[nodiscard]] bool range_comes() const {
    PriorScanner ahead = in_;
    return ahead.operand_comes() && is_range(ahead.operand());
  }

  void spend(std::size_t terms) {
    terms_ += terms;
    require(terms_ <= most_prior_terms, "there are more than ", most_prior_terms, " terms");
  }

  void push(Expression& out, const Expression::Term& term) {
    spend(1);
    out.push(term);
  }

  void deepen() {
    require(++depth_ <= most_nesting, "an expression is nested more than ", most_nesting, " deep");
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

  void read_sum(Expression& out) {
    read_product(out);
    for (bool plus = false; (plus = accept("+")) || accept_minus();) {
      in_.skip_line_ends();
      read_product(out);
      push(out, {plus ? &operation::add : &operation::subtract});
    }
  }

  void read_product(Expression& out) {
    read_factor(out);
    for (bool times = false; (times = accept("*")) || accept("/");) {
      in_.skip_line_ends();
      read_factor(out);
      push(out, {times ? &operation::multiply : &operation::divide});
    }
  }

  void read_factor(Expression& out) {
    deepen();
    if (accept_minus()) {
      read_factor(out);
      push(out, {&operation::negate});
    } else if (accept("+")) {
      read_factor(out);
    } else {
      read_atom(out);
      if (accept("^") || accept("**")) {
        in_.skip_line_ends();
        read_factor(out);
        push(out, {&operation::power});
      }
    }
    --depth_;
  }

  void read_atom(Expression& out) {
    if (accept("(")) {
      ++open_;
      read_sum(out);
      if (!accept(")")) in_.expected("')'");
      --open_;
    } else if (const std::optional<double> number = in_.number()) {
      push(out, {.number = *number});
    } else if (const WrittenName name = in_.operand(); !name.quoted && in_.accept("(")) {
      read_call(name.text, out);
    } else {
      const std::vector<WrittenName> names = names_in(name);
      const bool range = is_range(name);
      require(!range || names.size() == elements_, shown(name.text), " stands for ", names.size(),
              " names, but the statement is for ", elements_);
      met_range_ = met_range_ || range;
      push(out, {.name = names[range ? element_ : 0].text});
    }
  }

  void read_call(const std::string& name, Expression& out) {
    if (name == "pi" && accept(")")) return push(out, {.number = std::numbers::pi});
    require(!is_law(name), "expected '~' before the law ", shown(name),
            ": it cannot follow '=', or be part of an expression");
    const bool sum = name == "sum";
    const Operation& function = sum ? operation::add : function_named(name);
    const std::vector<Expression> operands = sum ? entries_until(")") : arguments();
    require(!operands.empty(), shown(name), " has no arguments");
    require(sum || operands.size() == function.operands, shown(name), " takes ", function.operands,
            function.operands == 1 ? " argument" : " arguments", ", not ", operands.size());
    for (std::size_t k = 0; k < operands.size(); ++k) {
      for (const Expression::Term& term : operands[k].terms()) out.push(term);
      if (k + 1 >= function.operands) push(out, {&function});
    }
  }

  PriorScanner& in_;
  const std::vector<std::string>& columns_;
  std::size_t element_ = 0;
  std::size_t elements_ = 1;
  bool met_range_ = false;
  std::size_t terms_ = 0;
  int depth_ = 0;
  int open_ = 0;  ///< Parentheses and brackets, within which a line may break.
};

}  // namespace condflow::detail
