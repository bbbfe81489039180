#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <exception>
#include <functional>
#include <map>
#include <new>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/options.hpp"
#include "condflow/prior/expression_reader.hpp"
#include "condflow/prior/laws.hpp"

// The grammar of a prior file. A statement ends with its line or with `;`, and is one of
//
//     name {, name} ~ law(expression {, expression}) [T[[expression], [expression]]]
//     name {, name} ~ multi_normal(vector, [vector {, vector}])
//     name = expression
//     name (< | >) name {(< | >) name}
//
// A line may break after a comma or an operator, and within the parentheses.

namespace condflow::detail {

// Far above any real prior. They keep the work on a wrong file short.
inline constexpr std::size_t most_prior_bytes = std::size_t{1} << 20U;
inline constexpr std::size_t most_prior_constraints = 10'000;

/// The right side of a `~` or of an `=`.
struct WrittenLaw {
  std::string name{};
  /// For multi_normal the means, and then the covariances. For a derived quantity its formula.
  std::vector<Expression> arguments{};
  Expression lower = Expression(-infinity);  ///< Of the truncation.
  Expression upper = Expression(infinity);
  bool derived = false;

  [[nodiscard]] bool truncated() const {
    return lower != Expression(-infinity) || upper != Expression(infinity);
  }

  /// The arguments, and then the two ends of the truncation.
  [[nodiscard]] std::vector<Expression> expressions() const {
    std::vector<Expression> all = arguments;
    all.insert(all.end(), {lower, upper});
    return all;
  }

  [[nodiscard]] bool operator==(const WrittenLaw&) const = default;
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
  /// What the diagonal of a correlation matrix, and the entries below it, stand for.
  std::map<std::string, Expression::Term> aliases;
  /// Of the observed table, if there is one. An unknown name may have been meant for one of them.
  std::vector<std::string> table_columns{};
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

inline std::vector<Expression> read_multi_normal_arguments(PriorScanner& in,
                                                           ExpressionReader& reader) {
  const auto pass = [&](std::string_view symbol) {
    in.skip_line_ends();
    if (in.accept(symbol)) return;
    in.expected(sentence("'", symbol, "', as in multi_normal([0, 0], [[1, 0.5], [0.5, 2]])"));
  };
  const auto vector = [&] {
    in.skip_line_ends();
    return reader.expression().each;
  };
  std::vector<Expression> arguments = vector();
  const std::size_t size = arguments.size();
  pass(",");
  in.skip_line_ends();
  if (!in.accept("[")) {  // a matrix by its name, or from quad_form_diag
    const std::vector<Expression> matrix = vector();
    require(matrix.size() == size * size, "multi_normal has ", size,
            " means, so its covariance needs ", size * size,
            " entries, as in multi_normal([0, 0], [[1, 0.5], [0.5, 2]]), but it has ",
            matrix.size());
    arguments.insert(arguments.end(), matrix.begin(), matrix.end());
    pass(")");
    return arguments;
  }
  for (std::size_t k = 0; k < size; ++k) {
    if (k > 0) pass(",");
    const std::vector<Expression> row = vector();
    require(row.size() == size, "multi_normal has ", size, " means, but row ", k + 1,
            " of its covariance has ", row.size(), " entries");
    arguments.insert(arguments.end(), row.begin(), row.end());
  }
  pass("]");
  pass(")");
  return arguments;
}

/// A `WrittenLaw` that may hold vectors, with one entry for each name on the left.
struct RightSide {
  std::string name{};
  std::vector<ScalarOrVector> arguments{};
  ScalarOrVector lower{{Expression(-infinity)}};
  ScalarOrVector upper{{Expression(infinity)}};

