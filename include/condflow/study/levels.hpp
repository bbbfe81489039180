#pragma once

// The level of a design at which each name of a prior lives.

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "condflow/prior/scopes.hpp"
#include "condflow/study/design_for_prior.hpp"

namespace condflow::detail {

/// A name is shared, or has a value for each level of a factor, or for each cell. Those are its
/// scopes, in that order. Factors go from the fewest levels to the most, so each comes after those
/// that it is nested in, and two that sort the rows alike are one scope.
class Levels {
 public:
  /// Throws if a statement uses something that varies within its own level.
  Levels(const PriorFile& file, const Design& design)
      : scopes_(sorted_scopes(design)), scope_of_(file.names.size()) {
    for (Index j = 0; j < std::ssize(file.names); ++j)
      factor_of_.push_back(file.is_covariate(j) ? -1
                                                : factor_in(at(file.names, j), design.factors));
    for (const Index k : file.sequence) {
      const Declaration& declaration = at(file.declarations, k);
      with_place(line_of(file.source, declaration.line), [&] {
        for (const Index j : declaration.members) place(j, file, design);
      });
    }
    for (const Inequality& pair : file.inequalities) {
      require(
          scope_of(pair.less) == 0 && scope_of(pair.greater) == 0, "the constraint ",
          shown(at(file.names, pair.less)), " < ", shown(at(file.names, pair.greater)),
          " is on a parameter of the groups: truncate its law by the other, with T[lower, upper]");
    }
  }

  [[nodiscard]] const Scopes& scopes() const { return scopes_; }
  [[nodiscard]] Index cell_scope() const { return scopes_.count() - 1; }
  [[nodiscard]] Index scope_of(Index j) const { return at(scope_of_, j); }
  /// Its place in the design's factors, or −1.
  [[nodiscard]] Index factor_of(Index j) const { return at(factor_of_, j); }

 private:
  Scopes sorted_scopes(const Design& design) {
    std::vector<Index> order = index_range(0, std::ssize(design.factors));
    std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
      return at(design.factors, a).levels.size() < at(design.factors, b).levels.size();
    });
    const std::vector<Index> cells = index_range(0, design.cells());
    std::vector<std::vector<Index>> all(1);
    factor_scopes_.resize(order.size());
    for (const Index f : order) {
      std::vector<Index> own = cells;
      for (Index i = 0; i < design.rows(); ++i)
        at(own, at(design.row_cells, i)) = at(at(design.factors, f).level_of, i);
      at(factor_scopes_, f) = std::find(all.begin(), all.end(), own) - all.begin();
      if (at(factor_scopes_, f) == std::ssize(all)) all.push_back(std::move(own));
    }
    all.push_back(cells);
    return Scopes(std::move(all));
  }

  void place(Index j, const PriorFile& file, const Design& design) {
    const Declaration& own = file.declaration_of(j);
    const std::string name = shown(at(file.names, j));
    require(!is_joint(own.law.name) || factor_of(j) == factor_of(own.members[0]),
            shown(at(file.names, own.members[0])), " and ", name, " have one ", own.law.name,
            " law, so both or neither must differ between groups, and by the same column");
    if (file.is_covariate(j)) at(scope_of_, j) = cell_scope();
    if (factor_of(j) >= 0) at(scope_of_, j) = at(factor_scopes_, factor_of(j));
    for (const Index parent : own.parents) {
      if (factor_of(j) >= 0) {
        require_steady(parent, at(design.factors, factor_of(j)), file, design);
      } else if (scope_of(parent) > 0) {
        require(own.law.derived, name, " is shared by all groups, so it cannot depend on ",
                shown(at(file.names, parent)),
                ". Give it the index of a grouping column, or derive it with '='");
        at(scope_of_, j) = cell_scope();
      }
    }
  }

  /// Of the covariates and factors that a name rests on, none may vary within a level.
  void require_steady(Index j, const Grouping& within, const PriorFile& file,
                      const Design& design) const {
    std::vector<Index> sources{j};
    for (std::size_t k = 0; k < sources.size(); ++k) {
      const Index source = sources[k];
      if (factor_of(source) >= 0) {
        const Grouping& factor = at(design.factors, factor_of(source));
        require_same(factor.level_of, "grouping column " + shown(factor.name), within);
      } else if (file.is_covariate(source)) {
        const VectorXd values = covariate_values(design.covariates, at(file.names, source));
        require_same(std::vector(values.begin(), values.end()),
                     "covariate " + shown(column_behind(at(file.names, source))), within);
      } else {
        for (const Index parent : file.declaration_of(source).parents) {
          if (scope_of(parent) > 0 && std::count(sources.begin(), sources.end(), parent) == 0)
            sources.push_back(parent);
        }
      }
    }
  }

  template <std::equality_comparable Value>
  static void require_same(const std::vector<Value>& values, const std::string& what,
                           const Grouping& within) {
    std::vector<Index> firsts;
    for (Index i = 0; i < std::ssize(values); ++i) {
      const Index level = at(within.level_of, i);
      if (level == std::ssize(firsts)) firsts.push_back(i);
      if (at(values, i) == at(values, at(firsts, level))) continue;
      throw Error(sentence(
          "the statement is about each ", within.name, ", but the ", what, " varies within ",
          within.name, " ", shown(at(within.levels, level)), ": see rows ", at(firsts, level) + 1,
          " and ", i + 1,
          " of the table. Use it in a quantity without an index, which has a value for each row"));
    }
  }

  std::vector<Index> factor_scopes_;
  Scopes scopes_;
  std::vector<Index> scope_of_;
  std::vector<Index> factor_of_;
};

}  // namespace condflow::detail
