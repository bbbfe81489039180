// Proposals for groups. One likelihood serves all of them, so the proposals follow each group's own
// parameters.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "condflow/infer/zoom/zoom.hpp"
#include "condflow/layers/mixture_map.hpp"
#include "condflow/posterior/find_modes.hpp"

namespace condflow::detail {

/// The sum of s sᵀ over the first runs, for each of their rows, where s is the gradient of a run's
/// log-likelihood in the free coordinates. The steepest runs count as if they were less so.
inline MatrixXd fisher_information(const Likelihood& likelihood, const MixtureRows& rows,
                                   const MatrixXd& x, const Chart& chart, const Unbounded& space,
                                   Rng& rng) {
  constexpr double usual_share = 0.97;
  constexpr double step = 1e-4;
  std::vector<Index> some;
  std::vector<Index> runs;
  for (Index run = 0; run < x.rows(); ++run) {
    for (Index t = 0; t < rows.length(run); ++t) some.push_back(run * rows.steps + t);
    runs.resize(some.size(), run);
  }
  const MatrixXd inputs = chart.as_inputs(x);
  MatrixXd by_inputs = zeros(inputs.rows(), inputs.cols());
  GroupProduct(likelihood.members.front(), observed_part(rows, some, inputs.cols()),
               likelihood.typical, runs)(inputs, by_inputs);
  const MatrixXd free = space.forward(chart.spread(x, rng));
  const auto inputs_at = [&](Index j, double shift) {
    MatrixXd moved = free;
    moved.col(j).array() += shift;
    space.invert(moved);
    return chart.as_inputs(chart.parameters_at(moved));
  };
  MatrixXd scores = zeros(x.rows(), free.cols());
  for (Index j = 0; j < free.cols(); ++j) {
    if (chart.is_discrete(at(chart.parameters(), j))) continue;
    const MatrixXd slopes = (inputs_at(j, step) - inputs_at(j, -step)) / (2 * step);
    for (Index k = 0; k < slopes.cols(); ++k)
      scores.col(j) += slopes.col(k).cwiseProduct(by_inputs.col(k));
  }
  for (double& score : cells(scores)) score = std::isfinite(score) ? score : 0;
  VectorXd scales(scores.cols());
  for (Index j = 0; j < scales.size(); ++j)
    scales(j) =
        1 / square(SortedValues(VectorXd(scores.col(j).cwiseAbs())).quantile(usual_share) + 1e-100);
  const VectorXd sizes = squared_distances(scores, constants(scores.cols(), 0), cells(scales));
  const double usual = SortedValues(sizes).quantile(usual_share);
  for (Index i = 0; i < scores.rows(); ++i) {
    if (sizes(i) > usual) scores.row(i) *= std::sqrt(usual / sizes(i));
  }
  return gram_matrix(scores) / real(std::ssize(some));
}

class GroupZoom : public Zoom {
 public:
  using Zoom::Zoom;

  /// A group's parameters in some draw, blurred. A blur that the prior rules out is not made.
  [[nodiscard]] MatrixXd propose(const std::vector<Index>& groups, Part part,
                                 Rng& rng) const override {
    const Index count = std::ssize(groups);
    if (!state_) return hierarchy_.sample_inputs(count, rng());
    MatrixXd all = one_group_each(state_->draws.points, groups, rng);
    const MatrixXd x = picked_columns(all, hierarchy_.input_parameters());
    MatrixXd blurs = product_with_transpose(normal_matrix(count, chart_.size(), rng), state_->blur);
    constexpr double core_blur = 0.3;
    // One blur suits the usual group. One that its rows pin down less would be fenced in by it.
    constexpr double wide_share = 0.25;
    constexpr double wide_blur = 3;
    for (Index i = 0; i < count; ++i) {
      for (Index j = 0; j < chart_.size(); ++j) blurs(i, j) += rng.uniform() * state_->way_back(j);
      const bool wide = rng.uniform(0, part == Part::margin ? 1 - core_share : 1) < wide_share;
      blurs.row(i) *= part == Part::core ? core_blur : wide ? wide_blur : 1;
    }
    MatrixXd free = state_->space.forward(chart_.spread(x, rng)) + blurs;
    state_->space.invert(free);
    MatrixXd blurred = chart_.parameters_at(free);
    for (Index k = 0; k < x.cols(); ++k)
      all.col(at(hierarchy_.input_parameters(), k)) = blurred.col(k);
    const VectorXd heights = hierarchy_.one_cell().log_density(all);
    for (Index i = 0; i < count; ++i) {
      if (!std::isfinite(heights(i))) blurred.row(i) = x.row(i);
    }
    return blurred;
  }

