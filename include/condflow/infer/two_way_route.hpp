// The route of `infer` for one observation, or a few trials: fit a two-way model to the runs so
// far, and propose parameters near its posterior.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "condflow/detail/streams.hpp"
#include "condflow/infer/checks.hpp"
#include "condflow/infer/request.hpp"
#include "condflow/infer/route.hpp"
#include "condflow/two_way/fit_two_way.hpp"
#include "condflow/two_way/two_way_queries.hpp"

namespace condflow::detail {

class TwoWayRoute : public Route {
 public:
  /// `names` are those of the observed columns.
  TwoWayRoute(const FlowMethods& methods, const Team& team, const Prior& prior,
              const MatrixXd& observed, std::vector<std::string> names, Pace& pace,
              const InferOptions& options)
      : methods_(methods),
        team_(team),
        prior_(prior),
        observed_(observed),
        names_(std::move(names)),
        pace_(pace),
        options_(options) {
    together(team, [&] {
      check_infer_options(options, prior.size(), observed.cols());
      seen_ = observed_columns(observed, names_, options);
      table_ = possible_table(prior, options);
    });
  }

  [[nodiscard]] Round propose() override {
    const Index spent = spent_in(reports_);
    const Index size =
        ceil_div(options_.simulations - spent, rounds_left(std::ssize(rounds_), spent));
    const Runs runs = rows_to_fit();
    std::optional<Fitted> fitted;
    if (can_steer(runs)) {
      fitted = fit(runs, steering_plan());
    }
    std::vector<Round> next;
    together(team_, [&] {
      if (team_.rank() != 0) return;
      Rng rng = rng_for(RoundStream::proposals);
      if (fitted) {
        const MatrixXd x = proposals(fitted->parts, fitted->trials, size, rng);
        next.push_back({x, TwoWayQueries(fitted->parts, no_prior_, fitted->trials)
                               .rough_points(kept_draws, rng())});
      } else {
        next.push_back({prior_.sample(size, rng()), MatrixXd(0, prior_.size())});
      }
    });
    return broadcast_items(team_, std::move(next), 0).front();
  }

  void take(const Round& round) override {
    note_posterior(round.earlier_posterior);
    rounds_.push_back({runs_of(round, observed_.cols()), round.earlier_posterior});
    reports_.push_back({.simulations = round.runs(), .failed = round.runs() - round.successes()});
  }

  [[nodiscard]] Index rounds_left(Index /*rounds*/, Index runs) const override {
    return even_rounds_left(options_.simulations, runs, prior_.size());
  }

  [[nodiscard]] Inferred conclude(const std::vector<Warning>& losses) override {
    const Runs runs = rows_to_fit();
    const std::vector<MatrixXd> halves = half_posteriors(runs);
    Fitted fitted = fit(runs, last_plan());
    const TwoWayParts& parts = fitted.parts;
    Inferred found;
    together(team_, [&] {
      const TwoWayQueries queries(parts, no_prior_, fitted.trials);
      const Sampled sampled =
          queries.run(std::max(options_.draws, kept_draws), options_.seed, [&](double /*beta*/) {
            pace_.pause();
            return true;
          });
      const MatrixXd draws = parts.chart.parameters_at(sampled.points);
      found.result.draws = first_rows(draws, options_.draws);

      InferReport& report = found.result.report;
      note_posterior(first_rows(draws, kept_draws));
      report.rounds = reports_;
      report.effective_size = sampled.effective_size * real(options_.draws) / real(draws.rows());

      report.prior_draws = prior_.sample(drawn_from_prior, options_.seed);

      report.notes = parts.report.warnings;

      Assessment assessment = queries.assessment(sampled);
      estimate_error(halves, draws, prior_.names(), assessment);
      check_rounds(fitted.coverage, losses, report, assessment);
      check_predictive(fitted, runs, draws, report, assessment);
      report.verdict = settle(std::move(assessment));
      report.warnings = warning_texts(report.verdict);
    });
    found.parts = std::make_shared<const TwoWayParts>(std::move(fitted.parts));
    return found;
  }

 private:
  static constexpr Index drawn_from_prior = 4000;  ///< Enough for a histogram.

  struct Simulated {
    Runs runs;
    MatrixXd earlier_posterior;  ///< As in `Round`.
  };

