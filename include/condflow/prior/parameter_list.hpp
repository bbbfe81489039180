#pragma once

#include <algorithm>
#include <map>
#include <numbers>
#include <string>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/prior/names.hpp"
#include "condflow/prior/statements.hpp"

// What each name in a prior file stands for.

namespace condflow::detail {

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
  ParameterList(std::map<std::string, Expression::Term> aliases,
                std::vector<std::string> table_columns)
      : aliases_(std::move(aliases)), table_columns_(std::move(table_columns)) {}

  /// Takes out the statements such as `scale = 2.5`, whose names only stand for numbers.
  void take_constants(std::vector<LawStatement>& laws, const std::string& source) {
    for (const LawStatement& statement : laws) {
      for (const WrittenName& name : statement.names) pi_is_taken_ |= name.text == "pi";
    }
    // A statement waits at its first name that is not yet a constant, so each term is passed once.
    std::map<std::string, std::vector<std::size_t>> waiting_for;
    std::vector<std::size_t> passed(laws.size());
    std::vector<std::size_t> ready;
    for (std::size_t k = 0; k < laws.size(); ++k) {
      if (laws[k].law.derived) ready.push_back(k);
    }
    for (std::size_t turn = 0; turn < ready.size(); ++turn) {
      LawStatement& statement = laws[ready[turn]];
      const std::vector<Term>& terms = statement.law.arguments[0].terms();
      std::size_t& k = passed[ready[turn]];
      while (k < terms.size() && !is_unknown(terms[k])) ++k;
      if (k < terms.size()) {
        waiting_for[terms[k].name.value_or("")].push_back(ready[turn]);
        continue;
      }
      const std::string& name = statement.names[0].text;
      with_place(line_of(source, statement.line), [&] {
        const double value = resolved(statement.law.arguments[0]).number();
        claim(name, statement.line);
        constants_[name] = {value};
      });
      ready.insert(ready.end(), waiting_for[name].begin(), waiting_for[name].end());
      statement.names.clear();
    }
    std::erase_if(laws, [](const LawStatement& statement) { return statement.names.empty(); });
  }

  void require_constants_used(const std::string& source) const {
    for (const auto& [name, constant] : constants_) {
      require(constant.used, line_of(source, lines_.at(name)), ": ", shown(name),
              " is a constant that no statement uses, and a constant is not a parameter");
    }
  }

  /// With numbers for its constants, and indices for its parameters.
  Expression resolved(const Expression& written) {
    Expression result;
    for (Term term : written.terms()) {
      if (term.name) term = meaning(*term.name);
      result.push(term);
    }
    return result;
  }

  /// Gives the names that the statement declares.
  std::vector<std::string> declare(const LawStatement& statement,
                                   const std::vector<std::string>& columns) {
    const Index before = std::ssize(names_);
    for (const WrittenName& written : statement.names) {
      for (const std::string& name : expanded(written, columns)) {
        claim(name, statement.line);
        require(names_.size() < most_prior_parameters, "there are more than ",
                most_prior_parameters, " parameters");
        names_.push_back(name);
      }
    }
    return {names_.begin() + before, names_.end()};
  }

  /// Numbers the parameters in the columns' order or, if there are none, as they were declared.
  void number(const std::vector<std::string>& columns) {
    for (const std::string& name : columns.empty() ? names_ : columns) {
      if (lines_.contains(name) && !constants_.contains(name))
        indices_.emplace(name, std::ssize(indices_));
    }
    for (const auto& [name, j] : indices_) at(names_, j) = name;
  }

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] Index index(const std::string& name) const { return indices_.at(name); }

  /// The parameter on one side of a constraint.
  [[nodiscard]] Index compared(const WrittenName& name) const {
    require(!name.glob, "a constraint takes names, not the glob ", shown(name.text));
    if (indices_.contains(name.text)) return index(name.text);
    require(!first_range(name.text), "a constraint takes single names, not the range ",
            shown(name.text));
    require(!decimal_number(name.text) && !is_constant(name.text),
            "a constraint compares two parameters: to bound one by ", shown(name.text),
            ", put T[lower, upper] after its law");
    throw Error(shown(name.text) + " is in a constraint, but has no law" +
                suggestion(name.text, names_));
  }

 private:
  using Term = Expression::Term;

  struct Constant {
    double value = 0;
    bool used = false;
  };

  void claim(const std::string& name, Index line) {
    require(!name.empty(), "a parameter's name is empty");
    require(name.size() <= most_name_bytes, "the name ", shown(name), " is too long");
    const auto [entry, fresh] = lines_.emplace(name, line);
    require(!aliases_.contains(name), shown(name),
            " is given twice: it is part of a correlation matrix");
    require(fresh, shown(name), " is given twice: it already has a law on line ", entry->second);
  }

  [[nodiscard]] bool is_constant(const std::string& name) const {
    return constants_.contains(name) || (name == "pi" && !pi_is_taken_);
  }

  [[nodiscard]] bool is_unknown(const Term& term) const {
    return term.name && !is_constant(*term.name);
  }

  Term meaning(const std::string& name) {
    if (indices_.contains(name)) return {.parameter = index(name)};
    if (const auto alias = aliases_.find(name); alias != aliases_.end())
      return alias->second.name ? Term{.parameter = index(*alias->second.name)} : alias->second;
    if (const std::optional<Comparison> compared = Comparison::in(name)) {
      throw Error(shown(compared->column) +
                  " is compared with a word, but is not a column of the observed table" +
                  suggestion(compared->column, table_columns_));
    }
    if (!is_constant(name)) {
      std::vector<std::string> known = names_;
      std::copy_if(table_columns_.begin(), table_columns_.end(), std::back_inserter(known),
                   [&](const std::string& column) { return !indices_.contains(column); });
      throw Error(shown(name) + " is not a number, nor the name of a parameter" +
                  (table_columns_.empty() ? "" : " or of a column of the observed table") +
                  suggestion(name, known));
    }
    if (!constants_.contains(name)) return {.number = std::numbers::pi};
    constants_[name].used = true;
    return {.number = constants_[name].value};
  }

  std::map<std::string, Term> aliases_;
  std::vector<std::string> table_columns_;
  bool pi_is_taken_ = false;
  std::map<std::string, Constant> constants_;
  std::vector<std::string> names_;
  std::map<std::string, Index> lines_;
  std::map<std::string, Index> indices_;
};

}  // namespace condflow::detail
