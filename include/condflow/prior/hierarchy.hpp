#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "condflow/prior.hpp"
#include "condflow/prior/stated_law.hpp"

namespace condflow::detail {

/// A prior in which the parameters with a group's index, as in size[rat], have one value for each
/// level. Given the shared parameters, the levels are independent and have the same law.
class Hierarchy {
 public:
  Hierarchy(const Prior& one_group, const std::string& group, std::vector<std::string> levels)
      : prior_(one_group),
        law_(dynamic_cast<const StatedLaw*>(&PriorAccess::law(prior_))),
        levels_(std::move(levels)) {
    require(law_ != nullptr, "groups need a prior that is written as statements, such as '",
            "size[", group, "] ~ normal(size_mu, size_sd)'");
    require(!levels_.empty(), "the column ", shown(group), " has no groups");
    for (const std::string& name : prior_.names()) grouped_.push_back(grouped_name(name, group));
    require(std::any_of(grouped_.begin(), grouped_.end(),
                        [](const auto& own) { return own.has_value(); }),
            "no parameter of the prior differs between groups: give one the index [", group,
            "], as in 'size[", group, "] ~ normal(size_mu, size_sd)'");
    require_two_levels();
    list_columns();
    list_inputs();
  }

  /// The draws' columns: the shared parameters, and then each grouped one for every level.
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  /// For each of those, its level's number or −1, and its parameter in `one_group()`.
  [[nodiscard]] const std::vector<Index>& group_of() const { return group_of_; }
  [[nodiscard]] const std::vector<Index>& parameter_of() const { return parameter_of_; }
  [[nodiscard]] const std::vector<std::string>& levels() const { return levels_; }

  /// What the simulator reads: all but the shared parameters that act only through the groups.
  [[nodiscard]] const std::vector<std::string>& input_names() const { return input_names_; }
  [[nodiscard]] const Support& input_support() const { return input_support_; }
  /// For each input, whether it differs between groups.
  [[nodiscard]] const std::vector<bool>& varies() const { return varies_; }
  /// For each input, whether it is derived from other inputs alone, and so tells nothing more.
  [[nodiscard]] const std::vector<bool>& redundant() const { return redundant_; }
  /// For each input, its parameter in `one_group()`.
  [[nodiscard]] const std::vector<Index>& input_parameters() const { return inputs_; }

  [[nodiscard]] const Prior& one_group() const { return prior_; }
  [[nodiscard]] const PriorFile& file() const { return law_->file(); }
  [[nodiscard]] bool is_grouped(Index j) const { return at(grouped_, j).has_value(); }
  /// The column of the draws with parameter j of `one_group()`, as that level has it.
  [[nodiscard]] Index column(Index j, Index level) const {
    return at(first_column_, j) + (is_grouped(j) ? level : 0);
  }

  /// Levels by inputs, for one row of draws.
  [[nodiscard]] MatrixXd inputs(const VectorXd& x) const {
    MatrixXd result(std::ssize(levels_), std::ssize(inputs_));
    for (Index k = 0; k < result.cols(); ++k) {
      for (Index g = 0; g < result.rows(); ++g) result(g, k) = x(column(at(inputs_, k), g));
    }
    return result;
  }

  /// Draws of all `names()`. Row i depends only on the seed and on i.
  [[nodiscard]] MatrixXd sample(Index count, std::uint64_t seed) const {
    require(count >= 0, "the number of draws is negative: ", count);
    MatrixXd draws(count, std::ssize(names_));
    for (Index i = 0; i < count; ++i) {
      Rng rng(seed, streams::prior_draws + static_cast<std::uint64_t>(i));
      VectorXd x = prior_(rng);
      for (Index g = 0; g < std::ssize(levels_); ++g) {
        if (g > 0) x = with_new_group(x, rng);
        for (Index j = 0; j < x.size(); ++j) draws(i, column(j, g)) = x(j);
      }
    }
    return draws;
  }

  /// Draws of one group's inputs.
  [[nodiscard]] MatrixXd sample_inputs(Index count, std::uint64_t seed) const {
    const MatrixXd all = prior_.sample(count, seed);
    MatrixXd draws(count, std::ssize(inputs_));
    for (Index k = 0; k < draws.cols(); ++k) draws.col(k) = all.col(at(inputs_, k));
    return draws;
  }

 private:
  [[nodiscard]] std::string name(Index j) const { return shown(at(file().names, j)); }