  struct Fitted {
    TwoWayParts parts;
    Coverage coverage;
    MatrixXd trials;  ///< The observation, as the flows see it.
  };

  [[nodiscard]] Index successes_in(const MatrixXd& y) const {
    return std::ssize(successful_rows(y, options_.allow_missing));
  }

  [[nodiscard]] bool can_steer(const Runs& runs) const {
    return successes_in(runs.y) >= fewest_steering_rows(prior_.size());
  }

  /// The runs in the columns that were observed. Gaps in the others do not matter.
  [[nodiscard]] Runs as_observed(const Runs& runs) const {
    return {runs.x, picked_columns(runs.y, seen_)};
  }

  /// These are draws of the posterior after the last round.
  void note_posterior(const MatrixXd& draws) {
    if (rounds_.empty()) return;
    reports_.back().draws = draws;
    reports_.back().shift = posterior_shift(rounds_.back().earlier_posterior, draws);
  }

  [[nodiscard]] Rng rng_for(RoundStream use) const {
    return Rng(options_.seed, streams::of_round(use, rounds_.size()));
  }

  /// The latest rounds, and the earlier rows that are like theirs.
  [[nodiscard]] Runs rows_to_fit() const {
    Runs earlier = table_;
    Runs latest;
    bool steered = true;
    for (auto round = rounds_.rbegin(); round != rounds_.rend(); ++round) {
      const bool wanted = !can_steer(latest);
      Runs& part = wanted ? latest : earlier;
      part = joined_runs(round->runs, part);
      if (wanted) steered = round->earlier_posterior.rows() > 0;
    }
    if (!steered || !can_steer(latest)) {
      return joined_runs(earlier, latest);
    }
    Rng rng = rng_for(RoundStream::kept_rows);
    return joined_runs(earlier.subset(rows_like(chart_of(prior_), latest.x, earlier.x, rng)),
                       latest);
  }

  /// Whether these runs have noise, and what trace they get if not.
  [[nodiscard]] DataCoding noise_coding(Runs runs, const Options& fitting) const {
    runs = as_observed(runs);
    runs = runs.subset(successful_rows(runs.y, false));
    if (runs.x.rows() < fewest_steering_rows(prior_.size())) return {};
    return methods_.data_coding(Team(), chart_of(prior_).centres(runs.x), runs.y,
                                {.data_names = fitting.data_names, .compress = false});
  }

  /// The widest rows set the trace. Later ones would call for ever less, until a rounded
  /// observation lay far off them. But faint noise only shows in those, and then ends the trace.
  [[nodiscard]] DataCoding traced_coding(const Options& fitting) const {
    Runs first = table_;
    for (auto round = rounds_.begin(); round != rounds_.end() && !can_steer(first); ++round) {
      first = joined_runs(first, round->runs);
    }
    DataCoding coding = noise_coding(first, fitting);
    if (!coding.noise_free || !any_round_steered() || !is_finer_than(*fitting.focus, coding.noise))
      return coding;
    const Runs& last = rounds_.back().runs;
    return can_steer(last) && !noise_coding(last, fitting).noise_free ? DataCoding() : coding;
  }

  [[nodiscard]] bool any_round_steered() const {
    return std::any_of(rounds_.begin(), rounds_.end(),
                       [](const Simulated& round) { return round.earlier_posterior.rows() > 0; });
  }

  static Runs every_nth(const Runs& runs, Index first, Index n) {
    return runs.subset(indices_where(runs.x.rows(), [=](Index i) { return i % n == first; }));
  }

  /// For a fit of the observed columns, which looks closest near the first trial.
  [[nodiscard]] Options fit_options(const Runs& seen, const MatrixXd& trials) {
    Options options{.seed = rng_for(RoundStream::fit)(),
                    .threads = options_.threads,
                    .summary = options_.summary,
                    .focus = row_of(trials, 0),
                    .progress = [&](const Progress&) { return pace_.proceed(); }};
    options.allow_missing =
        trials.hasNaN() || successes_in(seen.y) > std::ssize(successful_rows(seen.y, false));
    for (const Index k : seen_) {
      options.data_names.push_back(at(names_, k));
      if (!options_.noise.empty())
        options.noise.push_back(at(options_.noise, k % std::ssize(options_.noise)));
    }
    return options;
  }

