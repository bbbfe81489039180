#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "condflow/detail/parallel.hpp"
#include "condflow/prior/simulator_inputs.hpp"
#include "condflow/prior/stated_law.hpp"
#include "condflow/study/levels.hpp"

namespace condflow::detail {

/// A prior over the cells of a design. As it is written, it is the law of one cell, with one level
/// of each factor. Given what they are nested in, the levels of a factor are independent.
class Hierarchy {
 public:
  /// The design is one for this prior.
  Hierarchy(const Prior& one_cell, const Design& design)
      : prior_(covering(one_cell, design)),
        law_(&stated_law(prior_)),
        levels_(file(), design),
        covariates_(zeros(cells(), design.covariates.size() > 0 ? prior_.size() : 0)) {
    for (Index j = 0; j < prior_.size(); ++j) {
      if (!file().is_covariate(j)) continue;
      const VectorXd values = covariate_values(design.covariates, at(file().names, j));
      for (Index i = 0; i < values.size(); ++i) covariates_(at(design.row_cells, i), j) = values(i);
    }
    list_columns(design.factors);
    list_inputs(design.factors);
  }

  [[nodiscard]] const Prior& one_cell() const { return prior_; }
  [[nodiscard]] const PriorFile& file() const { return law_->file(); }
  [[nodiscard]] const Scopes& scopes() const { return levels_.scopes(); }
  [[nodiscard]] Index cell_scope() const { return levels_.cell_scope(); }
  [[nodiscard]] Index cells() const { return scopes().size(cell_scope()); }
  /// Of parameter j of `one_cell()`.
  [[nodiscard]] Index scope_of(Index j) const { return levels_.scope_of(j); }
  /// A covariate's value in each cell.
  [[nodiscard]] VectorXd covariate(Index j) const { return covariates_.col(j); }

  /// The draws' columns: the shared parameters, and then each indexed one for every level.
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  /// For each of those, its place among the levels of all factors or −1, and its parameter.
  [[nodiscard]] const std::vector<Index>& group_of() const { return group_of_; }
  [[nodiscard]] const std::vector<Index>& parameter_of() const { return parameter_of_; }
  /// The column with a cell's parameter j, or −1 for what has a value in each cell.
  [[nodiscard]] Index column(Index j, Index cell) const {
    return scope_of(j) == cell_scope() ? -1
                                       : at(first_column_, j) + scopes().level(scope_of(j), cell);
  }

  // What the simulator reads.
  [[nodiscard]] const std::vector<std::string>& input_names() const { return input_names_; }
  [[nodiscard]] const Support& input_support() const { return input_support_; }
  /// For each input, whether it is derived from other inputs alone, and so tells nothing more.
  [[nodiscard]] const std::vector<bool>& redundant() const { return redundant_; }
  /// For each input, its parameter in `one_cell()`.
  [[nodiscard]] const std::vector<Index>& input_parameters() const { return inputs_; }

  /// Row i is a value of `one_cell()`: that of `cells[i]` in row `rows[i]` of the draws.
  [[nodiscard]] MatrixXd in_cells(const MatrixXd& draws, const std::vector<Index>& rows,
                                  const std::vector<Index>& cells) const {
    MatrixXd all = zeros(std::ssize(rows), prior_.size());
    bool derived = false;
    for (Index j = 0; j < all.cols(); ++j) {
      if (file().is_covariate(j)) {
        for (Index i = 0; i < all.rows(); ++i) all(i, j) = covariates_(at(cells, i), j);
      } else if (scope_of(j) < cell_scope()) {
        for (Index i = 0; i < all.rows(); ++i)
          all(i, j) = draws(at(rows, i), column(j, at(cells, i)));
      } else {
        derived = true;
      }
    }
    if (derived) law_->derive(all);
    return all;
  }

  /// Cells by inputs, for one row of draws.
  [[nodiscard]] MatrixXd inputs(const VectorXd& x) const {
    const std::vector<Index> every = index_range(0, cells());
    return picked_columns(in_cells(x.transpose(), std::vector<Index>(every.size()), every),
                          inputs_);
  }

  /// Draws of all `names()`. Row i depends only on the seed and on i.
  [[nodiscard]] MatrixXd sample(Index count, std::uint64_t seed) const {
    require(count >= 0, "the number of draws is negative: ", count);
    MatrixXd draws(count, std::ssize(names_));
    parallel_for(count, thread_count(), [&](Index i) {
      Rng rng(seed, streams::prior_draws + static_cast<std::uint64_t>(i));
      const VectorXd first = prior_(rng);
      VectorXd draw = picked_values(first, parameter_of_);
      for (Index scope = 1; scope < cell_scope(); ++scope) {
        for (Index level = 0; level < scopes().size(scope); ++level)
          draw_level(scope, scopes().first_cell(scope, level), draw, rng);
      }
      draws.row(i) = draw;
    });
    return draws;
  }

  /// Draws of one cell's inputs.
  [[nodiscard]] MatrixXd sample_inputs(Index count, std::uint64_t seed) const {
    return picked_columns(prior_.sample(count, seed), inputs_);
  }

 private:
  static const StatedLaw& stated_law(const Prior& prior) {
    const auto* const law = dynamic_cast<const StatedLaw*>(&PriorAccess::law(prior));
    require(law != nullptr,
            "groups need a prior that is written as statements, such as 'size[rat] ~ "
            "normal(size_mu, size_sd)'");
    return *law;
  }

