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
#include "condflow/infer/study_answer.hpp"
#include "condflow/infer/study_budget.hpp"
#include "condflow/infer/study_pool.hpp"
#include "condflow/infer/zoom/group_zoom.hpp"
#include "condflow/infer/zoom/shared_zoom.hpp"
#include "condflow/likelihood/find_lags.hpp"
#include "condflow/likelihood/fit_row_steps.hpp"
#include "condflow/posterior/audit.hpp"
#include "condflow/posterior/fit_hidden.hpp"
#include "condflow/two_way/two_way_parts.hpp"

namespace condflow::detail {

class StudyRoute : public Route {
 public:
  StudyRoute(const FlowMethods& methods, const Team& team, const StudyPrior& prior,
             const Design& whole, Pace& pace, const InferOptions& options)
      : methods_(methods),
        team_(team),
        prior_(prior),
        whole_(whole),
        table_(seen_part(whole, seen_columns(whole))),
        pace_(pace),
        options_(options),
        pool_(table_),
        budget_(options.simulations, std::ssize(prior.parameter_names()), whole.series) {
    if (prior.hierarchy() == nullptr) {
      zoom_ = shared_ = std::make_shared<SharedZoom>(team, prior);
    } else {
      zoom_ = std::make_shared<GroupZoom>(team, prior);
    }
  }

  [[nodiscard]] Round propose() override {
    const Index count = budget_.next_size(spent());
    Rng rng = rng_for(RoundStream::proposals);
    const bool informed = !table_.series && rough_ && count > budget_.zoom_size();
    const std::vector<Index> tickets =
        informed ? row_tickets(*rough_, rounds_.back().draws) : index_range(0, table_.blocks());
    return by_course(ends_next()
                         ? last_round(*zoom_, table_, tickets, count, rng)
                         : scattered_runs(*zoom_, Zoom::Part::whole, table_, tickets, count, rng),
                     table_);
  }

  void take(const Round& round) override {
    Runs runs = runs_of(round, RunShape(whole_).values, table_after_table(round, table_));
    const Index unanswered = round.runs() - runs.x.rows();
    if (hides()) whole_runs_.push_back(runs);
    if (hides()) runs.y = seen_values(runs.y, whole_, table_);
    pool_.add(std::move(runs));
    rounds_.push_back({.simulations = round.runs(), .failed = unanswered + pool_.last_failures()});
  }

