// An observed table as a design: its blocks, the factors that group them, and their conditions.
#pragma once

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "condflow/detail/decimal.hpp"
#include "condflow/detail/matrices.hpp"
#include "condflow/detail/messages.hpp"
#include "condflow/detail/wording.hpp"

namespace condflow::detail {

/// Some columns of a table.
struct NamedColumns {
  MatrixXd values;
  std::vector<std::string> names{};
  std::vector<std::vector<std::string>> words{};  ///< For each: what 1, 2, ... stand for, if any.

  [[nodiscard]] Index size() const { return values.cols(); }

  [[nodiscard]] Index find(const std::string& name) const {
    const auto found = std::find(names.begin(), names.end(), name);
    if (found != names.end()) return found - names.begin();
    throw Error(sentence("the table has no column '", name, "'; it has ", as_list(names)));
  }

  [[nodiscard]] NamedColumns subset(const std::vector<Index>& columns) const {
    NamedColumns part{picked_columns(values, columns)};
    for (const Index k : columns) {
      part.names.push_back(at(names, k));
      part.words.push_back(at(words, k));
    }
    return part;
  }

  /// A cell as the table spells it.
  [[nodiscard]] std::string text(Index row, Index column) const {
    const double value = values(row, column);
    if (!at(words, column).empty()) return at(at(words, column), nearest_index(value) - 1);
    constexpr double largest_whole = 1e15;
    const bool whole = value == std::floor(value) && std::abs(value) < largest_whole;
    return whole ? with_decimals(value, 0) : exact_digits(value);
  }
};

/// A factor: a column that sorts the rows into groups.
struct Grouping {
  std::string name;
  std::vector<std::string> levels{};  ///< In the order of their first rows.
  std::vector<Index> level_of{};      ///< For each row.
};

/// A block is what one run of the simulator gives: a row, or a series. A cell holds the blocks that
/// have the same level of every factor, and so the same parameters.
struct Design {
  NamedColumns data;                ///< What the simulator writes. NaN is a blank.
  NamedColumns conditions;          ///< What it reads.
  std::vector<Grouping> factors{};  ///< At most one.
  bool series = false;
  std::vector<std::string> gaps{};  ///< The data columns whose blanks are known to be gaps.

  [[nodiscard]] Index rows() const { return data.values.rows(); }
  [[nodiscard]] bool has_known_gaps(Index k) const {
    return std::find(gaps.begin(), gaps.end(), at(data.names, k)) != gaps.end();
  }
  [[nodiscard]] Index block_rows() const { return series ? rows() : 1; }

  [[nodiscard]] Index blocks() const { return series ? 1 : rows(); }
  [[nodiscard]] Index cells() const {
    return factors.empty() ? 1 : std::ssize(factors.front().levels);
  }

  /// The cell of each row.
  [[nodiscard]] std::vector<Index> row_cells() const {
    return factors.empty() ? std::vector<Index>(static_cast<std::size_t>(rows()), 0)
                           : factors.front().level_of;
  }
};

inline void check_cells(const NamedColumns& all) {
  std::set<std::string> seen;
  for (Index k = 0; k < all.size(); ++k) {
    const std::string& name = at(all.names, k);
    require(seen.insert(name).second, "the table has two columns named '", name, "'");
    const double words = real(std::ssize(at(all.words, k)));
    for (Index i = 0; i < all.values.rows(); ++i) {
      const double value = all.values(i, k);
      require(!std::isinf(value), "row ", i + 1, " of the table: '", name, "' is infinite");
      require(words == 0 || std::isnan(value) ||
                  (value >= 1 && value <= words && value == std::floor(value)),
              "row ", i + 1, " of the table: '", name, "' is ", value,
              ", but its words stand for 1 to ", words);
    }
  }
}

inline void require_no_blank(const NamedColumns& all, Index column, const char* role) {
  for (Index i = 0; i < all.values.rows(); ++i) {
    require(!std::isnan(all.values(i, column)), "row ", i + 1,
            " of the table has no value for the ", role, " '", at(all.names, column),
            "': fill it in, or remove the row");
  }
}

inline Grouping grouping_by(const NamedColumns& all, Index column) {
  require_no_blank(all, column, "group");
  Grouping factor{at(all.names, column)};
  std::map<double, Index> known;
  for (Index i = 0; i < all.values.rows(); ++i) {
    const auto [place, fresh] = known.emplace(all.values(i, column), std::ssize(known));
    if (fresh) factor.levels.push_back(all.text(i, column));
    factor.level_of.push_back(place->second);
  }
  return factor;
}

/// Gives every column its list of words.
inline NamedColumns checked_table(NamedColumns all) {
  require(all.values.size() > 0, "the table is empty");
  require(std::ssize(all.names) == all.size(), "the table has ", all.size(), " columns, but ",
          all.names.size(), " names");
  if (all.words.empty()) all.words.resize(all.names.size());
  require(all.words.size() == all.names.size(), "the words must be given for each column, or none");
  check_cells(all);
  return all;
}

inline Design design_of(NamedColumns table, const std::vector<std::string>& conditions,
                        const std::string& group, bool series,
                        const std::vector<std::string>& gaps = {}) {
  const NamedColumns all = checked_table(std::move(table));
  require(!series || group.empty(), "a series cannot have groups: infer each group's series alone");

  std::vector<Index> set;
  for (const std::string& name : conditions) {
    const Index k = all.find(name);
    require(name != group, "'", name, "' is the group, so it cannot be a condition too");
    require_no_blank(all, k, "condition");
    if (std::find(set.begin(), set.end(), k) == set.end()) set.push_back(k);
  }
  const Index grouping = group.empty() ? -1 : all.find(group);
  const std::vector<Index> measured = indices_where(all.size(), [&](Index k) {
    return k != grouping && std::find(set.begin(), set.end(), k) == set.end();
  });
  require(!measured.empty(), "the table has no column of data, only conditions and the group");

  for (const std::string& name : gaps) {
    require(std::count(measured.begin(), measured.end(), all.find(name)) > 0, "'", name,
            "' is a condition or the group, so it cannot have gaps");
  }
  Design design{all.subset(measured), all.subset(set), {}, series, gaps};
  require(!design.data.values.array().isNaN().all(), "the table's data are all blank");
  if (grouping >= 0) design.factors.push_back(grouping_by(all, grouping));
  return design;
}

}  // namespace condflow::detail
