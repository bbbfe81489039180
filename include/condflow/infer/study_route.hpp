// The route of `infer` for a study: zoom in on the posterior in cheap rounds, spend the rest of the
// budget there, and fit once, thoroughly.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "condflow/detail/streams.hpp"
#include "condflow/infer/checks.hpp"
#include "condflow/infer/route.hpp"
#include "condflow/infer/run_shape.hpp"
#include "condflow/infer/study_budget.hpp"
#include "condflow/infer/study_fit.hpp"
#include "condflow/infer/study_pool.hpp"
#include "condflow/study/as_two_way.hpp"
#include "condflow/study/error.hpp"
#include "condflow/study/group_zoom.hpp"
#include "condflow/study/shared_zoom.hpp"

namespace condflow::detail {

class StudyRoute : public Route {
 public:
  /// `inputs` is the number of parameters that the simulator reads.
  StudyRoute(const FlowMethods& methods, const Team& team, const Prior& prior,
             const StudyTable& table, Index inputs, Pace& pace, const InferOptions& options)
      : methods_(methods),
        team_(team),
        prior_(prior),
        table_(table),
        pace_(pace),
        options_(options),
        pool_(table),
        budget_(options.simulations, inputs, table.series) {
    if (table.group.empty()) {
      zoom_ = shared_ = std::make_shared<SharedZoom>(team, prior, table.rows());
    } else {
      zoom_ = std::make_shared<GroupZoom>(team, prior, table);
    }
  }

  /// Each observed row stands in as often as any other.
  [[nodiscard]] Round propose() override {
    const Index count = budget_.next_size(spent());
    Rng rng = rng_for(RoundStream::proposals);
    std::vector<Index> rows;
    while (!table_.series && std::ssize(rows) < count) {
      const std::vector<Index> all = permutation(table_.rows(), rng);
      rows.insert(rows.end(), all.begin(),
                  all.begin() + std::min(std::ssize(all), count - std::ssize(rows)));
    }
    std::vector<Index> groups(static_cast<std::size_t>(count), 0);
    for (Index i = 0; i < std::ssize(rows); ++i) at(groups, i) = at(table_.level_of, at(rows, i));
    return {.x = zoom_->propose(groups, rng), .rows = rows};
  }

  void take(const Round& round) override {
    Runs runs = runs_of(round, RunShape(table_).values);
    rounds_.push_back({.simulations = round.runs(),
                       .failed = round.runs() - runs.x.rows() + pool_.failures_in(runs)});
    pool_.add(std::move(runs));
  }

  void steer() override {
    pause();
    last_change_ = move_zoom(budget_.zoom_size());
    budget_.note(rounds_.back().simulations, last_change_);
    if (rough_ && spent() + budget_.next_size(spent()) >= options_.simulations) {
      Rng rng = rng_for(RoundStream::core);
      zoom_->concentrate(*rough_, rng);
    }
  }

  /// How many rounds there will be is not known beforehand. A few more is the best guess.
  [[nodiscard]] Index rounds_left(Index rounds, Index /*runs*/) const override {
    constexpr Index usual_rounds = 6;
    return std::max<Index>(usual_rounds - rounds, 1);
  }

  [[nodiscard]] Inferred conclude(const std::vector<Warning>& losses) override {
    pause();
    Rng rng = rng_for(RoundStream::fit);
    const PooledRuns runs = pool_.pooled(*zoom_, options_.simulations, rng);
    const MixtureRows rows = runs.rows(pool_.coding());
    auto fitted = RowLikelihoodFit(rows, pool_.hints(), rng(), [&] { pause(); }).thorough();
    const StudyLikelihood likelihood = pool_.with_table(std::move(fitted.members), runs);
    // The checks need a fair number of draws, however few were asked for.
    constexpr Index fewest_draws = 1000;
    const StudyDraws draws = zoom_->draw(likelihood, std::max(options_.draws, fewest_draws), rng,
                                         [&] { pace_.pause(); });

    const DrawLayout& layout = zoom_->layout();
    const RowLogLikelihoods likelihoods(likelihood, layout, table_.level_of);
    Inferred done{{.names = layout.names,
                   .draws = {},
                   .levels = table_.levels,
                   .level_of = layout.level_of,
                   .log_likelihood = likelihoods},
                  nullptr};
    take_draws(draws, done.result);
    InferReport& report = done.result.report;
    rounds_.back().draws = spaced_rows(draws.points, kept_draws);
    report.rounds = rounds_;
    constexpr Index smooth_histogram = 8000;
    constexpr Index most_prior_cells = 1'000'000;
    report.prior_draws = zoom_->prior_draws(
        std::clamp(most_prior_cells / draws.points.cols(), kept_draws, smooth_histogram), rng());
    report.notes = pool_.notes();

    Assessment assessment{.simulations = spent(), .fit_checked = true, .warnings = losses};
    assessment.warnings.insert(assessment.warnings.end(), draws.warnings.begin(),
                               draws.warnings.end());
    assessment.add(fence_warning(draws.fenced_share));
    assessment.add(unsettled_warning());
    check_fit(table_, likelihood,
              ResidualFinder(likelihood, pool_.coding(), layout, draws.points,
                             rng_for(RoundStream::predictive))
                  .run(),
              assessment, report);
    const RowLogLikelihoods rival(pool_.with_table({std::move(fitted.rival)}, runs), layout,
                                  table_.level_of);
    estimate_error(likelihoods, {rival, fitted.rivals_share}, draws, layout.names,
                   {runs.x.rows(), pool_.observed_per_simulated(runs), table_.conditions.size()},
                   assessment);
    report.row_log_likelihoods =
        likelihoods(spaced_rows(draws.points, lanes<float>)).colwise().mean();
    report.verdict = settle(std::move(assessment));
    report.warnings = warning_texts(report.verdict);
    if (shared_ && !table_.series)
      done.parts = as_two_way(methods_, prior_, table_, likelihood, runs.x, runs.y,
                              runs.observed_rows, rng());
    return done;
  }

