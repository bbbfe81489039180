#pragma once

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/prior/names.hpp"
#include "condflow/prior/statements.hpp"

// A prior file with its names resolved to the indices of parameters, and its way back to text.

namespace condflow::detail {

struct Declaration {
  Index line;
  std::vector<Index> members;
  WrittenLaw law;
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
};

/// The names that a name or a glob stands for.
inline std::vector<std::string> expanded(const WrittenName& name,
                                         const std::vector<std::string>& columns) {
  if (!name.glob) {
    if (columns.empty() || std::find(columns.begin(), columns.end(), name.text) != columns.end())
      return {name.text};
    throw Error(shown(name.text) + " is not among the columns" + suggestion(name.text, columns));
  }
  require(!columns.empty(), "the glob ", shown(name.text),
          " needs a table whose columns it can match: name the parameters one by one");
  std::vector<std::string> matches;
  for (const std::string& column : columns) {
    if (matches_glob(name.text, column)) matches.push_back(column);
  }
  if (!matches.empty()) return matches;
  throw Error("the glob " + shown(name.text) + " matches no column" +
              suggestion(name.text, columns));
}

/// Gathers the parameters that the statements declare, and numbers them.
class ParameterList {
 public:
  /// Gives the names that the statement declares.
  std::vector<std::string> declare(const LawStatement& statement,
                                   const std::vector<std::string>& columns) {
    const Index before = std::ssize(names_);
    for (const WrittenName& written : statement.names) {
      for (const std::string& name : expanded(written, columns)) {
        require(!name.empty(), "a parameter's name is empty");
        require(name.size() <= most_name_bytes, "the name ", shown(name), " is too long");
        const auto [entry, fresh] = lines_.emplace(name, statement.line);
        require(fresh, shown(name), " is given twice: it already has a law on line ",
                entry->second);
        require(lines_.size() <= most_prior_parameters, "there are more than ",
                most_prior_parameters, " parameters");
        names_.push_back(name);
      }
    }
    return {names_.begin() + before, names_.end()};
  }

  /// Numbers the parameters in the columns' order or, if there are none, as they were declared.
  void number(const std::vector<std::string>& columns) {
    for (const std::string& name : columns.empty() ? names_ : columns) {
      if (lines_.contains(name)) indices_.emplace(name, std::ssize(indices_));
    }
    for (const auto& [name, j] : indices_) at(names_, j) = name;
  }

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] Index index(const std::string& name) const { return indices_.at(name); }

  /// The parameter on one side of a constraint.
  [[nodiscard]] Index compared(const WrittenName& name) const {
    require(!name.glob, "a constraint takes names, not the glob ", shown(name.text));
    if (indices_.contains(name.text)) return index(name.text);
    require(!decimal_number(name.text), "a constraint compares two parameters: to bound one by ",
            shown(name.text), ", put T[lower, upper] after its law");
    throw Error(shown(name.text) + " is in a constraint, but has no law" +
                suggestion(name.text, names_));
  }

 private:
  std::vector<std::string> names_;
  std::map<std::string, Index> lines_;
  std::map<std::string, Index> indices_;
};

inline PriorFile read_prior_file(std::string_view text, const std::vector<std::string>& columns,
                                 const std::string& source) {
  const PriorStatements statements = read_statements(text, source);
  ParameterList parameters;
  std::vector<std::vector<std::string>> declared;
  for (const LawStatement& statement : statements.laws) {
    declared.push_back(with_place(line_of(source, statement.line),
                                  [&] { return parameters.declare(statement, columns); }));
  }
  parameters.number(columns);

  PriorFile file{.source = source, .names = parameters.names()};
  for (std::size_t k = 0; k < declared.size(); ++k) {
    std::vector<Index> members;
    for (const std::string& name : declared[k]) members.push_back(parameters.index(name));
    file.declarations.push_back({statements.laws[k].line, members, statements.laws[k].law});
  }
  std::set<std::pair<Index, Index>> seen;
  for (const OrderStatement& order : statements.orders) {
    const Inequality pair = with_place(line_of(source, order.line), [&] {
      return Inequality{order.line, parameters.compared(order.less),
                        parameters.compared(order.greater)};
    });
    if (seen.emplace(pair.less, pair.greater).second) file.inequalities.push_back(pair);
  }
  return file;
}

inline std::string law_text(const WrittenLaw& law) {
  std::string text = law.name + "(";
  for (std::size_t k = 0; k < law.arguments.size(); ++k) {
    text += sentence(k > 0 ? ", " : "", exact_digits(law.arguments[k]));
  }
  const auto end = [](double x) { return std::isinf(x) ? "" : exact_digits(x); };
  if (!law.truncated()) return text + ")";
  return sentence(text, ") T[", end(law.truncation.lower), ", ", end(law.truncation.upper), "]");
}

/// One statement a line: the laws and then the constraints, each in the order of the file.
inline std::string canonical_text(const PriorFile& file) {
  const auto name = [&](Index j) { return PriorScanner::written(at(file.names, j)); };
  std::string text;
  for (const Declaration& declaration : file.declarations) {
    for (const Index j : declaration.members) {
      text += sentence(j != declaration.members[0] ? ", " : "", name(j));
    }
    text += sentence(" ~ ", law_text(declaration.law), "\n");
  }
  for (const Inequality& pair : file.inequalities) {
    text += sentence(name(pair.less), " < ", name(pair.greater), "\n");
  }
  require(text.size() <= most_prior_bytes, file.source, " is larger than 1 MB when written out");
  return text;
}

}  // namespace condflow::detail
