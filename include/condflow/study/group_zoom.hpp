// The posterior of groups and their population, by the no-U-turn sampler. One likelihood serves all
// groups, so the proposals follow each group's own parameters.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "condflow/layers/mixture_map.hpp"
#include "condflow/posterior/groups/draw_groups.hpp"
#include "condflow/prior/learnt.hpp"
#include "condflow/study/group_likelihood.hpp"
#include "condflow/study/region.hpp"
#include "condflow/study/table.hpp"
#include "condflow/study/zoom.hpp"

namespace condflow::detail {

class GroupZoom : public Zoom {
 public:
  GroupZoom(const Team& team, const Prior& prior, const StudyTable& table)
      : team_(team),
        table_(table),
        hierarchy_(prior, table.group, table.levels),
        layout_(layout_of(hierarchy_)) {}

  [[nodiscard]] const DrawLayout& layout() const override { return layout_; }

  [[nodiscard]] MatrixXd prior_draws(Index count, std::uint64_t seed) const override {
    return hierarchy_.sample(count, seed);
  }

  /// A group's parameters in some draw, blurred. A blur that the prior rules out is not made.
  [[nodiscard]] MatrixXd propose(const std::vector<Index>& groups, Rng& rng) const override {
    const Index count = std::ssize(groups);
    if (!state_) return hierarchy_.sample_inputs(count, rng());
    MatrixXd all = one_group_each(state_->draws.points, groups, rng);
    const MatrixXd x = picked_columns(all, hierarchy_.input_parameters());
    const Chart& chart = layout_.chart;
    MatrixXd blurs = product_with_transpose(normal_matrix(count, chart.size(), rng), state_->blur);
    constexpr double core_blur = 0.3;
    // One blur suits the usual group. One that its rows pin down less would be fenced in by it.
    constexpr double wide_share = 0.25;
    constexpr double wide_blur = 3;
    for (Index i = 0; i < count; ++i) {
      for (Index j = 0; j < chart.size(); ++j) blurs(i, j) += rng.uniform() * state_->way_back(j);
      const double lot = rng.uniform();
      if (lot < wide_share) blurs.row(i) *= wide_blur;
      if (state_->concentrated && lot > 1 - core_share) blurs.row(i) *= core_blur;
    }
    MatrixXd free = state_->space.forward(chart.spread(x, rng)) + blurs;
    state_->space.invert(free);
    MatrixXd blurred = chart.parameters_at(free);
    for (Index k = 0; k < x.cols(); ++k)
      all.col(at(hierarchy_.input_parameters(), k)) = blurred.col(k);
    const VectorXd heights = hierarchy_.one_group().log_density(all);
    for (Index i = 0; i < count; ++i) {
      if (!std::isfinite(heights(i))) blurred.row(i) = x.row(i);
    }
    return blurred;
  }

  [[nodiscard]] std::vector<Index> within(const MatrixXd& x, Rng& rng) const override {
    return region_ ? region_->within(layout_.chart.spread(x, rng)) : index_range(0, x.rows());
  }

  ZoomStep follow(const StudyLikelihood& likelihood, const MatrixXd& simulated,
                  const MixtureRows& rows, Rng& rng) override {
    constexpr Index outlined = 1500;
    GroupSampling sampling;  // brief: proposals need not be exact
    sampling.seed = rng();
    sampling.draws = 60;
    sampling.chains = 2;
    sampling.warmup = 50;
    sampling.max_depth = 5;
    const FencedGroups fenced(likelihood, layout_.chart, hierarchy_, table_.level_of);
    GroupDraws draws = draw_on(fenced, sampling, simulated);

    const MatrixXd some = first_rows(simulated, outlined);
    const MatrixXd last = layout_.chart.spread(some, rng);
    const Unbounded space(layout_.chart.bounds(), last);
    const MatrixXd blur = blur_for(
        fisher_information(likelihood.members.front(), rows, some, layout_.chart, space, rng),
        space, last, rng);
    const auto middle = [&](const MatrixXd& x) {
      return column_medians(space.forward(layout_.chart.spread(x, rng)));
    };
    const auto inputs = [&](const MatrixXd& points) {
      return picked_columns(one_group_each(points, some_groups(outlined, rng), rng),
                            hierarchy_.input_parameters());
    };
    const VectorXd way_back =
        middle(state_ ? inputs(state_->draws.points) : some) - middle(inputs(draws.points));
    state_.emplace(State{std::move(draws), space, blur, way_back});

    const MatrixXd z = layout_.chart.spread(propose(some_groups(outlined, rng), rng), rng);
    const Region next(layout_.chart.bounds(), z, rng);
    const double change = region_ ? next.change_from(region_->log_density(z), z) : infinity;
    region_ = next;
    return {change, state_->draws.points};
  }

