#pragma once

#include <algorithm>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/prior/names.hpp"
#include "condflow/prior/needs.hpp"
#include "condflow/prior/parameter_list.hpp"

// A prior file with its names resolved to the indices of parameters.

namespace condflow::detail {

struct Declaration {
  Index line;
  std::vector<Index> members;
  WrittenLaw law;
  std::vector<Index> parents{};  ///< The parameters that its expressions name.
};

struct Inequality {
  Index line;
  Index less;
  Index greater;
};

struct PriorFile {
  std::string source{};
  std::vector<std::string> names{};
  std::vector<Declaration> declarations{};
  std::vector<Inequality> inequalities{};
  std::vector<Index> declared_in{};  ///< For each parameter, the number of its declaration.
  std::vector<Index> sequence{};     ///< The declarations, each after those of its parents.

  [[nodiscard]] const Declaration& declaration_of(Index j) const {
    return at(declarations, at(declared_in, j));
  }
  [[nodiscard]] bool is_covariate(Index j) const {
    return declaration_of(j).law.name == laws::covariate.name;
  }
  [[nodiscard]] bool has_dependents() const {
    return std::any_of(declarations.begin(), declarations.end(),
                       [](const Declaration& each) { return !each.parents.empty(); });
  }
};

inline Declaration resolved(const LawStatement& statement, const std::vector<std::string>& names,
                            ParameterList& parameters) {
  Declaration result{statement.line, {}, statement.law};
  for (const std::string& name : names) result.members.push_back(parameters.index(name));
  std::set<Index> parents;
  const auto resolve = [&](Expression& expression) {
    expression = parameters.resolved(expression);
    for (const Expression::Term& term : expression.terms()) {
      if (term.parameter >= 0) parents.insert(term.parameter);
    }
  };
  for (Expression& argument : result.law.arguments) {
    resolve(argument);
    require(!argument.is_number() || std::isfinite(argument.number()),
            "a law's arguments must be finite: inf may stand only in T[lower, upper]");
  }
  resolve(result.law.lower);
  resolve(result.law.upper);
  result.parents.assign(parents.begin(), parents.end());
  return result;
}

/// The declarations, each after those of its parents.
inline std::vector<Index> sequence_of(const PriorFile& file) {
  std::vector<std::vector<Index>> needs;
  for (const Declaration& each : file.declarations) {
    needs.emplace_back();
    for (const Index j : each.parents) needs.back().push_back(at(file.declared_in, j));
  }
  const auto needed_name = [&](Index child, Index parent) {
    const std::vector<Index>& own = at(needs, child);
    const Index k = std::find(own.begin(), own.end(), parent) - own.begin();
    return shown(at(file.names, at(at(file.declarations, child).parents, k)));
  };
  return in_order_of_need(needs, [&](const std::vector<Index>& cycle) {
    std::string circle = needed_name(cycle.back(), cycle[0]);
    for (std::size_t k = 0; k < cycle.size(); ++k) {
      circle += " needs " + needed_name(cycle[k], cycle[(k + 1) % cycle.size()]);
    }
    throw Error(sentence(line_of(file.source, at(file.declarations, cycle[0]).line),
                         ": the statements go round in a circle: ", circle));
  });
}

inline PriorFile prior_file_of(PriorStatements statements, const std::vector<std::string>& columns,
                               const std::string& source) {
  ParameterList parameters(std::move(statements.aliases), std::move(statements.table_columns));
  parameters.take_constants(statements.laws, source);
  std::vector<std::vector<std::string>> declared;
  for (const LawStatement& statement : statements.laws) {
    declared.push_back(with_place(line_of(source, statement.line),
                                  [&] { return parameters.declare(statement, columns); }));
  }
  parameters.number(columns);

  PriorFile file{.source = source, .names = parameters.names()};
  file.declared_in.resize(file.names.size());
  for (Index k = 0; k < std::ssize(declared); ++k) {
    const LawStatement& statement = at(statements.laws, k);
    file.declarations.push_back(with_place(line_of(source, statement.line), [&] {
      return resolved(statement, at(declared, k), parameters);
    }));
    for (const Index j : file.declarations.back().members) at(file.declared_in, j) = k;
  }
  file.sequence = sequence_of(file);
  std::set<std::pair<Index, Index>> seen;
  for (const OrderStatement& order : statements.orders) {
    const Inequality pair = with_place(line_of(source, order.line), [&] {
      return Inequality{order.line, parameters.compared(order.less),
                        parameters.compared(order.greater)};
    });
    if (seen.emplace(pair.less, pair.greater).second) file.inequalities.push_back(pair);
  }
  parameters.require_constants_used(source);
  return file;
}

}  // namespace condflow::detail
