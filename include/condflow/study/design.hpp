// An observed table as a design: its blocks, the factors that group them, and their conditions.
#pragma once

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "condflow/detail/named_columns.hpp"
#include "condflow/study/series_layout.hpp"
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

  SeriesLayout layout{};              ///< Empty for trials.
  std::vector<std::string> hidden{};  ///< The data columns whose blanks are wanted in the draws.
  Index ahead = 0;  ///< So many blank rows were added at the end, which are wanted in every column.

  [[nodiscard]] Index rows() const { return data.values.rows(); }
  [[nodiscard]] bool has_known_gaps(Index k) const {
    return std::find(gaps.begin(), gaps.end(), at(data.names, k)) != gaps.end();
  }
  /// Of the longest block.
  [[nodiscard]] Index steps() const { return series ? layout.longest() : 1; }
  [[nodiscard]] Index blocks() const { return series ? layout.count() : rows(); }
  [[nodiscard]] bool one_series() const { return series && blocks() == 1; }
  [[nodiscard]] Index length(Index block) const {
    return series ? std::ssize(layout.rows(block)) : 1;
  }
  [[nodiscard]] Index row(Index block, Index step = 0) const {
    return series ? at(layout.rows(block), step) : block;
  }
  [[nodiscard]] Index block_of(Index row) const { return series ? layout.series_of(row) : row; }
  [[nodiscard]] Index step_of(Index row) const { return series ? layout.step_of(row) : 0; }
  [[nodiscard]] Index cell_of(Index block) const { return at(row_cells, row(block)); }

  /// Block after block, each in the order of its steps.
  [[nodiscard]] std::vector<Index> rows_in_order() const {
    std::vector<Index> all;
    for (Index block = 0; block < blocks(); ++block) {
      for (Index step = 0; step < length(block); ++step) all.push_back(row(block, step));
    }
    return all;
  }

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
  std::vector<std::string> hidden{};
  Index ahead = 0;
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

/// The first grouping column tells the series apart. A series has one value of the parameters, so
/// nothing that the prior reads may vary within it.
inline void lay_out_series(Design& design) {
  design.layout = SeriesLayout(design.factors.empty()
                                   ? std::vector<Index>(static_cast<std::size_t>(design.rows()))
                                   : design.factors.front().level_of,
                               design.conditions.values);
  const auto require_steady = [&](const std::string& name, const char* remedy,
                                  const auto& value_in) {
    for (Index i = 0; i < design.rows(); ++i) {
      const Index first = design.row(design.block_of(i));
      require(value_in(i) == value_in(first), "'", name, "' varies within a series: see rows ",
              first + 1, " and ", i + 1, " of the table. ", remedy);
    }
  };
  for (const Grouping& factor : design.factors)
    require_steady(factor.name,
                   "The first grouping column must be the one that tells the series apart",
                   [&](Index i) { return at(factor.level_of, i); });
  for (Index k = 0; k < design.covariates.size(); ++k)
    require_steady(at(design.covariates.names, k),
                   "The prior cannot read it: make it a condition, which the simulator reads",
                   [&](Index i) { return design.covariates.values(i, k); });
}

/// Adds the hidden columns that the table lacks, and the steps ahead, all blank.
inline NamedColumns with_room_for_hidden(NamedColumns table, const Roles& roles) {
  constexpr Index farthest = 100'000;
  require(roles.ahead >= 0 && roles.ahead <= farthest, "the steps ahead must number from 0 to ",
          farthest);
  for (const std::string& name : roles.hidden) {
    require(!name.empty(), "a hidden column needs a name");
    if (is_among(table.names, name)) continue;
    table.values = side_by_side(table.values, constants(table.values.rows(), not_a_number));
    table.names.push_back(name);
    table.words.emplace_back();
  }
  table.values = stacked(table.values, table.values.bottomRows(1).replicate(roles.ahead, 1));
  return table;
}

/// Its covariates are the table's own columns.
inline Design design_of(NamedColumns table, const Roles& roles) {
  const NamedColumns all = with_room_for_hidden(checked_table(std::move(table)), roles);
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
  for (const std::string& name : roles.hidden) {
    require(is_among(design.data.names, name), "'", name,
            "' is a condition, a group or a covariate, so it cannot be hidden");
    if (!is_among(design.hidden, name)) design.hidden.push_back(name);
    design.gaps.push_back(name);
  }
  design.ahead = roles.ahead;
  design.data.values.bottomRows(roles.ahead).setConstant(not_a_number);
  require(!design.data.values.array().isNaN().all(), "the table's data are all blank");
  if (design.series) lay_out_series(design);
  require(roles.ahead == 0 || (design.one_series() && roles.conditions.empty()),
          "steps ahead can be added only to a single series without conditions. For any other "
          "table, add rows whose data are blank, and name those columns as hidden");
  design.sort_into_cells();
  return design;
}

}  // namespace condflow::detail
