// An observed table as a design: its blocks, the factors that group them, and their conditions.
#pragma once

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "condflow/detail/named_columns.hpp"
namespace condflow::detail {

/// A factor: a column that sorts the rows into groups.
struct Grouping {
  std::string name;
  std::vector<std::string> levels{};  ///< In the order of their first rows.
  std::vector<Index> level_of{};      ///< For each row.
};

/// A block is what one run of the simulator gives: a row, or a series. A cell holds the blocks that
/// have the same level of every factor and the same covariates, and so the same parameters.
struct Design {
  NamedColumns data;        ///< What the simulator writes. NaN is a blank.
  NamedColumns conditions;  ///< What it reads.
  std::vector<Grouping> factors{};
  bool series = false;
  std::vector<std::string> gaps{};    ///< The data columns whose blanks are known to be gaps.
  NamedColumns covariates{};          ///< What the prior reads.
  std::vector<std::string> groups{};  ///< The grouping columns, also those that are no factor.
  std::vector<Index>
      row_cells{};  ///< The cell of each row, numbered in the order of their first rows.

  [[nodiscard]] Index rows() const { return data.values.rows(); }
  [[nodiscard]] bool has_known_gaps(Index k) const {
    return std::find(gaps.begin(), gaps.end(), at(data.names, k)) != gaps.end();
  }
  [[nodiscard]] Index block_rows() const { return series ? rows() : 1; }

  [[nodiscard]] Index blocks() const { return series ? 1 : rows(); }
  [[nodiscard]] Index cells() const {
    return 1 + *std::max_element(row_cells.begin(), row_cells.end());
  }

  /// After a change of the factors or the covariates.
  void sort_into_cells() {
    std::map<std::vector<double>, Index> known;
    row_cells.clear();
    for (Index i = 0; i < rows(); ++i) {
      std::vector<double> key;
      for (const Grouping& factor : factors) key.push_back(real(at(factor.level_of, i)));
      for (Index k = 0; k < covariates.size(); ++k) key.push_back(covariates.values(i, k));
      row_cells.push_back(known.emplace(std::move(key), std::ssize(known)).first->second);
    }
  }
};

/// The part that each column of a table plays. The others are data.
struct Roles {
  std::vector<std::string> conditions{};
  std::vector<std::string> groups{};
  bool series = false;
  std::vector<std::string> gaps{};
  std::vector<std::string> covariates{};
};

inline bool is_among(const std::vector<std::string>& names, const std::string& name) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

inline Grouping grouping_by(const NamedColumns& all, Index column) {
  Grouping factor{at(all.names, column)};
  std::map<double, Index> known;
  for (Index i = 0; i < all.values.rows(); ++i) {
    const auto [place, fresh] = known.emplace(all.values(i, column), std::ssize(known));
    if (fresh) factor.levels.push_back(all.text(i, column));
    factor.level_of.push_back(place->second);
  }
  return factor;
}

/// Its covariates are the table's own columns.
inline Design design_of(NamedColumns table, const Roles& roles) {
  const NamedColumns all = checked_table(std::move(table));
  require(!roles.series || roles.groups.empty(),
          "a series cannot have groups: infer each group's series alone");
  require(!roles.series || roles.covariates.empty(),
          "the prior of a series cannot read the column ", as_list(roles.covariates),
          ": make it a condition, which the simulator reads");
  const auto places = [&](const std::vector<std::string>& names, const char* role) {
    std::vector<Index> found;
    for (const std::string& name : names) {
      require_no_blank(all, all.find(name), role);
      if (std::count(found.begin(), found.end(), all.find(name)) == 0)
        found.push_back(all.find(name));
    }
    return found;
  };
  Design design{{},         all.subset(places(roles.conditions, "condition")), {}, roles.series,
                roles.gaps, all.subset(places(roles.covariates, "covariate"))};
  for (const Index k : places(roles.groups, "group")) {
    const std::string& name = design.groups.emplace_back(at(all.names, k));
    require(!is_among(roles.conditions, name), "'", name,
            "' is the group, so it cannot be a condition too");
    design.factors.push_back(grouping_by(all, k));
  }
  design.data = all.subset(indices_where(all.size(), [&](Index k) {
    const std::string& name = at(all.names, k);
    return !is_among(roles.conditions, name) && !is_among(roles.groups, name) &&
           !is_among(roles.covariates, name);
  }));
  require(design.data.size() > 0 || roles.covariates.empty(),
          "the table has no column of data: the prior reads ", as_list(roles.covariates),
          " as a covariate, which the simulator cannot also write");
  require(design.data.size() > 0, "the table has no column of data, only conditions and the group");
  for (const std::string& name : roles.gaps) {
    require(is_among(design.data.names, at(all.names, all.find(name))), "'", name,
            "' is a condition or the group, or a covariate, so it cannot have gaps");
  }
  require(!design.data.values.array().isNaN().all(), "the table's data are all blank");
  design.sort_into_cells();
  return design;
}

}  // namespace condflow::detail
