#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "condflow/fit/detect/raw_table.hpp"
#include "condflow/fit/detect/row_patterns.hpp"
#include "condflow/two_way/contradictions.hpp"
#include "condflow/two_way/describe.hpp"
#include "condflow/two_way/fit_likelihood.hpp"
#include "condflow/two_way/fit_row_model.hpp"
#include "condflow/two_way/two_way_file.hpp"

namespace condflow::detail {

/// The user's options with their names filled in, if a two-way fit can use them.
inline Options checked_for_two_way(const Team& team, const std::optional<Prior>& prior,
                                   const MatrixXd& x, const MatrixXd& y, Options options) {
  require(options.direction == Direction::to_gaussian,
          "a two-way model needs densities, which the paper's direction does not give");
  Options plain = options;
  if (options.allow_missing && plain.focus) plain.focus->setZero();  // it may have gaps
  check_request(team, row_reader<double>(x), row_reader<double>(y), plain);
  check_coding_options(options, x.cols(), y.cols());
  if (prior) require_agreement(*prior, options, x.cols());
  options.parameter_names =
      prior ? prior->names() : names_or_default(options.parameter_names, x.cols(), "x");
  options.data_names = names_or_default(options.data_names, y.cols(), "y");
  return options;
}

/// A whole two-way fit, stage by stage.
class TwoWayFit {
 public:
  /// Without a prior, that is the law of the rows.
  TwoWayFit(const FlowMethods& methods, const Team& team, const std::optional<Prior>& prior,
            const MatrixXd& x, const MatrixXd& y, const Options& options, TwoWayPlan plan = {})
      : fitter_(methods, team, checked_for_two_way(team, prior, x, y, options)),
        plan_(std::move(plan)),
        rows_(usable_two_way_rows(team, prior, x, y, fitter_.options)),
        parts_{.methods = &methods, .prior = prior ? *prior : learn_prior()} {
    if (!rows_.warning.empty()) warn(rows_.warning);
    rows_.z = parts_.chart.spread(rows_.x, fitter_.rng);
    describe_conditions(fitter_.options, parts_.info);
    code_data(Share(team, x.rows()).total);
    describe(fitter_, rows_, parts_);
    if (prior) meet_prior();
    find_thin_level();
    fit_direct();
    if (!options.checkpoint.empty()) save_checkpoint();
    fit_likelihoods();
    conclude();
  }

  [[nodiscard]] const Coverage& coverage() const { return score_.coverage; }
  [[nodiscard]] const TwoWayParts& parts() const { return parts_; }

 private:
  void warn(std::string sentence) { parts_.report.warnings.push_back(std::move(sentence)); }

  [[nodiscard]] Prior learn_prior() {
    const Options& given = fitter_.options;
    Options options = fitter_.options_for("prior", given.bounds);
    options.kinds = given.kinds;
    options.labels = given.labels;
    return learn_law(fitter_.methods, fitter_.team, rows_.x, given.parameter_names, options);
  }

  /// Data that the likelihood can take whole are not compressed, unless they are a wave.
  void code_data(Index given_rows) {
    Options options = fitter_.options;
    constexpr Index sampled_rows = 32;
    options.compress = options.compress && options.conditions.empty() &&
                       (rows_.y.cols() > widest_view ||
                        oscillates(fitter_.shared(picked(rows_.y, rows_.succeeded), sampled_rows)));
    // A condition has no noise, and needs none.
    if (!options.conditions.empty() && options.noise.empty()) plan_.coding = DataCoding{};
    if (plan_.coding) {
      options.noise = plan_.coding->noise.empty() ? std::vector<Noise>(1) : plan_.coding->noise;
    }
    DataCoding& coding = parts_.data_coding;
    coding = fitter_.methods.data_coding(fitter_.team,
                                         parts_.chart.centres(picked(rows_.x, rows_.succeeded)),
                                         picked(rows_.y, rows_.succeeded), options);
    if (plan_.coding) {
      coding.noise = plan_.coding->noise;
      coding.noise_free = plan_.coding->noise_free;
    }
    rows_.coded = coded_successes(fitter_.team, options, parts_, rows_, fitter_.rng);
    parts_.report.rows = Share(fitter_.team, rows_.coded.rows()).total;
    parts_.report.dropped_rows = given_rows - parts_.report.rows;
    require_enough_rows(parts_.report.rows, given_rows, rows_.x.cols());
  }

  /// Rows from another law than the prior are still good, once that law is known.
  void meet_prior() {
    constexpr Index tested_rows = 20'000;
    if (!plan_.proposed) {
      const std::string found =
          contradiction(parts_.prior, fitter_.shared(rows_.x, tested_rows), fitter_.options.seed);
      if (found.empty()) return;
      warn("the rows do not follow the prior: " + found +
           ". The posterior uses the prior, where there are rows. If failed runs were removed from "
           "the table, put them back with NaN for their data");
    }
    const MatrixXd z =
        first_rows(rows_.z, Share(fitter_.team, rows_.z.rows()).part_of(most_law_rows));
    parts_.rows_law =
        fitter_.fit(z, no_data(z.rows()),
                    fitter_.options_for("rows' law", parts_.chart.bounds(), plan_.direct_tries),
                    {.soft_edges = false});
  }