  [[nodiscard]] bool has_vector() const {
    return lower.is_vector() || upper.is_vector() ||
           std::any_of(arguments.begin(), arguments.end(), std::mem_fn(&ScalarOrVector::is_vector));
  }
};

/// What follows the `T`.
inline void read_truncation(PriorScanner& in, ExpressionReader& reader, RightSide& law) {
  if (!in.accept("[")) in.expected("'[', as in T[0, ]");
  if (!in.accept(",")) {
    law.lower = reader.expression();
    if (!in.accept(",")) in.expected("',' in the truncation, as in T[0, ]");
  }
  if (!in.accept("]")) {
    law.upper = reader.expression();
    if (!in.accept("]")) in.expected("']' to close the truncation");
  }
}

inline RightSide read_law(PriorScanner& in, ExpressionReader& reader) {
  RightSide law{.name = in.name("the name of a law").text};
  require_law(law.name);
  if (!in.accept("(")) in.expected("'(' and the law's arguments");
  if (is_joint(law.name) || law.name == laws::categorical.name) {
    for (Expression& entry : law.name == multi_normal_name ? read_multi_normal_arguments(in, reader)
                                                           : reader.entries_until(")")) {
      law.arguments.push_back({{std::move(entry)}});
    }
  } else {
    law.arguments = reader.arguments();
  }
  if (in.accept("T")) read_truncation(in, reader, law);
  return law;
}

/// Reads the right side. One with a vector, as in x[1:3] ~ normal(m[1:3], 1), makes a statement for
/// each name.
inline void read_definitions(PriorScanner& in, ExpressionReader& reader, const LawStatement& left,
                             std::vector<LawStatement>& laws) {
  const bool derived = left.law.derived;
  const RightSide right =
      derived ? RightSide{.arguments = {reader.expression()}} : read_law(in, reader);
  const bool one_by_one = derived || right.has_vector();
  for (std::size_t k = 0; k < (one_by_one ? left.names.size() : 1); ++k) {
    const WrittenName& name = left.names[k];
    require(!derived || !name.glob, "'=' takes a name, not the glob ", shown(name.text));
    const auto own = [&](const ScalarOrVector& x) {
      return reader.entry_for(x, k, left.names.size());
    };
    WrittenLaw law{right.name, {}, own(right.lower), own(right.upper), derived};
    for (const ScalarOrVector& argument : right.arguments) law.arguments.push_back(own(argument));
    laws.push_back({left.line, one_by_one ? std::vector{name} : left.names, std::move(law)});
    require(laws.size() <= 2 * most_prior_parameters, "there are more than ", most_prior_parameters,
            " parameters");
  }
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

/// Of a whole correlation matrix, only the entries above the diagonal are parameters.
inline void keep_upper_triangle(LawStatement& statement, PriorStatements& statements) {
  const std::vector<WrittenName> all = statement.names;
  const std::vector<std::string_view> first = indices_in(all[0].text);
  if (first.size() < 2 || first[0] != first[1]) return;
  const auto side = static_cast<std::size_t>(std::sqrt(static_cast<double>(all.size())));
  require(side > 1 && side * side == all.size(),
          "lkj_corr needs a square matrix, as in R[1:2,1:2] ~ lkj_corr(2)");
  statement.names.clear();
  for (std::size_t i = 0; i < side; ++i) {
    statements.aliases[all[i * side + i].text] = {.number = 1};
    for (std::size_t j = i + 1; j < side; ++j) {
      statement.names.push_back(all[i * side + j]);
      statements.aliases[all[j * side + i].text] = {.name = all[i * side + j].text};
    }
  }
}

inline void read_statement(PriorScanner& in, ExpressionReader& reader,
                           PriorStatements& statements) {
  LawStatement statement{in.line(), {}, {}};
  WrittenName name = read_parameter_name(in);
  if (!read_order_chain(in, name, statements.orders)) {
    for (;; name = read_parameter_name(in)) {
      for (WrittenName& each : reader.names_in(name)) statement.names.push_back(std::move(each));
      if (!in.accept(",")) break;
      in.skip_line_ends();
    }
    statement.law.derived = in.accept("=");
    if (!statement.law.derived && !in.accept("~"))
      in.expected("'~' and a law after " + shown(name.text));
    read_definitions(in, reader, statement, statements.laws);
    if (statements.laws.back().law.name == lkj_name)
      keep_upper_triangle(statements.laws.back(), statements);
  }
  if (!in.accept(";") && !in.accept_line_end() && !in.at_end())
    in.expected("the end of the statement");
}

inline PriorStatements read_statements(std::string_view text,
                                       const std::vector<std::string>& columns,
                                       const std::string& source) {
  require(text.size() <= most_prior_bytes, source, " is larger than 1 MB");
  require(!text.starts_with("\xFF\xFE") && !text.starts_with("\xFE\xFF"), source,
          " is in UTF-16: save it as UTF-8");
  PriorStatements statements;
  PriorScanner in(text);
  ExpressionReader reader(in, columns);
  while (!in.at_end()) {
    if (in.accept_line_end() || in.accept(";")) continue;
    with_place(line_of(source, in.line()), [&] { read_statement(in, reader, statements); });
  }
  require(!statements.laws.empty() || !statements.orders.empty(), source,
          " is empty: it needs a statement such as 'rate ~ uniform(0, 1)'");
  return statements;
}

}  // namespace condflow::detail
