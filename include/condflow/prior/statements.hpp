#pragma once

#include <cmath>
#include <concepts>
#include <exception>
#include <new>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/options.hpp"
#include "condflow/prior/scanner.hpp"

// The grammar of a prior file. A statement ends with its line or with `;`, and is one of
//
//     name {, name} ~ law(number {, number}) [T[[number], [number]]]
//     name (< | >) name {(< | >) name}
//
// A line may break after a comma, and within the parentheses.

namespace condflow::detail {

// Far above any real prior. They keep the work on a wrong file short.
inline constexpr std::size_t most_prior_bytes = std::size_t{1} << 20U;
inline constexpr std::size_t most_prior_parameters = 1000;
inline constexpr std::size_t most_prior_constraints = 10'000;
inline constexpr std::size_t most_name_bytes = 1000;

/// The right side of a `~`.
struct WrittenLaw {
  std::string name{};
  std::vector<double> arguments{};
  Bounds truncation{};

  [[nodiscard]] bool truncated() const {
    return truncation.lower != -infinity || truncation.upper != infinity;
  }

  [[nodiscard]] bool operator==(const WrittenLaw& other) const {
    return name == other.name && arguments == other.arguments &&
           truncation.lower == other.truncation.lower && truncation.upper == other.truncation.upper;
  }
};

struct LawStatement {
  Index line;
  std::vector<WrittenName> names;
  WrittenLaw law;
};

struct OrderStatement {
  Index line;
  WrittenName less;
  WrittenName greater;
};

struct PriorStatements {
  std::vector<LawStatement> laws;
  std::vector<OrderStatement> orders;
};

/// Does the work, and starts the message of any failure with the place.
template <std::invocable Work>
auto with_place(const std::string& place, const Work& work) {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    throw Error(sentence(place, ": ", error.what()));
  }
}

inline std::string line_of(const std::string& source, Index line) {
  return sentence(source, ", line ", line);
}

inline WrittenName read_parameter_name(PriorScanner& in) {
  WrittenName name = in.name("a parameter's name");
  require(name.text.size() <= most_name_bytes, "a name is longer than ", most_name_bytes, " bytes");
  return name;
}

inline std::vector<double> read_law_arguments(PriorScanner& in) {
  if (!in.accept("(")) in.expected("'(' and the law's arguments");
  std::vector<double> arguments;
  for (in.skip_line_ends(); !in.accept(")"); in.skip_line_ends()) {
    if (!arguments.empty() && !in.accept(",")) in.expected("',' or ')'");
    in.skip_line_ends();
    arguments.push_back(in.number());
    require(std::isfinite(arguments.back()),
            "a law's arguments must be finite: inf may stand only in T[lower, upper]");
    require(arguments.size() <= most_prior_parameters, "a law has more than ",
            most_prior_parameters, " arguments");
  }
  return arguments;
}

/// What follows the `T`.
inline Bounds read_truncation(PriorScanner& in) {
  Bounds bounds;
  if (!in.accept("[")) in.expected("'[', as in T[0, ]");
  if (!in.accept(",")) {
    bounds.lower = in.number();
    if (!in.accept(",")) in.expected("',' in the truncation, as in T[0, ]");
  }
  if (!in.accept("]")) {
    bounds.upper = in.number();
    if (!in.accept("]")) in.expected("']' to close the truncation");
  }
  return bounds;
}

inline WrittenLaw read_written_law(PriorScanner& in) {
  WrittenLaw law{.name = in.name("the name of a law").text};
  law.arguments = read_law_arguments(in);
  if (in.accept("T")) law.truncation = read_truncation(in);
  return law;
}

/// Reads what follows the first name of a chain, and tells whether there was any.
inline bool read_order_chain(PriorScanner& in, WrittenName left,
                             std::vector<OrderStatement>& orders) {
  for (const std::size_t before = orders.size();;) {
    const bool rising = in.accept("<");
    if (!rising && !in.accept(">")) return orders.size() > before;
    require(!in.accept("="), "a constraint is strict: write < or >");
    const WrittenName right = read_parameter_name(in);
    orders.push_back({in.line(), rising ? left : right, rising ? right : left});
    require(orders.size() <= most_prior_constraints, "there are more than ", most_prior_constraints,
            " constraints");
    left = right;
  }
}

inline void read_statement(PriorScanner& in, PriorStatements& statements) {
  const Index line = in.line();
  std::vector<WrittenName> names{read_parameter_name(in)};
  if (!read_order_chain(in, names[0], statements.orders)) {
    while (in.accept(",")) {
      in.skip_line_ends();
      names.push_back(read_parameter_name(in));
    }
    if (!in.accept("~")) in.expected("'~' and a law after " + shown(names.back().text));
    statements.laws.push_back({line, std::move(names), read_written_law(in)});
  }
  if (!in.accept(";") && !in.accept_line_end() && !in.at_end())
    in.expected("the end of the statement");
}

inline PriorStatements read_statements(std::string_view text, const std::string& source) {
  require(text.size() <= most_prior_bytes, source, " is larger than 1 MB");
  require(!text.starts_with("\xFF\xFE") && !text.starts_with("\xFE\xFF"), source,
          " is in UTF-16: save it as UTF-8");
  PriorStatements statements;
  for (PriorScanner in(text); !in.at_end();) {
    if (in.accept_line_end() || in.accept(";")) continue;
    with_place(line_of(source, in.line()), [&] { read_statement(in, statements); });
  }
  require(!statements.laws.empty() || !statements.orders.empty(), source,
          " is empty: it needs a statement such as 'rate ~ uniform(0, 1)'");
  return statements;
}

}  // namespace condflow::detail