  /// A nat below the thinnest 0.2% of the rows.
  void find_thin_level() {
    constexpr double thinnest = 0.002;
    constexpr Index sampled_rows = 5000;  // ten of them lie below that quantile
    const MatrixXd z = fitter_.shared(rows_.z, sampled_rows);
    const SortedValues heights(parts_.log_rows_law(z, parts_.chart.parameters_at(z)));
    require(heights.size() > 0, "the prior has no finite density at any row");
    parts_.thin_level = heights.quantile(thinnest) - 1;
  }

  void fit_direct() {
    Options options = fitter_.options_for("posterior", parts_.chart.bounds(), plan_.direct_tries);
    for (const Index k : parts_.chart.parameters()) {
      options.parameter_names.push_back(at(parts_.info.parameter_names, k));
    }
    options.layers.kernel = options.layers.kernel && plan_.direct_kernel;
    parts_.direct = fitter_.fit(picked(rows_.z, rows_.succeeded), rows_.coded, options,
                                plan_.direct, parts_.data_coding.known_warps());
    const FitReport& own = parts_.direct.report;
    parts_.report.held_out_rows = own.held_out_rows;
    parts_.report.held_out_score = own.held_out_score;
    parts_.report.learning_curve = own.learning_curve;
    parts_.report.stop_reason = own.stop_reason;
    parts_.info.layers = parts_.direct.info.layers;
    parts_.info.steps = parts_.direct.info.steps;
  }

  void save_checkpoint() const {
    TwoWayParts so_far = parts_;
    so_far.report.stop_reason = StopReason::checkpoint;
    together(fitter_.team, [&] {
      if (fitter_.team.rank() == 0) save_two_way(so_far, fitter_.options.checkpoint);
    });
  }

  /// The blend's likelihood would take conditions for data, so with them there is none.
  void fit_likelihoods() {
    if (parts_.info.conditions.empty()) {
      fit_success();
      score_ = LikelihoodFit(fitter_, plan_, rows_, parts_).run();
      if (plan_.thorough) fall_back();
    }
    if (wants_row_model(parts_, plan_.thorough && fitter_.options.layers.network &&
                                    fitter_.options.layers.mixture)) {
      parts_.of_rows = fit_row_model(fitter_, rows_, parts_).completed(parts_.info, parts_.chart);
    }

    parts_.describe_codings();
  }

  /// The mean of a flow of 1 for success and 0 for failure is the chance of success.
  void fit_success() {
    constexpr double blur = 0.1;
    constexpr Index fewest_failures = 5;
    const Index all = Share(fitter_.team, rows_.x.rows()).total;
    const Index failed = all - parts_.report.rows;
    if (failed == 0) return;
    const bool may_be_gaps = !fitter_.options.allow_missing && rows_.y.cols() > 1;
    if (!plan_.proposed)
      warn(sentence(  // else the rounds count them, as a fit sees only some
          failed, " of ", all,
          " runs failed, with NaN or infinity in their data; the posterior counts that as "
          "evidence, since the observation did not fail",
          may_be_gaps
              ? ". If they are gaps in the data, use --allow-missing (Options::allow_missing)"
              : ""));
    if (failed < fewest_failures) return;
    MatrixXd outcomes = blur * normal_matrix(rows_.x.rows(), 1, fitter_.rng);
    for (const Index i : rows_.succeeded) outcomes(i) += 1;
    Options options = fitter_.options_for("failures");
    options.layers.transport = options.layers.kernel = false;
    parts_.success = fitter_.fit(outcomes, parts_.chart.as_inputs(rows_.x), options,
                                 {.unwarped = true, .second_cycle = false});
  }

  /// A direct flow that was cut short may be worse than a plain fit, which matters when it stands
  /// almost alone.
  void fall_back() {
    constexpr double little_gain = 0.05;
    const bool cut_short =
        parts_.direct.report.stop_reason == StopReason::max_steps && !fitter_.options.max_steps;
    if (score_.gain >= little_gain || !cut_short) return;
    plan_.direct = {};
    plan_.direct_tries = usual_step_budget;
    plan_.direct_kernel = true;
    fit_direct();
    score_ = LikelihoodFit(fitter_, plan_, rows_, parts_).run();
  }

  void conclude() {
    for (const std::string& warning : parts_.direct.report.warnings) warn(warning);
    parts_.report.held_out_score += score_.gain;
    if (fitter_.stopped()) parts_.report.stop_reason = StopReason::callback;
    if (parts_.likelihood) parts_.info.steps += parts_.likelihood->info.steps;
  }

  FlowFitter fitter_;
  TwoWayPlan plan_;
  TwoWayRows rows_;
  TwoWayParts parts_;
  BlendScore score_;
};

}  // namespace condflow::detail
