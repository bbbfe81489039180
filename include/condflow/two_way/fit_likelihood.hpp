#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "condflow/fit/table/split.hpp"
#include "condflow/two_way/choose_view.hpp"
#include "condflow/two_way/choose_weight.hpp"
#include "condflow/two_way/flow_fitter.hpp"
#include "condflow/two_way/plan.hpp"
#include "condflow/two_way/two_way_rows.hpp"

namespace condflow::detail {

/// A likelihood of more columns costs more than it gives.
inline constexpr Index widest_view = 64;

/// How a blend did on held-out rows.
struct BlendScore {
  double gain = 0;  ///< Over the direct flow, in nats a row.
  Coverage coverage{};
};

/// Gives a model that has its direct flow a likelihood, and the weights of their blend.
class LikelihoodFit {
 public:
  LikelihoodFit(FlowFitter& fitter, const TwoWayPlan& plan, const TwoWayRows& rows,
                TwoWayParts& parts)
      : fitter_(fitter),
        plan_(plan),
        rows_(rows),
        parts_(parts),
        good_z_(picked(rows.z, rows.succeeded)),
        judges_(held_out()) {}

  /// The likelihood of the data's own columns comes first. That of the direct flow's estimates
  /// serves data that are too wide for it, and competes where it did badly.
  BlendScore run() && {
    parts_.likelihood.reset();
    parts_.weight = parts_.trials_weight = 0;
    const DataView columns = view_of_columns(parts_.direct, fitter_.shared(good_z_, screening_rows),
                                             fitter_.shared(rows_.coded, screening_rows));
    // Gaps are filled by a formula, which leaves their columns without a density.
    if (!parts_.data_coding.gaps) try_view(columns, rows_.coded);
    if (!parts_.likelihood || did_badly(columns)) {
      const MatrixXd source = estimates();
      try_view(view_of_estimates(fitter_.shared(source, screening_rows)), source);
    }
    return std::move(score_);
  }

 private:
  static constexpr Index screening_rows = 4096;

  [[nodiscard]] bool small() const { return parts_.info.rows < small_table; }

  /// A rough fit only looks further if the estimates are also much fewer than the columns.
  [[nodiscard]] bool did_badly(const DataView& columns) const {
    if (plan_.thorough) return parts_.weight <= 0.5 && columns.size() > 2;
    constexpr double clearly_worse = 0.4;  // than q, as a rough fit's w is noisy
    return parts_.weight < clearly_worse && columns.size() > 2 * good_z_.cols();
  }

  /// The direct flow's estimates, each from members that have not seen its row, if there are any.
  [[nodiscard]] MatrixXd estimates() const {
    if (!small()) return fitter_.methods.scaled_mean(parts_.direct, rows_.coded);
    const std::vector<Member>& members = parts_.direct.front.location_scale.members;
    const Split split{.rows = good_z_.rows(), .folds = std::ssize(members)};
    MatrixXd all(split.rows, parts_.chart.size());
    Model one = parts_.direct;
    for (Index k = 0; k < split.folds; ++k) {
      one.front.location_scale.members = {at(members, k)};
      const auto [first, count] = split.fold(k);
      all.middleRows(first, count) =
          fitter_.methods.scaled_mean(one, rows_.coded.middleRows(first, count));
    }
    return all;
  }

  /// The last rows, which both flows hold out. With a focus, the half of them nearest to it.
  [[nodiscard]] HeldOut held_out() const {
    constexpr Index fewest_near = 64;
    const Options& options = fitter_.options;
    const Index n = good_z_.rows();
    Index count = Share(fitter_.team, n).part_of(parts_.direct.report.held_out_rows);
    if (small()) count = std::min(count, n / std::max(plan_.direct.folds, plan_.likelihood.folds));
    std::vector<Index> chosen = index_range(n - count, count);
    if (options.focus) {
      const auto estimate = [&](const MatrixXd& y) {
        return fitter_.methods.scaled_mean(parts_.direct, y);
      };
      const MatrixXd focus = coded_data(options.focus->transpose(), options.summary, parts_);
      chosen = highest_first(
          -squared_distances(estimate(picked(rows_.coded, chosen)), vector_of(estimate(focus))));
      for (Index& row : chosen) row += n - count;
      count = std::max(count / 2, std::min(count, fewest_near));
    }
    chosen.resize(static_cast<std::size_t>(Share(fitter_.team, count).part_of(plan_.contests)));
    return {picked(good_z_, chosen), picked(rows_.coded, chosen),
            plan_.proposed ? fitter_.shared(rows_.z, plan_.rivals) : MatrixXd()};
  }

