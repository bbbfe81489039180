// A table that a likelihood was not learnt for: whether it can serve it, and how well.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "condflow/detail/distances.hpp"
#include "condflow/likelihood/coded_design.hpp"
#include "condflow/likelihood/likelihood.hpp"
#include "condflow/verdict.hpp"

namespace condflow::detail {

/// Numbers the words of column k as `known` does.
inline void renumber_words(NamedColumns& table, Index k, const std::vector<std::string>& known) {
  const std::string& name = at(table.names, k);
  for (Index i = 0; i < table.values.rows(); ++i) {
    if (std::isnan(table.values(i, k)) || (known.empty() && at(table.words, k).empty())) continue;
    const std::string word = table.text(i, k);
    const auto found = std::find(known.begin(), known.end(), word);
    require(found != known.end(), "row ", i + 1, " of the table: '", name, "' is '", word,
            "', but the model knows only ", known.empty() ? "numbers" : as_list(known), " there");
    table.values(i, k) = real(found - known.begin() + 1);
  }
  at(table.words, k) = known;
}

/// The table in the coding's terms. Columns are matched by name, and words by their spelling.
/// `names` begin with the coding's data and conditions.
inline NamedColumns table_as_coded(const BlockCoding& coding, const std::vector<std::string>& names,
                                   NamedColumns given) {
  const NamedColumns all = checked_table(std::move(given));
  std::vector<Index> columns;
  for (const std::string& name : names) columns.push_back(all.find(name));

  NamedColumns table = all.subset(columns);
  for (Index k = 0; k < all.size(); ++k) {
    require(std::count(columns.begin(), columns.end(), k) > 0, "the table has a column '",
            at(all.names, k), "', but the model knows only ", as_list(table.names));
  }
  Index k = 0;
  for (const DataColumn& column : coding.data) renumber_words(table, k++, column.words);
  for (const auto& words : coding.conditions.words) renumber_words(table, k++, words);
  return table;
}

/// Refuses a value that no run had, a series that leaves its reach, and a gap that the later
/// columns of a trial have not learnt to do without.
inline void require_learnt_values(const Likelihood& likelihood, const Design& design) {
  const MatrixXd measures = CodedDesign(likelihood.coding, design).measured_table();
  for (Index i = 0; i < design.rows(); ++i) {
    const auto refuse_gap = [&](const std::string& name) {
      throw Error(sentence("row ", i + 1, " has no value for '", name,
                           "', which no simulation lacked: ",
                           "leave the row out, or use infer, which takes any gaps"));
    };
    std::string untaught_gap;
    for (const MixtureColumn& law : likelihood.members.front().columns) {
      const DataColumn& column = at(likelihood.coding.data, law.column);
      const double value = design.data.values(i, law.column);
      if (std::isnan(value) && !column.blank_is_outcome) {
        if (!design.series && !law.gaps) untaught_gap = column.name;
        continue;
      }
      if (!untaught_gap.empty()) refuse_gap(untaught_gap);
      require(law.kind_of(measures(i, law.column)) >= 0, "row ", i + 1,
              ": no simulation had the value ", value, " for '", column.name, "'",
              column.tie.empty() ? "" : " beside the row's other values");
      require(!design.series || !(value < column.reach.lower || value > column.reach.upper), "row ",
              i + 1, ": '", column.name, "' is ", value, ", but the series was learnt between ",
              column.reach.lower, " and ", column.reach.upper, ": use infer on this table");
    }
  }
}

/// Whether a row's condition lies over a tenth of the learnt range from every learnt value. The
/// runs of a single series all had one course of conditions, so they tell nothing of another.
inline bool has_new_condition(const BlockCoding& coding, const Design& design, Index k) {
  const NamedColumns& learnt = coding.conditions;
  const bool one_course = coding.series && coding.steps == learnt.values.rows();
  constexpr double widest_step = 0.1;
  const SortedValues known(column_of(learnt.values, k));
  const double slack = widest_step * (known.highest() - known.lowest());
  for (Index i = 0; i < design.rows(); ++i) {
    const double value = design.conditions.values(i, k);
    if (one_course ? design.step_of(i) < learnt.values.rows() &&
                         value != learnt.values(design.step_of(i), k)
                   : known.count_up_to(value + slack) == known.count_below(value - slack))
      return true;
  }
  return false;
}

/// Whether some row's conditions are those of no learnt row. A likelihood's steps do not reach it.
inline bool has_new_key(const NamedColumns& learnt, const Design& design) {
  for (Index i = 0; i < design.rows(); ++i) {
    if (squared_distances(learnt.values, row_of(design.conditions.values, i)).minCoeff() > 0)
      return true;
  }
  return false;
}

/// A likelihood of series is taught a few short gaps, beside those of its own table.
inline std::optional<Warning> gaps_warning(const BlockCoding& coding, const Design& design) {
  constexpr double taught_share = 0.25;
  Warning warning{"new_gaps"};
  for (Index k = 0; k < design.data.size() && design.series; ++k) {
    const DataColumn& column = at(coding.data, k);
    if (!column.gaps && !column.blank_is_outcome &&
        real(design.data.values.col(k).array().isNaN().count()) >
            taught_share * real(design.rows()))
      warning.columns.push_back(column.name);
  }
  if (warning.columns.empty()) return std::nullopt;
  warning.text =
      "over a quarter of the values of " + as_list(warning.columns) +
      " are missing, and the model was not simulated with so many gaps. Use infer on this table";
  return warning;
}

inline std::optional<Warning> extrapolation_warning(const Likelihood& likelihood,
                                                    const Design& design) {
  const NamedColumns& learnt = likelihood.coding.conditions;
  Warning warning{"new_conditions"};
  for (Index k = 0; k < learnt.size(); ++k) {
    if (has_new_condition(likelihood.coding, design, k))
      warning.columns.push_back(at(learnt.names, k));
  }
  if (warning.columns.empty() && likelihood.has_steps() && has_new_key(learnt, design))
    warning.columns = learnt.names;
  if (!warning.columns.empty()) {
    warning.text =
        "the model was not simulated at this table's values of " + as_list(warning.columns);
  } else if (design.steps() > likelihood.coding.steps) {
    warning.text = sentence("the series has ", design.steps(),
                            " steps, but the model was simulated for ", likelihood.coding.steps);
  } else {
    return std::nullopt;
  }
  warning.text += ", so the posterior is an extrapolation. Use infer on this table";
  return warning;
}

}  // namespace condflow::detail
