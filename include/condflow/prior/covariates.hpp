#pragma once

// The columns of a table that a prior names.

#include <algorithm>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "condflow/detail/named_columns.hpp"
#include "condflow/prior/prior_file.hpp"

namespace condflow::detail {

/// The column of the table that a covariate reads.
inline std::string column_behind(const std::string& covariate) {
  const std::optional<Comparison> compared = Comparison::in(covariate);
  return compared ? compared->column : covariate;
}

inline VectorXd covariate_values(const NamedColumns& table, const std::string& covariate) {
  const std::optional<Comparison> compared = Comparison::in(covariate);
  const Index k = table.find(column_behind(covariate));
  require_no_blank(table, k, "covariate");
  const std::vector<std::string>& words = at(table.words, k);
  VectorXd values = table.values.col(k);
  for (Index i = 0; i < values.size(); ++i) {
    if (compared) {
      values(i) = table.text(i, k) == compared->word ? 1 : 0;
    } else if (!words.empty()) {  // the levels of a group are words, even if they are numbers too
      values(i) = decimal_number(table.text(i, k)).value_or(not_a_number);
      require(std::isfinite(values(i)), "the covariate ", shown(covariate), " is ",
              shown(table.text(i, k)), " in row ", i + 1,
              ". Compare a column of words with one of them, as in (", covariate,
              " == ", shown(table.text(i, k)), ")");
    }
  }
  return values;
}

/// The arguments of the law `covariate`. A constant column gets a hair's breadth.
inline std::vector<Expression> range_arguments(double lower, double upper) {
  constexpr double hair = 1e-6;
  return {Expression(lower),
          Expression(upper > lower ? upper : lower + hair * std::max(std::abs(lower), 1.0))};
}

/// A word that no row has is most likely misspelt.
inline void require_word_in_use(const NamedColumns& table, const std::string& name,
                                double highest_value) {
  const std::optional<Comparison> compared = Comparison::in(name);
  if (!compared || highest_value > 0) return;
  throw Error("no row has " + shown(compared->word) + " in the column " + shown(compared->column) +
              suggestion(compared->word, at(table.words, table.find(compared->column))));
}

/// Adds a statement for each name that has none, and is a column of the table.
inline void declare_covariates(PriorStatements& statements, const NamedColumns& table,
                               const std::string& source) {
  statements.table_columns = table.names;
  std::set<std::string> known{"pi"};
  for (const auto& [name, meaning] : statements.aliases) known.insert(name);
  for (const LawStatement& statement : statements.laws) {
    for (const WrittenName& name : statement.names) known.insert(name.text);
  }
  for (const LawStatement& statement : std::vector(statements.laws)) {
    for (const Expression& expression : statement.law.expressions()) {
      for (const Expression::Term& term : expression.terms()) {
        if (!term.name || !known.insert(*term.name).second ||
            std::count(table.names.begin(), table.names.end(), column_behind(*term.name)) == 0)
          continue;
        with_place(line_of(source, statement.line), [&] {
          const VectorXd values = covariate_values(table, *term.name);
          require_word_in_use(table, *term.name, values.maxCoeff());
          const bool compared = Comparison::in(*term.name).has_value();
          statements.laws.push_back(
              {statement.line,
               {{*term.name}},
               {std::string(laws::covariate.name),
                range_arguments(compared ? 0 : values.minCoeff(), values.maxCoeff())}});
        });
      }
    }
  }
}

}  // namespace condflow::detail