  Fitted fit(const Runs& runs, TwoWayPlan plan) {
    const Runs seen = as_observed(runs);
    const MatrixXd trials = picked_columns(observed_, seen_);
    const Options options = fit_options(seen, trials);
    plan.proposed = any_round_steered();
    if (plan.proposed) plan.rivals = plan.contests;
    if (options.noise.empty()) plan.coding = traced_coding(options);
    const Runs own = every_nth(seen, team_.rank(), team_.size());
    const TwoWayFit fit(methods_, team_, prior_, own.x, own.y, options, plan);
    Fitted fitted{fit.parts(), fit.coverage(), coded_data(trials, options_.summary, fit.parts())};
    pace_.require_running(fitted.parts.report.stop_reason != StopReason::callback);
    return fitted;
  }

  /// Rough posteriors, each from every second run. None if those are too few.
  std::vector<MatrixXd> half_posteriors(const Runs& runs) {
    constexpr Index count = 1000;  // their own noise is then a twentieth of a standard deviation
    constexpr Patience brief{0.5, 0.2, 6, 10};
    const std::array parts{every_nth(runs, 0, 2), every_nth(runs, 1, 2)};
    if (!can_steer(parts[0]) || !can_steer(parts[1])) return {};
    Rng rng = rng_for(RoundStream::error);
    std::vector<MatrixXd> halves;
    for (const Runs& part : parts) {
      const Fitted half = fit(part, steering_plan());
      together(team_, [&] {
        halves.push_back(
            TwoWayQueries(half.parts, no_prior_, half.trials).rough_points(count, rng(), brief));
      });
    }
    return halves;
  }

  /// Checks the observation, and the posterior's width, against runs that the posterior favours.
  /// The report gets their data in all of the observation's columns, with NaN for unobserved ones.
  void check_predictive(const Fitted& fitted, const Runs& runs, const MatrixXd& draws,
                        InferReport& report, Assessment& assessment) const {
    Rng rng = rng_for(RoundStream::predictive);
    const ModelInfo& info = fitted.parts.info;
    const Runs near = predictive_runs(fitted.parts, fitted.trials, as_observed(runs), rng);
    report.predictive_check = predictive_check(info, near, picked_columns(observed_, seen_));
    for (Index& column : report.predictive_check.columns) column = at(seen_, column);
    const MatrixXd measured = with_noise(info.noise, near.y, rng);
    report.predictive.setConstant(measured.rows(), observed_.cols(), not_a_number);
    for (Index j = 0; j < measured.cols(); ++j)
      report.predictive.col(at(seen_, j)) = measured.col(j);

    const bool traced = options_.noise.empty() && !info.noise.empty();
    const MatrixXd told = loosely_summarised(traced ? near.y : measured, options_.summary);
    const std::optional<Warning> too_wide =
        width_warning(near.x, told, draws, prior_.names(), traced);
    if (too_wide) assessment.error.reset();  // its unit, the posterior's sd, is not known
    assessment.add(too_wide);
    assessment.add(predictive_warning(report.predictive_check, names_));
    assessment.fit_checked = true;
  }

  void check_rounds(const Coverage& coverage, const std::vector<Warning>& losses,
                    InferReport& report, Assessment& assessment) const {
    report.coverage = coverage.shares;
    report.coverage_rows = coverage.rows;
    assessment.simulations = spent_in(reports_);
    assessment.add(
        shift_warning(report.rounds.empty() ? not_a_number : report.rounds.back().shift));
    // A budget too small for halves leaves the accuracy unchecked, whatever the intervals hold.
    assessment.add(coverage_warning(assessment.error ? coverage : Coverage{}, prior_.names()));
    for (const Warning& loss : losses) assessment.add(loss);
    assessment.add(left_out_warning(options_.table_x.rows() - table_.x.rows()));
    const std::string note =
        failure_note(report.rounds, !options_.allow_missing && observed_.cols() > 1);
    if (any_round_steered() && !note.empty()) report.notes.push_back(note);
  }

  const FlowMethods& methods_;
  const Team& team_;
  const Prior& prior_;
  const std::optional<Prior> no_prior_;
  const MatrixXd& observed_;
  std::vector<std::string> names_;
  Pace& pace_;
  const InferOptions& options_;
  Runs table_;
  std::vector<Index> seen_;  // the columns that the fits get
  std::vector<Simulated> rounds_;
  std::vector<RoundReport> reports_;
};

}  // namespace condflow::detail