  void concentrate(const StudyLikelihood& /*likelihood*/, Rng& /*rng*/) override {
    state_->concentrated = true;
  }

  [[nodiscard]] StudyDraws draw(const StudyLikelihood& likelihood, Index count, Rng& rng,
                                const std::function<void()>& watch) const override {
    GroupSampling sampling;
    sampling.seed = rng();
    sampling.draws = count;
    sampling.watcher = [&](double /*done*/) {
      watch();
      return true;
    };
    const FencedGroups fenced(likelihood, layout_.chart, hierarchy_, table_.level_of);
    GroupDraws found = draw_on(fenced, sampling, propose(some_groups(tried_values, rng), rng));
    StudyDraws draws{.points = std::move(found.points),
                     .chains = found.chains,
                     .effective_size = SortedValues(found.bulk_size).size() > 0
                                           ? SortedValues(found.bulk_size).lowest()
                                           : 0,
                     .r_hats = found.r_hat,
                     .effective_sizes = found.bulk_size,
                     .divergences = found.divergences};
    for (Index group = 0; group < table_.groups(); ++group) {
      draws.fenced_share =
          std::max(draws.fenced_share, fenced.share_beyond(layout_.inputs(draws.points, group)));
    }
    draws.warnings = chain_warnings(draws, layout_.names);
    return draws;
  }

 private:
  static constexpr Index tried_values = 60;

  struct State {
    GroupDraws draws;
    Unbounded space;
    MatrixXd blur;  ///< A factor of its covariance, in that space.
    /// To the draws before these. A rough likelihood can drive a parameter far beyond its place,
    /// from where no chain returns. So the proposals cover all of its last move.
    VectorXd way_back;
    bool concentrated = false;  ///< Some proposals are then hardly blurred.
  };

  static DrawLayout layout_of(const Hierarchy& hierarchy) {
    std::vector<std::vector<Index>> columns(hierarchy.levels().size());
    for (Index level = 0; level < std::ssize(columns); ++level) {
      for (const Index j : hierarchy.input_parameters())
        at(columns, level).push_back(hierarchy.column(j, level));
    }
    return {hierarchy.names(), hierarchy.group_of(), std::move(columns), input_chart(hierarchy)};
  }

  /// An input that follows from the others is worked out from them, as one group's prior does it.
  static Chart input_chart(const Hierarchy& hierarchy) {
    const std::vector<Index>& own = hierarchy.input_parameters();
    const std::vector<Index> derived = indices_where(
        std::ssize(own), [&](Index k) -> bool { return at(hierarchy.redundant(), k); });
    const auto fill = [own, derived, chart = chart_of(hierarchy.one_group()),
                       any = hierarchy.one_group().sample(1, 0)](MatrixXd& x) {
      if (derived.empty()) return;
      MatrixXd all = any.replicate(x.rows(), 1);
      for (Index k = 0; k < x.cols(); ++k) all.col(at(own, k)) = x.col(k);
      all = chart.parameters_at(chart.centres(all));
      for (const Index k : derived) x.col(k) = all.col(at(own, k));
    };
    return Chart(hierarchy.input_support(), {}, {derived, fill});
  }

