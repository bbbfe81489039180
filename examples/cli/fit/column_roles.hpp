#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <set>
#include <string>
#include <vector>

#include "condflow/error.hpp"
#include "condflow/options.hpp"
#include "console.hpp"
#include "table/cell.hpp"
#include "table/columns.hpp"
#include "table/names.hpp"

// What --params and --bounds say about a table's columns.

namespace condflow::cli {

/// The names that any of the patterns stands for, in their own order. `among` ends the message
/// about a pattern that stands for none.
inline Names select_names(const Names& names, const Names& patterns, const std::string& option,
                          const std::string& among) {
  const NameIndex index(names);
  std::set<std::size_t> chosen;
  for (const std::string& pattern : patterns) {
    const Positions matched = index.match(pattern);
    if (matched.empty()) throw Error(option + " " + in_quotes(pattern) + " matches no " + among);
    chosen.insert(matched.begin(), matched.end());
  }
  Names selected;
  for (const std::size_t position : chosen) selected.push_back(names[position]);
  return selected;
}

struct ColumnRoles {
  Names parameters;
  Names data;
};

/// Every column that `patterns` does not make a parameter is data.
inline ColumnRoles assign_roles(const Table& table, const Names& patterns) {
  ColumnRoles roles;
  roles.parameters = select_names(table.names, patterns, "--params",
                                  "column of " + table.source + its_columns(table));
  for (const std::string& name : table.names) {
    if (std::count(roles.parameters.begin(), roles.parameters.end(), name) == 0) {
      roles.data.push_back(name);
    }
  }
  if (roles.data.empty()) {
    throw Error("--params matches every column of " + table.source + ", which leaves no data");
  }
  return roles;
}

struct BoundsArgument {
  Names patterns;
  Bounds bounds;
};

/// Parses NAME=LO:HI. An end that is left empty is infinite.
inline BoundsArgument parse_bounds(const std::string& text) {
  const auto wrong = [&text](const std::string& cause) {
    return UsageError("--bounds " + in_quotes(text) + ": " + cause);
  };
  const std::size_t equals = text.rfind('=');
  const std::size_t colon = text.find(':', equals);
  BoundsArgument result{split_patterns({text.substr(0, equals)}), {}};
  if (colon == std::string::npos || result.patterns.empty()) {
    throw wrong("write NAME=LO:HI, such as rate=0:inf");
  }
  const auto parse_end = [&wrong](const std::string& end, double& value) {
    if (end.empty()) return;
    const auto number = parse_plain(end.substr(end.starts_with('+') ? 1 : 0));
    if (!number || std::isnan(*number)) throw wrong(in_quotes(end) + " is not a number");
    value = *number;
  };
  parse_end(tidy(text.substr(equals + 1, colon - equals - 1)), result.bounds.lower);
  parse_end(tidy(text.substr(colon + 1)), result.bounds.upper);
  if (result.bounds.lower >= result.bounds.upper) throw wrong("LO must be less than HI");
  return result;
}

/// Changes `bounds`, which has one for each parameter. A later argument overrides an earlier one.
inline void apply_bounds(const std::vector<BoundsArgument>& arguments, const Names& parameters,
                         std::vector<Bounds>& bounds) {
  const NameIndex index(parameters);
  const std::string among = "parameter; the parameters are " + listed(parameters);
  for (const BoundsArgument& argument : arguments) {
    for (const std::string& name : select_names(parameters, argument.patterns, "--bounds", among)) {
      bounds[*index.find(name)] = argument.bounds;
    }
  }
}

}  // namespace condflow::cli
