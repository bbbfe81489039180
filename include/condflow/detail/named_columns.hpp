#pragma once

#include <algorithm>
#include <cmath>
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

  [[nodiscard]] NamedColumns named(const std::vector<std::string>& wanted) const {
    std::vector<Index> columns;
    for (const std::string& name : wanted) columns.push_back(find(name));
    return subset(columns);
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

}  // namespace condflow::detail