  /// The same prior, with ranges that hold this table's covariates too.
  static Prior covering(const Prior& prior, const Design& design) {
    PriorFile file = stated_law(prior).file();
    bool wider = false;
    for (Index j = 0; j < prior.size(); ++j) {
      if (!file.is_covariate(j)) continue;
      const VectorXd values = covariate_values(design.covariates, at(file.names, j));
      std::vector<Expression>& range = at(file.declarations, at(file.declared_in, j)).law.arguments;
      const auto before =
          std::exchange(range, range_arguments(std::min(range[0].number(), values.minCoeff()),
                                               std::max(range[1].number(), values.maxCoeff())));
      wider = wider || range != before;
    }
    return wider ? PriorAccess::make(file) : prior;
  }

  void list_columns(const std::vector<Grouping>& factors) {
    std::vector<Index> earlier_levels{0};
    for (const Grouping& factor : factors)
      earlier_levels.push_back(earlier_levels.back() + std::ssize(factor.levels));
    first_column_.resize(file().names.size());
    const auto add = [&](Index j, std::string name, Index level) {
      names_.push_back(std::move(name));
      group_of_.push_back(level);
      parameter_of_.push_back(j);
    };
    for (const bool indexed : {false, true}) {
      for (Index j = 0; j < prior_.size(); ++j) {
        const Index f = levels_.factor_of(j);
        if (scope_of(j) == cell_scope() || (f >= 0) != indexed) continue;
        at(first_column_, j) = std::ssize(names_);
        if (!indexed) add(j, at(file().names, j), -1);
        if (const auto own =
                indexed ? grouped_name(at(file().names, j), at(factors, f).name) : std::nullopt) {
          for (Index g = at(earlier_levels, f); const std::string& level : at(factors, f).levels)
            add(j, own->around.before + level + own->around.after, g++);
        }
      }
    }
    check_parameter_names(names_);
  }

  [[nodiscard]] std::vector<bool> read_by_simulator(const std::vector<Grouping>& factors) const {
    std::vector<bool> grouped;
    bool by_cell = false;
    for (Index j = 0; j < prior_.size(); ++j) {
      grouped.push_back(scope_of(j) > 0);
      by_cell = by_cell || scope_of(j) == cell_scope();
    }
    return factors.size() == 1 && !by_cell && has_first_grammar(file(), factors[0].name)
               ? read_in_first_grammar(file(), grouped)
               : unused_names(file());
  }

  void list_inputs(const std::vector<Grouping>& factors) {
    const std::vector<bool> read = read_by_simulator(factors);
    const auto is_read = [&](Index j) -> bool { return at(read, j); };
    for (const Index j : inputs_ = indices_where(prior_.size(), is_read)) {
      const Declaration& own = file().declaration_of(j);
      const std::string& name = at(file().names, j);
      const Index f = levels_.factor_of(j);
      const std::optional<GroupedName> grouped =
          f >= 0 ? grouped_name(name, at(factors, f).name) : std::nullopt;
      input_names_.push_back(grouped ? grouped->plain : name);
      input_support_.bounds.push_back(at(prior_.support().bounds, j));
      input_support_.kinds.push_back(at(prior_.support().kinds, j));
      redundant_.push_back(own.law.derived &&
                           std::all_of(own.parents.begin(), own.parents.end(), is_read));
      require(std::count(input_names_.begin(), input_names_.end(), input_names_.back()) == 1,
              "the simulator would get two columns named ", shown(input_names_.back()), ": rename ",
              shown(name));
    }
    for (std::vector<Index> shares : prior_.support().shares) {
      if (!std::all_of(shares.begin(), shares.end(), is_read)) continue;
      for (Index& j : shares) j = std::find(inputs_.begin(), inputs_.end(), j) - inputs_.begin();
      input_support_.shares.push_back(std::move(shares));
    }
  }

  /// Draws a scope's parameters anew, at the level that holds a cell.
  void draw_level(Index scope, Index cell, VectorXd& draw, Rng& rng) const {
    constexpr int most_attempts = 100;  // One fails only where an argument overflows.
    VectorXd known(prior_.size());
    for (Index j = 0; j < known.size(); ++j) {
      const bool unknown = scope_of(j) == scope || file().declaration_of(j).law.derived;
      known(j) = unknown                  ? not_a_number
                 : file().is_covariate(j) ? covariates_(cell, j)
                                          : draw(column(j, cell));
    }
    for (int attempt = 0; attempt < most_attempts; ++attempt) {
      VectorXd x = known;
      if (!law_->complete(x, rng)) continue;
      for (Index j = 0; j < x.size(); ++j) {
        if (scope_of(j) == scope) draw(column(j, cell)) = x(j);
      }
      return;
    }
  }

  Prior prior_;
  const StatedLaw* law_;  // owned by prior_
  Levels levels_;
  MatrixXd covariates_;  // cells by parameters, if there are any
  std::vector<Index> first_column_;
  std::vector<std::string> names_;
  std::vector<Index> group_of_;
  std::vector<Index> parameter_of_;
  std::vector<Index> inputs_;
  std::vector<std::string> input_names_;
  Support input_support_;
  std::vector<bool> redundant_;
};

}  // namespace condflow::detail
