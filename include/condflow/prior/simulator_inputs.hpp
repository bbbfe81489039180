#pragma once

// Which names of a multilevel prior the simulator gets.

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/prior/prior_file.hpp"

namespace condflow::detail {

/// Whether a file has only the laws, functions and indices of the first priors with groups. Their
/// simulators read more names, and must go on getting them.
inline bool has_first_grammar(const PriorFile& file, const std::string& group) {
  constexpr auto first_laws = 14;  // of `named_laws`
  const auto later_function = [](const Expression::Term& term) {
    return term.operation == &operation::inv || term.operation == &operation::log1p_exp;
  };
  for (const Declaration& each : file.declarations) {
    const auto stated = [&](const NamedLaw* law) { return law->name == each.law.name; };
    if (each.law.name == lkj_name ||
        std::any_of(named_laws.begin() + first_laws, named_laws.end(), stated))
      return false;
    for (const Expression& expression : each.law.expressions()) {
      if (std::any_of(expression.terms().begin(), expression.terms().end(), later_function))
        return false;
    }
  }
  for (std::string_view name : file.names) {
    if (name.ends_with("[" + group + "]")) name.remove_suffix(group.size() + 2);
    for (const std::string_view index : indices_in(name)) {
      if (index != group && index.find_first_not_of("0123456789") != std::string_view::npos)
        return false;
    }
  }
  return true;
}

/// Those simulators read every parameter of the groups. They read a shared one if no statement
/// names it, or if a shared one that they read does.
inline std::vector<bool> read_in_first_grammar(const PriorFile& file,
                                               const std::vector<bool>& grouped) {
  std::vector<bool> named(grouped.size());
  std::vector<bool> read(grouped.size());
  for (auto k = file.sequence.rbegin(); k != file.sequence.rend(); ++k) {
    const Declaration& declaration = at(file.declarations, *k);
    for (const Index j : declaration.members) {
      if (at(grouped, j) || !at(named, j)) at(read, j) = true;
      for (const Index parent : declaration.parents) {
        at(named, parent) = true;
        if (!at(grouped, j) && at(read, j)) at(read, parent) = true;
      }
    }
  }
  return read;
}

/// Any other simulator reads the names that no statement uses.
inline std::vector<bool> unused_names(const PriorFile& file) {
  std::vector<bool> read(file.names.size());
  for (Index j = 0; j < std::ssize(read); ++j) at(read, j) = !file.is_covariate(j);
  for (const Declaration& declaration : file.declarations) {
    for (const Index parent : declaration.parents) at(read, parent) = false;
  }
  return read;
}

}  // namespace condflow::detail