  ZoomStep follow(const StudyPosterior& posterior, const MatrixXd& simulated,
                  const MixtureRows& rows, Rng& rng) override {
    constexpr Index outlined = 1500;
    constexpr Index most_rows = 20'000;
    constexpr Index fewest_runs = 128;
    // A rough likelihood can misjudge a mode by this many nats a row, and by less with each round.
    constexpr double first_error = 0.3;
    NutsDraws draws = explore_modes(
        posterior, last_draws(),
        first_error * real(posterior.observed().y.rows()) / real(++rounds_), team_, rng);
    const std::vector<Index>& row_cells = posterior.row_cells();

    const MatrixXd some = first_rows(simulated, outlined);
    const MatrixXd last = chart_.spread(some, rng);
    const Unbounded space(chart_.bounds(), last);
    const MatrixXd blur =
        blur_for(fisher_information(posterior.likelihood(), rows,
                                    first_rows(some, std::max(most_rows / rows.steps, fewest_runs)),
                                    chart_, space, rng),
                 real(std::ssize(row_cells)) / real(prior_.cells()), space, last, rng);
    const auto middle = [&](const MatrixXd& x) {
      return column_medians(space.forward(chart_.spread(x, rng)));
    };
    // Chain by chain, since the median of two modes would jump between them.
    const auto middle_of = [&](const NutsDraws& chains) {
      VectorXd mean = constants(chart_.size(), 0);
      for (Index c = 0; c < chains.chains; ++c) {
        const MatrixXd all =
            one_group_each(chain_of(chains, c), some_groups(row_cells, outlined, rng), rng);
        mean += middle(picked_columns(all, hierarchy_.input_parameters())) / real(chains.chains);
      }
      return mean;
    };
    const VectorXd before = state_ ? middle_of(state_->draws) : middle(some);
    const VectorXd way_back = before - middle_of(draws);

    const bool first = !state_;
    state_.emplace(State{std::move(draws), space, blur, way_back});

    const double change = move_to(
        chart_.spread(propose(some_groups(row_cells, outlined, rng), Part::whole, rng), rng));
    return {first ? infinity : change, state_->draws.points};
  }

  [[nodiscard]] const NutsDraws* last_draws() const override {
    return state_ ? &state_->draws : nullptr;
  }

 private:
  struct State {
    NutsDraws draws;
    Unbounded space;
    MatrixXd blur;  ///< A factor of its covariance, in that space.
    /// To the draws before these. A rough likelihood can drive a parameter far beyond its place,
    /// from where no chain returns. So the proposals cover all of its last move.
    VectorXd way_back;
  };

  /// For each listed group, its parameters and the shared ones in some draw.
  [[nodiscard]] MatrixXd one_group_each(const MatrixXd& draws, const std::vector<Index>& groups,
                                        Rng& rng) const {
    std::vector<Index> rows(groups.size());
    for (Index& row : rows) row = random_index(draws.rows(), rng);
    return hierarchy_.in_cells(draws, rows, groups);
  }

  static std::vector<Index> some_groups(const std::vector<Index>& row_cells, Index count,
                                        Rng& rng) {
    std::vector<Index> groups;
    for (Index i = 0; i < count; ++i)
      groups.push_back(at(row_cells, random_index(std::ssize(row_cells), rng)));
    return groups;
  }

  /// A rough likelihood can make the groups collapse onto one another. So each is blurred as far as
  /// k rows would leave it: by (k F + V)⁻¹, where F is one row's Fisher information. V keeps that
  /// within half the prior's width, and twice that of the last proposals.
  [[nodiscard]] MatrixXd blur_for(const MatrixXd& information, double rows_in_a_group,
                                  const Unbounded& space, const MatrixXd& last, Rng& rng) const {
    constexpr Index prior_probes = 500;
    constexpr double rows_for_each_parameter = 3;
    constexpr double share_of_a_group = 0.1;
    const double k =
        std::max(rows_for_each_parameter * real(chart_.size()), share_of_a_group * rows_in_a_group);
    MatrixXd precision = k * information;
    const MatrixXd prior =
        space.forward(chart_.spread(hierarchy_.sample_inputs(prior_probes, rng()), rng));
    const MatrixXd before = space.forward(last);
    for (Index j = 0; j < chart_.size(); ++j) {
      precision(j, j) += 4 / square(quartile_sd(column_of(prior, j))) +
                         0.25 / square(quartile_sd(column_of(before, j)));
    }
    return Cholesky(Cholesky(precision).inverse()).lower();
  }

  const Hierarchy& hierarchy_ = *prior_.hierarchy();
  std::optional<State> state_;
  Index rounds_ = 0;
};

}  // namespace condflow::detail
