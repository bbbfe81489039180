#pragma once

#include <cmath>
#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "condflow/prior/prior_file.hpp"

// From a prior file back to text, which reads as the same file.

namespace condflow::detail {

/// How tightly a piece of an expression holds together.
enum class Binding : std::uint8_t { sum, product, sign, power, atom };

struct ExpressionText {
  std::string text;
  Binding binding;

  [[nodiscard]] std::string at_least(Binding needed) && {
    return binding >= needed ? std::move(text) : "(" + text + ")";
  }
};

/// It appends to the text of a, so a long sum is linear work.
inline ExpressionText operation_text(const Operation& f, ExpressionText a, ExpressionText b) {
  const auto infix = [&](Binding own, Binding left, Binding right) {
    return ExpressionText{
        std::move(a).at_least(left) + sentence(" ", f.name, " ", std::move(b).at_least(right)),
        own};
  };
  if (&f == &operation::add || &f == &operation::subtract)
    return infix(Binding::sum, Binding::sum, Binding::product);
  if (&f == &operation::multiply || &f == &operation::divide)
    return infix(Binding::product, Binding::product, Binding::sign);
  if (&f == &operation::power) return infix(Binding::power, Binding::atom, Binding::sign);
  if (&f == &operation::negate) return {"-" + std::move(a).at_least(Binding::sign), Binding::sign};
  return {sentence(f.name, "(", a.text, f.operands == 2 ? ", " + b.text : "", ")"), Binding::atom};
}

inline std::string expression_text(const Expression& expression,
                                   const std::vector<std::string>& names) {
  const auto leaf = [&](const Expression::Term& term) -> ExpressionText {
    if (term.parameter >= 0) {
      return {PriorScanner::written_operand(at(names, term.parameter)), Binding::atom};
    }
    return {exact_digits(term.number), std::signbit(term.number) ? Binding::sign : Binding::atom};
  };
  return expression.fold(leaf, operation_text).text;
}

/// All that follows the names of a declaration.
inline std::string law_text(const Declaration& declaration, const std::vector<std::string>& names) {
  const WrittenLaw& law = declaration.law;
  const auto listed = [&](std::size_t first, std::size_t count) {
    std::string text;
    for (std::size_t k = 0; k < count; ++k) {
      text += sentence(k > 0 ? ", " : "", expression_text(law.arguments[first + k], names));
    }
    return text;
  };
  if (law.derived) return " = " + listed(0, 1);
  if (law.name == multi_normal_name) {
    const std::size_t size = declaration.members.size();
    std::string rows;
    for (std::size_t k = 1; k <= size; ++k) {
      rows += sentence(k > 1 ? ", [" : "[", listed(k * size, size), "]");
    }
    return sentence(" ~ ", law.name, "([", listed(0, size), "], [", rows, "])");
  }
  const auto end = [&](const Expression& x) {
    return x.is_number() && std::isinf(x.number()) ? "" : expression_text(x, names);
  };
  return sentence(
      " ~ ", law.name, "(", listed(0, law.arguments.size()), ")",
      law.truncated() ? sentence(" T[", end(law.lower), ", ", end(law.upper), "]") : "");
}

/// One statement a line: the laws and then the constraints, each in the order of the file.
inline std::string canonical_text(const PriorFile& file) {
  const auto name = [&](Index j) { return PriorScanner::written(at(file.names, j)); };
  std::string text;
  for (const Declaration& declaration : file.declarations) {
    for (const Index j : declaration.members) {
      text += sentence(j != declaration.members[0] ? ", " : "", name(j));
    }
    text += law_text(declaration, file.names) + "\n";
  }
  for (const Inequality& pair : file.inequalities) {
    text += sentence(name(pair.less), " < ", name(pair.greater), "\n");
  }
  // Ranges and constants can carry it past a limit that the file itself kept.
  read_statements(text, file.names, file.source + ", when written out,");
  return text;
}

}  // namespace condflow::detail