 private:
  [[nodiscard]] Index spent() const { return spent_in(rounds_); }

  [[nodiscard]] Rng rng_for(RoundStream use) const {
    return Rng(options_.seed, streams::of_round(use, static_cast<std::uint64_t>(pool_.rounds())));
  }

  void pause() {
    together(team_, [&] { pace_.pause(); });
  }

  /// Returns how far the proposals moved.
  double move_zoom(Index zoom_size) {
    constexpr Index pooled_rounds = 8;
    constexpr double least_followed = 0.08;
    Rng rng = rng_for(RoundStream::kept_rows);
    // Series that are cut early leave the likelihood of later steps unknown.
    if (table_.series && pool_.share_followed() < least_followed) {
      shared_->surround(pool_.nearest_runs(), pool_.last_parameters(), rng);
      rough_.reset();
      return infinity;
    }
    const PooledRuns runs =
        pool_.pooled(*zoom_, pooled_rounds * zoom_size + rounds_.back().simulations, rng);
    const MixtureRows rows = runs.rows(pool_.coding());
    RowLikelihoodFit fit(rows, pool_.hints(), rng());
    const bool correcting = rounds_.back().simulations > zoom_size;
    const StudyLikelihood& likelihood = rough_.emplace(
        pool_.with_table(correcting ? std::move(fit).correcting() : std::move(fit).rough(), runs));
    pause();
    ZoomStep step = zoom_->follow(likelihood, runs.x, rows, rng);
    RoundReport& round = rounds_.back();
    round.draws = first_rows(step.draws, kept_draws);
    if (rounds_.size() > 1)
      round.shift = posterior_shift(at(rounds_, std::ssize(rounds_) - 2).draws, round.draws);
    return step.change;
  }

  /// Chains stay whole and of one length, if the number that was asked for allows it.
  void take_draws(const StudyDraws& draws, StudyInference& result) const {
    const Index wanted = options_.draws;
    const Index length = draws.points.rows() / draws.chains;
    const Index kept = ceil_div(wanted, draws.chains);
    std::vector<Index> rows;
    for (Index i = 0; i < wanted; ++i) rows.push_back(i / kept * length + i % kept);
    result.draws = picked(draws.points, rows);
    result.chains = wanted > 0 && wanted % draws.chains == 0 ? draws.chains : 1;
    const double share = real(wanted) / real(draws.points.rows());
    result.report.effective_size = share * draws.effective_size;
    result.report.effective_sizes = share * draws.effective_sizes;
    result.report.r_hats = draws.r_hats;
    result.report.divergences = draws.divergences;
  }

  [[nodiscard]] std::optional<Warning> unsettled_warning() const {
    constexpr double most_change = 6;
    if (last_change_ < most_change) return std::nullopt;
    const Index more = 4 * spent();
    return Warning{
        "not_settled",
        {},
        {{"simulations", real(more)}},
        sentence(
            "the budget ran out while the simulations were still closing in on the posterior. Try ",
            more, " simulations")};
  }

  const FlowMethods& methods_;
  const Team& team_;
  const Prior& prior_;
  const StudyTable& table_;
  Pace& pace_;
  const InferOptions& options_;
  StudyPool pool_;
  StudyBudget budget_;
  std::shared_ptr<Zoom> zoom_;
  std::shared_ptr<SharedZoom> shared_;  // the same, without groups
  std::vector<RoundReport> rounds_;
  std::optional<StudyLikelihood> rough_;  // the last one that steered
  double last_change_ = infinity;
};

/// The names of the parameters that the simulator reads. Throws if the prior does not suit the
/// table, or the budget is too small for it.
inline std::vector<std::string> simulator_inputs(const Prior& prior, const StudyTable& table,
                                                 Index budget) {
  std::vector<std::string> names = table.group.empty()
                                       ? prior.names()
                                       : Hierarchy(prior, table.group, table.levels).input_names();
  const Index fewest = StudyBudget::fewest_in_a_round(std::ssize(names), table.series);
  require(budget >= fewest, "the budget is ", budget,
          " simulations, but this prior needs at least ", fewest);
  return names;
}

}  // namespace condflow::detail
