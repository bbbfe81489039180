#pragma once

#include <algorithm>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/prior/names.hpp"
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

/// Adds j's declaration to the sequence, after its parents'. `path` holds those that wait for j.
inline void add_to_sequence(PriorFile& file, Index j, std::vector<Index>& path,
                            std::vector<bool>& placed) {
  const Index own = at(file.declared_in, j);
  if (at(placed, own)) return;
  const auto again = std::find_if(path.begin(), path.end(),
                                  [&](Index k) { return at(file.declared_in, k) == own; });
  if (again != path.end()) {
    std::string circle = shown(at(file.names, j));
    for (auto k = again + 1; k != path.end(); ++k) circle += " needs " + shown(at(file.names, *k));
    throw Error(sentence(line_of(file.source, file.declaration_of(j).line),
                         ": the statements go round in a circle: ", circle, " needs ",
                         shown(at(file.names, j))));
  }
  path.push_back(j);
  for (const Index parent : file.declaration_of(j).parents) {
    add_to_sequence(file, parent, path, placed);
  }
  path.pop_back();
  at(placed, own) = true;
  file.sequence.push_back(own);
}

inline PriorFile read_prior_file(std::string_view text, const std::vector<std::string>& columns,
                                 const std::string& source) {
  PriorStatements statements = read_statements(text, columns, source);
  ParameterList parameters;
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
  std::vector<Index> path;
  std::vector<bool> placed(declared.size());
  for (const Declaration& each : file.declarations) {
    add_to_sequence(file, each.members[0], path, placed);
  }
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
