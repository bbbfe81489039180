#pragma once

// What a prior makes of a table: which columns are covariates, and which groupings are factors.

#include <algorithm>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "condflow/prior.hpp"
#include "condflow/prior/covariates.hpp"
#include "condflow/study/design.hpp"
#include "condflow/verdict.hpp"

namespace condflow::detail {

/// The factor of a name such as a[subject,item], whose levels are the pairs that occur.
inline std::optional<Grouping> interaction_in(const std::string& name,
                                              const std::vector<Grouping>& factors) {
  const std::size_t open = name.rfind('[');
  if (open == std::string::npos || name.back() != ']') return std::nullopt;
  std::vector<const Grouping*> parts;
  for (const std::string_view index : indices_in(std::string_view(name).substr(open))) {
    const auto found = std::find_if(factors.begin(), factors.end(),
                                    [&](const Grouping& f) { return f.name == index; });
    if (found == factors.end() || std::count(parts.begin(), parts.end(), &*found) > 0)
      return std::nullopt;
    parts.push_back(&*found);
  }
  if (parts.size() < 2) return std::nullopt;
  Grouping both{name.substr(open + 1, name.size() - open - 2)};
  std::map<std::vector<Index>, Index> known;
  for (std::size_t i = 0; i < parts[0]->level_of.size(); ++i) {
    std::vector<Index> key;
    std::string label;
    for (const Grouping* part : parts) {
      label += (key.empty() ? "" : ",") + at(part->levels, part->level_of[i]);
      key.push_back(part->level_of[i]);
    }
    const auto [place, fresh] = known.emplace(key, std::ssize(known));
    if (fresh) both.levels.push_back(label);
    both.level_of.push_back(place->second);
  }
  return both;
}

/// The factor that indexes a name, or −1. An interaction goes before its parts.
inline Index factor_in(const std::string& name, const std::vector<Grouping>& factors) {
  Index found = -1;
  for (Index f = 0; f < std::ssize(factors); ++f) {
    if (name.ends_with("[" + at(factors, f).name + "]") &&
        at(factors, f).name.find(',') != std::string::npos)
      return f;
  }
  for (Index f = 0; f < std::ssize(factors); ++f) {
    if (!grouped_name(name, at(factors, f).name)) continue;
    require(found < 0, shown(name),
            " has two grouping columns for indices, so they must end the name, and be alone in "
            "their brackets");
    found = f;
  }
  return found;
}

/// Keeps the factors that the prior's names use.
inline Design design_for(const Prior& prior, NamedColumns table, Roles roles) {
  for (const std::string& name : prior.covariates()) roles.covariates.push_back(name);
  Design design = design_of(std::move(table), roles);
  std::vector<Grouping> all = design.factors;
  for (const std::string& name : prior.names()) {
    std::optional<Grouping> both = interaction_in(name, design.factors);
    const auto same = [&](const Grouping& known) { return known.name == both->name; };
    if (both && std::none_of(all.begin(), all.end(), same)) all.push_back(std::move(*both));
  }
  std::vector<bool> used(all.size());
  for (const std::string& name : prior.names()) {
    if (const Index f = factor_in(name, all); f >= 0) at(used, f) = true;
  }
  design.factors.clear();
  for (std::size_t f = 0; f < all.size(); ++f) {
    if (used[f]) design.factors.push_back(std::move(all[f]));
  }
  design.sort_into_cells();
  return design;
}

/// One row, which is enough to know what the simulator reads.
inline Design least_design(const Prior& prior, const std::vector<std::string>& groups) {
  NamedColumns table{{}, prior.covariates()};
  for (const std::string& name : groups) {
    if (!is_among(table.names, name)) table.names.push_back(name);
  }
  table.names.emplace_back();  // the datum
  table.values.setOnes(1, std::ssize(table.names));
  for (Index j = 0; j < prior.size(); ++j) {
    if (is_among(table.names, at(prior.names(), j)))
      table.values(0, table.find(at(prior.names(), j))) = at(prior.support().bounds, j).lower;
  }
  return design_for(prior, std::move(table), {.groups = groups});
}

/// Whole numbers that count up, from the start or with equally many rows for each. Years of
/// schooling do too, but they come in no order, and some are far more common than others.
inline bool looks_like_labels(std::span<const double> values) {
  constexpr Index fewest_labels = 10;
  std::map<double, Index> counts;
  for (const double value : values) {
    if (value != std::floor(value)) return false;
    ++counts[value];
  }
  const auto [first, rows] = *counts.begin();
  const auto [rarest, commonest] =
      std::minmax_element(counts.begin(), counts.end(),
                          [](const auto& a, const auto& b) { return a.second < b.second; });
  constexpr Index most_imbalance = 10;
  return std::ssize(counts) >= fewest_labels &&
         (std::is_sorted(values.begin(), values.end()) ||
          commonest->second <= most_imbalance * rarest->second) &&
         counts.rbegin()->first - first < real(std::ssize(counts)) &&
         (first == 0 || first == 1 || rows * std::ssize(counts) == std::ssize(values));
}

/// What the user may not have meant. None of them bears on the verdict.
inline std::vector<Warning> design_warnings(const Design& design) {
  std::vector<Warning> warnings;
  for (const std::string& name : design.groups) {
    if (design.series && name == design.groups.front()) continue;
    const auto uses = [&](const Grouping& factor) {
      return factor.name == name || grouped_name("x[" + factor.name + "]", name);
    };
    if (std::any_of(design.factors.begin(), design.factors.end(), uses) ||
        is_among(design.covariates.names, name))
      continue;
    warnings.push_back({"unused_group",
                        {name},
                        {},
                        sentence("no statement of the prior uses the grouping column '", name,
                                 "', so its groups are all taken to be alike. To let them differ, "
                                 "write one such as 'effect[",
                                 name, "] ~ normal(0, effect_sd)'")});
  }
  for (Index k = 0; k < design.conditions.size() && !design.series; ++k) {
    if (!at(design.conditions.words, k).empty() ||
        !looks_like_labels(column_of(design.conditions.values, k)))
      continue;
    const std::string& name = at(design.conditions.names, k);
    warnings.push_back(
        {"condition_like_label",
         {name},
         {},
         sentence("the condition '", name,
                  "' looks like a row's number or an identifier. It is learnt as a quantity, which "
                  "suits a day or a dose. If it names a subject or an item, make it a group, and "
                  "if each row depends on those before it, the table is a series")});
  }
  return warnings;
}

}  // namespace condflow::detail