  void require_two_levels() const {
    for (const Declaration& declaration : file().declarations) {
      for (const Index j : declaration.members) {
        const Index first = declaration.members[0];
        require(!is_joint(declaration.law.name) || is_grouped(j) == is_grouped(first), name(first),
                " and ", name(j), " have one ", declaration.law.name,
                " law, so both or neither must differ between groups");
        for (const Index parent : declaration.parents) {
          require(is_grouped(j) || !is_grouped(parent), name(j),
                  " is shared by all groups, so it cannot depend on ", name(parent));
        }
      }
    }
    for (const Inequality& pair : file().inequalities) {
      require(
          !is_grouped(pair.less) && !is_grouped(pair.greater), "the constraint ", name(pair.less),
          " < ", name(pair.greater),
          " is on a parameter of the groups: truncate its law by the other, with T[lower, upper]");
    }
  }

  void list_columns() {
    first_column_.resize(grouped_.size());
    for (const bool grouped : {false, true}) {
      for (Index j = 0; j < prior_.size(); ++j) {
        if (is_grouped(j) != grouped) continue;
        at(first_column_, j) = std::ssize(names_);
        const std::optional<GroupedName>& own = at(grouped_, j);
        for (Index g = 0; g < (own ? std::ssize(levels_) : 1); ++g) {
          names_.push_back(own ? own->around.before + at(levels_, g) + own->around.after
                               : at(file().names, j));
          group_of_.push_back(own ? g : -1);
          parameter_of_.push_back(j);
        }
      }
    }
    check_parameter_names(names_);
  }

  /// A shared parameter is read if no statement names it, or if one that is read does.
  [[nodiscard]] std::vector<bool> read_by_simulator() const {
    std::vector<bool> named(grouped_.size());
    std::vector<bool> read(grouped_.size());
    for (auto k = file().sequence.rbegin(); k != file().sequence.rend(); ++k) {
      const Declaration& declaration = at(file().declarations, *k);
      for (const Index j : declaration.members) {
        if (is_grouped(j) || !at(named, j)) at(read, j) = true;
        for (const Index parent : declaration.parents) {
          at(named, parent) = true;
          if (!is_grouped(j) && at(read, j)) at(read, parent) = true;
        }
      }
    }
    return read;
  }

  void list_inputs() {
    const std::vector<bool> read = read_by_simulator();
    const auto is_read = [&](Index j) -> bool { return at(read, j); };
    for (Index j = 0; j < prior_.size(); ++j) {
      if (!is_read(j)) continue;
      const Declaration& own = file().declaration_of(j);
      const std::optional<GroupedName>& grouped = at(grouped_, j);
      inputs_.push_back(j);
      input_names_.push_back(grouped ? grouped->plain : at(file().names, j));
      input_support_.bounds.push_back(at(prior_.support().bounds, j));
      input_support_.kinds.push_back(at(prior_.support().kinds, j));
      varies_.push_back(is_grouped(j));
      redundant_.push_back(own.law.derived &&
                           std::all_of(own.parents.begin(), own.parents.end(), is_read));
      require(std::count(input_names_.begin(), input_names_.end(), input_names_.back()) == 1,
              "the simulator would get two columns named ", shown(input_names_.back()), ": rename ",
              name(j));
    }
    for (std::vector<Index> shares : prior_.support().shares) {
      if (!std::all_of(shares.begin(), shares.end(), is_read)) continue;
      for (Index& j : shares) j = std::find(inputs_.begin(), inputs_.end(), j) - inputs_.begin();
      input_support_.shares.push_back(std::move(shares));
    }
  }

  /// A draw of `one_group()` with the same shared parameters.
  [[nodiscard]] VectorXd with_new_group(const VectorXd& known, Rng& rng) const {
    constexpr int most_attempts = 100;  // One fails only where an argument overflows.
    for (int attempt = 0; attempt < most_attempts; ++attempt) {
      VectorXd x = known;
      for (Index j = 0; j < x.size(); ++j) x(j) = is_grouped(j) ? not_a_number : x(j);
      if (law_->complete(x, rng)) return x;
    }
    return known;
  }

  Prior prior_;
  const StatedLaw* law_;  // owned by prior_
  std::vector<std::string> levels_;
  std::vector<std::optional<GroupedName>> grouped_;  // for each parameter of one group
  std::vector<Index> first_column_;
  std::vector<std::string> names_;
  std::vector<Index> group_of_;
  std::vector<Index> parameter_of_;
  std::vector<Index> inputs_;
  std::vector<std::string> input_names_;
  Support input_support_;
  std::vector<bool> varies_;
  std::vector<bool> redundant_;
};

}  // namespace condflow::detail