  /// Goes on from the last draws. A chain cannot leave a place where the likelihood is jagged, as
  /// it is where the noise is far too small for the table. So each first tries the values that the
  /// shared parameters have in some runs.
  [[nodiscard]] GroupDraws draw_on(const FencedGroups& likelihood, GroupSampling sampling,
                                   const MatrixXd& runs) const {
    constexpr double clear_gain = 10;  // nats, which a chain that mixes does not leave
    GroupDraws start = state_ ? state_->draws : GroupDraws();
    for (Index chain = 0; chain < start.chains; ++chain) {
      const Index length = start.points.rows() / start.chains;
      auto own = start.points.middleRows(chain * length, length);
      for (Index k = 0; k < runs.cols(); ++k) {
        const Index column = at(layout_.parameters.front(), k);
        if (at(layout_.level_of, column) >= 0) continue;
        VectorXd draw = own.row(length - 1);
        double best = log_likelihood(likelihood, draw) + clear_gain;
        for (const double value : runs.col(k).head(std::min(runs.rows(), tried_values))) {
          draw(column) = value;
          const double height = log_likelihood(likelihood, draw);
          if (!(height > best)) continue;
          best = height;
          own.col(column).setConstant(value);
        }
      }
    }
    if (state_) sampling.start = &start;
    return draw_groups(hierarchy_, std::cref(likelihood), sampling, team_);
  }

  [[nodiscard]] double log_likelihood(const FencedGroups& likelihood, const VectorXd& draw) const {
    MatrixXd x(table_.groups(), std::ssize(layout_.parameters.front()));
    for (Index group = 0; group < x.rows(); ++group) {
      for (Index k = 0; k < x.cols(); ++k) x(group, k) = draw(at(at(layout_.parameters, group), k));
    }
    MatrixXd unused = zeros(x.rows(), x.cols());
    return likelihood(x, unused).sum();
  }

  /// For each listed group, its parameters and the shared ones in some draw.
  [[nodiscard]] MatrixXd one_group_each(const MatrixXd& draws, const std::vector<Index>& groups,
                                        Rng& rng) const {
    MatrixXd all(std::ssize(groups), hierarchy_.one_group().size());
    for (Index i = 0; i < all.rows(); ++i) {
      const Index draw = random_index(draws.rows(), rng);
      for (Index j = 0; j < all.cols(); ++j)
        all(i, j) = draws(draw, hierarchy_.column(j, at(groups, i)));
    }
    return all;
  }

  [[nodiscard]] std::vector<Index> some_groups(Index count, Rng& rng) const {
    std::vector<Index> groups;
    for (Index i = 0; i < count; ++i)
      groups.push_back(at(table_.level_of, random_index(table_.rows(), rng)));
    return groups;
  }

  /// A rough likelihood can make the groups collapse onto one another. So each is blurred as far as
  /// k rows would leave it: by (k F + V)⁻¹, where F is one row's Fisher information. V keeps that
  /// within half the prior's width, and twice that of the last proposals.
  [[nodiscard]] MatrixXd blur_for(const MatrixXd& information, const Unbounded& space,
                                  const MatrixXd& last, Rng& rng) const {
    constexpr Index prior_probes = 500;
    const Chart& chart = layout_.chart;
    constexpr double rows_for_each_parameter = 3;
    constexpr double share_of_a_group = 0.1;
    const double k = std::max(rows_for_each_parameter * real(chart.size()),
                              share_of_a_group * real(table_.rows()) / real(table_.groups()));
    MatrixXd precision = k * information;
    const MatrixXd prior =
        space.forward(chart.spread(hierarchy_.sample_inputs(prior_probes, rng()), rng));
    const MatrixXd before = space.forward(last);
    for (Index j = 0; j < chart.size(); ++j) {
      precision(j, j) += 4 / square(quartile_sd(column_of(prior, j))) +
                         0.25 / square(quartile_sd(column_of(before, j)));
    }
    return Cholesky(Cholesky(precision).inverse()).lower();
  }

  const Team& team_;
  const StudyTable& table_;
  Hierarchy hierarchy_;
  DrawLayout layout_;
  std::optional<State> state_;
  std::optional<Region> region_;  // of the proposals
};

}  // namespace condflow::detail