  /// Where tails are heavy only because the noise's scale depends on x, a warp bends noise that was
  /// normal. The linear layer, which chooses the warps, cannot see that, but brief networks can.
  [[nodiscard]] bool better_unwarped(const MatrixXd& data, const MatrixXd& inputs,
                                     const Recipe& whole) const {
    Recipe brief{.diagonal = whole.diagonal,
                 .effort = 0.6,
                 .narrow = true,
                 .second_cycle = false,
                 .members = 2,
                 .folds = 4};
    Options options = fitter_.options_for("likelihood");
    options.layers.transport = options.layers.kernel = options.layers.network = false;
    if (!fitter_.options.layers.network ||
        !fitter_.fit(data, inputs, options, brief).front.scaling.bends())
      return false;
    options.layers.network = true;
    const double warped = fitter_.fit(data, inputs, options, brief).report.held_out_score;
    brief.unwarped = true;
    return fitter_.fit(data, inputs, options, brief).report.held_out_score > warped;
  }

  [[nodiscard]] Model fit_view(const DataView& view, const MatrixXd& data,
                               const MatrixXd& inputs) const {
    constexpr Index widest_for_narrow_networks = 12;
    constexpr Index most_kernel_rows = 600;  // its cost is cubic in the rows
    Recipe recipe = plan_.likelihood;
    recipe.diagonal = recipe.diagonal && !view.of_estimate;
    // A heavy tail for the few estimates that fail would leak draws all over the prior.
    if (view.of_estimate) recipe.mixture_effort = 0;
    recipe.narrow = view.size() <= widest_for_narrow_networks;
    if (recipe.narrow) recipe.effort *= small() ? 2 : plan_.narrow_effort;
    constexpr double networks_luck = 0.04;
    // The networks' score is that of their luckiest round, and they extrapolate worse.
    recipe.kernel_lead = networks_luck;
    Options options = fitter_.options_for("likelihood", {}, plan_.likelihood_tries);
    options.layers.kernel = options.layers.kernel && plan_.thorough && view.size() == 1 &&
                            parts_.info.rows <= most_kernel_rows;
    recipe.unwarped = plan_.thorough && better_unwarped(data, inputs, recipe);
    return fitter_.fit(data, inputs, options, recipe);
  }

  /// Fits the likelihood of one view, and keeps it if its blend is the best so far.
  void try_view(const DataView& view, const MatrixXd& source) {
    if (view.size() == 0 || view.size() > widest_view ||
        2 * view.size() + fewest_held_out > parts_.info.rows)
      return;
    TwoWayParts rival = parts_;
    rival.view = view;
    const MatrixXd data = view.with_noise(source, fitter_.rng);
    const MatrixXd inputs = parts_.chart.as_inputs(picked(rows_.x, rows_.succeeded));
    rival.products = telling_products(fitter_.shared(inputs, screening_rows),
                                      fitter_.shared(data, screening_rows));
    rival.likelihood = fit_view(view, data, with_products(inputs, rival.products));
    const std::vector<Contest> contests =
        hold_contests(rival, judges_, plan_.rivals, fitter_.options);
    const WeightChoice choice = choose_weight(fitter_.team, contests);
    if (parts_.likelihood && choice.gain <= score_.gain) return;
    parts_ = std::move(rival);
    parts_.weight = choice.weight;
    parts_.trials_weight = choice.trials_weight;
    score_ = {choice.gain,
              coverage_in(fitter_.team, contests, choice.weight, rows_.x.cols(), fitter_.rng)};
  }

  FlowFitter& fitter_;
  const TwoWayPlan& plan_;
  const TwoWayRows& rows_;
  TwoWayParts& parts_;
  MatrixXd good_z_;  // of the runs that succeeded
  HeldOut judges_;
  BlendScore score_;
};

}  // namespace condflow::detail