  void steer() override {
    pause();
    last_change_ = move_zoom(budget_.zoom_size());
    budget_.note(rounds_.back().simulations, last_change_,
                 rough_ && rough_->likelihood().has_steps());
    if (ends_next()) {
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
    const PooledRuns runs = pool_.with_replicates(prior_.chart(), zoom_->region(), rng);
    const MixtureRows rows = runs.rows(pool_.coding());
    const auto likelihood = likelihood_of(
        RowLikelihoodFit(rows, pool_.hints(), rng(), [&] { pause(); }).thorough(), runs, rows, rng);
    const StudyPosterior posterior(prior_, likelihood, table_);
    DrawPlan plan = DrawPlan::thorough(std::max(options_.draws, fewest_checked_draws));
    const NutsDraws start = zoom_->last_draws() != nullptr
                                ? high_modes(posterior, *zoom_->last_draws(), 0)
                                : NutsDraws();
    if (start.chains > 0) plan.start = &start;
    plan.watch = [&](double /*done*/) { pace_.pause(); };
    const StudyDraws draws = draw_posterior(posterior, plan, team_, rng);
    Audited audited =
        audit_of(posterior, table_, {table_, rows, runs.replicates}, draws.found.points, rng);
    likelihood->audit = std::move(audited.audit);
    const auto parts = std::make_shared<const StudyParts>(
        parts_with(likelihood, hidden_law(posterior, draws.found.points, rng), runs));

    Assessment assessment{.simulations = spent(), .warnings = losses};
    const std::optional<Warning> unsettled = unsettled_warning();
    assessment.add(unsettled);
    StudyInference result = study_answer(posterior, table_, parts->hidden, whole_, draws,
                                         options_.draws, std::move(assessment), rng);
    rounds_.back().draws = spaced_rows(draws.found.points, kept_draws);
    result.report.rounds = rounds_;
    result.report.audit_truths = std::move(audited.truths);
    result.report.audit_errors = std::move(audited.errors);
    std::vector<std::string>& notes = result.report.notes;
    const std::vector<std::string> of_runs = pool_.notes();
    notes.insert(notes.begin(), of_runs.begin(), of_runs.end());
    if (!unsettled && !budget_.finished()) {
      notes.emplace_back(
          "the budget ended the search for the posterior before it had settled. A larger budget "
          "would let it finish");
    }
    result.model = StudyAccess::make(parts);
    return {std::move(result), parts->plain_trials() ? serving_two_way(*parts) : nullptr};
  }

 private:
  [[nodiscard]] bool hides() const { return whole_.ahead > 0 || !whole_.hidden.empty(); }

  /// From the last round, and from the earlier runs that lie where it does.
  [[nodiscard]] HiddenLaw hidden_law(const StudyPosterior& posterior, const MatrixXd& draws,
                                     Rng& rng) {
    if (!hides()) return {};
    Runs all = std::move(whole_runs_.back());
    whole_runs_.pop_back();
    for (const Runs& round : std::exchange(whole_runs_, {}))
      all = joined_runs(all,
                        round.subset(zoom_->region().within(prior_.chart().spread(round.x, rng))));
    all = all.subset(permutation(all.x.rows(), rng));
    return fit_hidden_law(whole_, posterior, draws, all.x, all.y, all.blocks(), rng,
                          [&] { pause(); });
  }

  [[nodiscard]] Index spent() const { return spent_in(rounds_); }

  [[nodiscard]] Rng rng_for(RoundStream use) const {
    return Rng(options_.seed, streams::of_round(use, static_cast<std::uint64_t>(pool_.rounds())));
  }

  void pause() {
    together(team_, [&] { pace_.pause(); });
  }

  /// Whether the next round is the last, and has a posterior to aim at.
  [[nodiscard]] bool ends_next() const {
    return rough_ && spent() + budget_.next_size(spent()) >= options_.simulations;
  }

  /// Each member gets the steps that its own runs call for. They slow the sampler of groups
  /// severalfold, so there a step must also be worth something on a table, and groups of series
  /// take none.
  [[nodiscard]] std::shared_ptr<Likelihood> likelihood_of(RowLikelihood members,
                                                          const PooledRuns& runs,
                                                          const MixtureRows& rows, Rng& rng) {
    auto likelihood = std::make_shared<Likelihood>(
        pool_.likelihood_of(std::move(members), runs, zoom_->region()));
    constexpr double worth_the_time = 0.5;  // nats
    const double least_gain =
        prior_.hierarchy() == nullptr ? 0 : worth_the_time / real(table_.rows());
    constexpr Index fewest_for_each_row = 32;  // with fewer runs, no step would save the answer
    if (prior_.hierarchy() != nullptr &&
        (table_.series || runs.x.rows() < fewest_for_each_row * table_.rows()))
      return likelihood;
    for (Index m = 0; m < std::ssize(likelihood->members); ++m) {
      const auto own = [&](Index run) { return rows.teaches(run / MixtureExamples::height, m); };
      KeyedRows keyed(at(likelihood->members, m), rows, indices_where(rows.sequences(), own),
                      runs.inputs.cols(), pool_.coding().key_inputs());
      likelihood->steps.push_back(
          fit_row_steps(methods_, std::move(keyed), least_gain, Rng(rng())));
      pause();
    }
    return likelihood;
  }

  [[nodiscard]] StudyParts parts_with(std::shared_ptr<const Likelihood> likelihood,
                                      HiddenLaw hidden, const PooledRuns& runs) const {
    StudyParts parts{&methods_, prior_.stated()};
    parts.groups = table_.groups;
    parts.hidden = std::move(hidden);
    parts.likelihood = std::move(likelihood);
    parts.describe();
    if (parts.plain_trials()) runs.give_examples(pool_.coding(), parts.info);
    return parts;
  }

  /// It is made again with each lag that it is found to lack.
  RowLikelihood steering_fit(const PooledRuns& runs, bool correcting, Rng& rng) {
    constexpr std::size_t most_lags = 8;
    for (;;) {
      const MixtureRows rows = runs.rows(pool_.coding());
      RowLikelihoodFit fit(rows, pool_.hints(), rng());
      RowLikelihood members = correcting ? std::move(fit).correcting() : std::move(fit).rough();
      const std::optional<Lag> lag = pool_.coding().coding().lags.size() < most_lags
                                         ? missed_lag(members.front(), rows, pool_.coding(), rng)
                                         : std::nullopt;
      if (!lag) return members;
      pool_.take_lag(*lag);
      pause();
    }
  }

  /// Returns how far the proposals moved.
  double move_zoom(Index zoom_size) {
    constexpr Index pooled_rounds = 8;
    constexpr double least_followed = 0.08;
    Rng rng = rng_for(RoundStream::kept_rows);
    // Series that are cut early leave the likelihood of later steps unknown.
    if (table_.series && shared_ && pool_.share_followed() < least_followed) {
      shared_->surround(pool_.nearest_runs(), pool_.last_parameters(), rng);
      rough_.reset();
      return infinity;
    }
    const bool correcting = rounds_.back().simulations > zoom_size;
    const bool stepped = rough_ && rough_->likelihood().has_steps();
    const Index enough = stepped ? spent() : pooled_rounds * zoom_size + rounds_.back().simulations;
    const PooledRuns runs = pool_.pooled(prior_.chart(), zoom_->region(), enough, rng);
    RowLikelihood members = steering_fit(runs, correcting, rng);
    const MixtureRows rows = runs.rows(pool_.coding());
    // A rough network leaves much that steps could mend and that a zoom can do without.
    rough_.emplace(prior_,
                   correcting ? likelihood_of(std::move(members), runs, rows, rng)
                              : std::make_shared<Likelihood>(
                                    pool_.likelihood_of(std::move(members), runs, zoom_->region())),
                   table_);
    pause();
    const ZoomStep step = zoom_->follow(*rough_, runs.x, rows, rng);

    RoundReport& round = rounds_.back();
    round.draws = first_rows(step.draws, kept_draws);
    if (rounds_.size() > 1)
      round.shift = posterior_shift(at(rounds_, std::ssize(rounds_) - 2).draws, round.draws);
    return step.change;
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
  const StudyPrior& prior_;
  const Design& whole_;
  Design table_;  // without what is hidden
  Pace& pace_;
  const InferOptions& options_;
  StudyPool pool_;
  StudyBudget budget_;
  std::shared_ptr<Zoom> zoom_;
  std::shared_ptr<SharedZoom> shared_;  // the same, without groups
  std::vector<RoundReport> rounds_;
  std::vector<Runs> whole_runs_;         // of each round, if anything is hidden
  std::optional<StudyPosterior> rough_;  // the last one that steered
  double last_change_ = infinity;
};

}  // namespace condflow::detail
