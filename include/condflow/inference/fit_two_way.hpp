#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/fit/coding/notes.hpp"
#include "condflow/fit/coding/raw_table.hpp"
#include "condflow/inference/choose_view.hpp"
#include "condflow/inference/choose_weight.hpp"
#include "condflow/inference/contradictions.hpp"
#include "condflow/inference/plan.hpp"
#include "condflow/inference/two_way_file.hpp"
#include "condflow/inference/two_way_rows.hpp"

namespace condflow::detail {

class TwoWayFit {
 public:
  /// Without a prior, that is the law of the rows.
  TwoWayFit(const Engine& engine, const Team& team, const std::optional<Prior>& prior,
            const MatrixXd& x, const MatrixXd& y, const Options& options,
            const TwoWayPlan& plan = {})
      : engine_(engine),
        team_(team),
        options_(checked(prior, x, y, options)),
        limit_(options_.threads),
        plan_(plan),
        rng_(options.seed, (std::uint64_t{2} << 60U) + static_cast<std::uint64_t>(team.rank())),
        rows_(usable_two_way_rows(team, prior, x, y, options_, report_)),
        parts_{.engine = &engine, .prior = prior ? *prior : learn_prior()},
        z_(parts_.chart.spread(rows_.x, rng_)) {
    code_data();
    describe(x.rows());
    if (prior) meet_prior();
    find_thin_level();
    fit_direct();
    if (!options_.checkpoint.empty()) save_checkpoint();
    fit_success();
    fit_blend();
    if (plan_.thorough) fall_back();
    conclude();
  }

  [[nodiscard]] const Coverage& coverage() const { return coverage_; }
  [[nodiscard]] const TwoWayParts& parts() const { return parts_; }

 private:
  /// A likelihood of more columns costs more than it gives.
  static constexpr Index widest_view = 64;
  static constexpr Index widest_for_narrow_networks = 12;
  /// With less weight than this, the likelihood has done badly.
  static constexpr double poor_weight = 0.4;

  [[nodiscard]] Options checked(const std::optional<Prior>& prior, const MatrixXd& x,
                                const MatrixXd& y, Options options) const {
    require(options.direction == Direction::to_gaussian,
            "a two-way model needs densities, which the paper's direction does not give");
    Options plain = options;
    if (options.allow_missing && plain.focus) plain.focus->setZero();  // it may have gaps
    check_request(team_, row_reader<double>(x), row_reader<double>(y), plain);
    check_coding_options(options, x.cols(), y.cols());
    if (prior) require_agreement(*prior, options, x.cols());
    options.parameter_names =
        prior ? prior->names() : names_or_default(options.parameter_names, x.cols(), "x");
    options.data_names = names_or_default(options.data_names, y.cols(), "y");
    return options;
  }

  /// Once the user has asked to stop, every later flow ends as soon as it can.
  [[nodiscard]] Options options_for(std::string_view part, std::vector<Bounds> bounds = {},
                                    std::optional<Index> tries = {}) {
    const auto watch = [this, part](Progress progress) {
      progress.part = part;
      stopped_ = stopped_ || (options_.progress && !options_.progress(progress));
      return !stopped_;
    };
    return {.seed = options_.seed,
            .threads = options_.threads,
            .bounds = std::move(bounds),
            .layers = options_.layers,
            .max_steps = options_.max_steps ? options_.max_steps : tries,
            .held_out_fraction = options_.held_out_fraction,
            .progress = watch};
  }

  /// Up to `most` of the team's rows, the same on every rank.
  [[nodiscard]] MatrixXd shared(const MatrixXd& rows, Index most) const {
    return team_stack(team_, first_rows(rows, Share(team_, rows.rows()).part_of(most)));
  }

  [[nodiscard]] Prior learn_prior() {
    Options options = options_for("prior", options_.bounds);
    options.kinds = options_.kinds;
    options.labels = options_.labels;
    return learn_law(engine_, team_, rows_.x, options_.parameter_names, options);
  }

  /// Data that the likelihood can take whole are not compressed.
  void code_data() {
    Options options = options_;
    options.compress = options.compress && rows_.y.cols() > widest_view;
    if (plan_.coding)
      options.noise = plan_.coding->noise.empty() ? std::vector<Noise>(1) : plan_.coding->noise;
    parts_.data_coding =
        engine_.data_coding(team_, parts_.chart.centres(picked(rows_.x, rows_.succeeded)),
                            picked(rows_.y, rows_.succeeded), options);
    if (plan_.coding) {
      parts_.data_coding.noise = plan_.coding->noise;
      parts_.data_coding.noise_free = plan_.coding->noise_free;
    }
    good_y_ = coded_successes(team_, options_, parts_, rows_, rng_);
    good_z_ = picked(z_, rows_.succeeded);
  }

  void describe(Index given_rows) {
    constexpr Index examples = 1000;
    report_.rows = Share(team_, good_y_.rows()).total;
    report_.dropped_rows = Share(team_, given_rows).total - report_.rows;
    require_enough_rows(report_.rows, report_.rows + report_.dropped_rows, rows_.x.cols());
    ModelInfo& info = parts_.info;
    info.parameter_names = options_.parameter_names;
    info.data_names = options_.data_names;
    info.bounds = parts_.prior.support().bounds;
    info.feature = engine_.feature();
    info.rows = report_.rows;
    if (options_.focus && all_finite(*options_.focus)) info.focus = options_.focus;
    info.example_x = shared(picked(rows_.x, rows_.succeeded), examples);
    info.example_y = shared(picked(rows_.y, rows_.succeeded), examples);
    parts_.describe_codings();
    info.labels.resize(info.parameter_names.size());
    for (std::size_t k = 0; k < options_.labels.size(); ++k) {
      const std::vector<std::string>& words = options_.labels[k];
      if (words.empty()) continue;
      for (const double value : info.discrete_values[k]) {
        require(value >= 1 && value <= real(std::ssize(words)), "'", info.parameter_names[k],
                "' has ", words.size(),
                " words, which stand for 1, 2, ..., but its prior gives it the value ", value);
        info.labels[k].push_back(at(words, std::lround(value) - 1));
      }
      require(!info.labels[k].empty(), "'", info.parameter_names[k],
              "' holds words, so its prior must be categorical");
    }
    Model codings;
    codings.info = info;
    codings.data_coding = parts_.data_coding;
    if (const Model* law = flow_of(parts_.prior)) codings.parameter_coding = law->parameter_coding;
    for (std::string& note : coding_notes(codings)) report_.warnings.push_back(std::move(note));
  }

  /// Rows from another law than the prior are still good, once that law is known.
  void meet_prior() {
    if (!plan_.proposed) {
      const std::string found = contradiction(parts_.prior, shared(rows_.x, 20'000), options_.seed);
      if (found.empty()) return;
      report_.warnings.push_back(
          "the rows do not follow the prior: " + found +
          ". The posterior uses the prior, where there are rows. If failed runs were removed from "
          "the table, put them back with NaN for their data");
    }
    const MatrixXd z = first_rows(z_, Share(team_, z_.rows()).part_of(most_law_rows));
    parts_.rows_law = fit_flow(z, no_data(z.rows()),
                               options_for("rows' law", parts_.chart.bounds(), plan_.direct_tries),
                               {.soft_edges = false});
  }

  /// A nat below the thinnest 0.2% of the rows.
  void find_thin_level() {
    const MatrixXd z = shared(z_, 5000);
    const SortedValues heights(parts_.log_rows_law(z, parts_.chart.parameters_at(z)));
    parts_.thin_level = heights.quantile(0.002) - 1;
  }

  [[nodiscard]] Model fit_flow(const MatrixXd& x, const MatrixXd& y, const Options& options,
                               const Recipe& recipe, std::vector<Warp> data_warps = {}) const {
    return engine_.fit(team_, x, y, options,
                       {.data_warps = std::move(data_warps), .shuffled = true, .recipe = recipe});
  }

  void fit_direct() {
    Options options = options_for("posterior", parts_.chart.bounds(), plan_.direct_tries);
    for (const Index k : parts_.chart.parameters()) {
      options.parameter_names.push_back(at(options_.parameter_names, k));
    }
    options.layers.kernel = options.layers.kernel && plan_.direct.soft_edges;
    parts_.direct =
        fit_flow(good_z_, good_y_, options, plan_.direct, parts_.data_coding.known_warps());
    const FitReport& own = parts_.direct.report;
    report_.held_out_rows = own.held_out_rows;
    report_.held_out_score = own.held_out_score;
    report_.learning_curve = own.learning_curve;
    report_.stop_reason = own.stop_reason;
    parts_.info.layers = parts_.direct.info.layers;
    parts_.info.steps = parts_.direct.info.steps;
  }

  void save_checkpoint() {
    parts_.report = report_;
    parts_.report.stop_reason = StopReason::checkpoint;
    together(team_, [&] {
      if (team_.rank() == 0) save_two_way(parts_, options_.checkpoint);
    });
  }

  /// The mean of a flow of 1 for success and 0 for failure is the chance of success.
  void fit_success() {
    constexpr double blur = 0.1;
    constexpr Index fewest_failures = 5;
    const Index all = Share(team_, z_.rows()).total;
    const Index failed = all - report_.rows;
    if (failed == 0) return;
    report_.warnings.push_back(sentence(
        failed, " of ", all,
        " runs failed, with NaN or infinity in their data; the posterior counts that as "
        "evidence, since the observation did not fail",
        options_.allow_missing || rows_.y.cols() == 1
            ? ""
            : ". If they are gaps in the data, use --allow-missing (Options::allow_missing)"));
    if (failed < fewest_failures) return;
    MatrixXd outcomes = blur * normal_matrix(z_.rows(), 1, rng_);
    for (const Index i : rows_.succeeded) outcomes(i) += 1;
    Options options = options_for("failures");
    options.layers.transport = options.layers.kernel = false;
    parts_.success = fit_flow(outcomes, parts_.chart.as_inputs(rows_.x), options,
                              {.unwarped = true, .second_cycle = false});
  }

  /// The direct flow's estimates, each from members that have not seen its row, if there are any.
  [[nodiscard]] MatrixXd estimates() const {
    if (report_.rows >= small_table) return engine_.scaled_mean(parts_.direct, good_y_);
    const std::vector<Member>& members = parts_.direct.front.location_scale.members;
    const Split split{.rows = good_y_.rows(), .folds = std::ssize(members)};
    MatrixXd all(split.rows, parts_.chart.size());
    Model one = parts_.direct;
    for (Index k = 0; k < split.folds; ++k) {
      one.front.location_scale.members = {at(members, k)};
      const auto [first, count] = split.fold(k);
      all.middleRows(first, count) = engine_.scaled_mean(one, good_y_.middleRows(first, count));
    }
    return all;
  }

  /// The last rows, which both flows hold out. With a focus, the half of them nearest to it.
  [[nodiscard]] HeldOut held_out() const {
    const Index n = good_z_.rows();
    Index count = Share(team_, n).part_of(report_.held_out_rows);
    if (report_.rows < small_table)
      count = std::min(count, n / std::max(plan_.direct.folds, plan_.likelihood.folds));
    std::vector<Index> chosen = index_range(n - count, count);
    if (options_.focus) {
      const MatrixXd focus = coded_data(options_.focus->transpose(), options_.summary, parts_);
      const VectorXd distances =
          squared_distances(engine_.scaled_mean(parts_.direct, picked(good_y_, chosen)),
                            vector_of(engine_.scaled_mean(parts_.direct, focus)));
      chosen = highest_first(-distances);
      for (Index& row : chosen) row += n - count;
      count = std::max(count / 2, std::min<Index>(count, 64));
    }
    chosen.resize(static_cast<std::size_t>(Share(team_, count).part_of(plan_.contests)));
    return {picked(good_z_, chosen), picked(good_y_, chosen),
            plan_.proposed ? shared(z_, plan_.rivals) : MatrixXd()};
  }

  /// Fits the likelihood of one view, and keeps it if its blend is the best so far.
  void try_view(const DataView& view, const MatrixXd& source, const HeldOut& judges) {
    TwoWayParts rival = parts_;
    rival.view = view;
    Recipe recipe = plan_.likelihood;
    recipe.diagonal = recipe.diagonal && !view.of_estimate;
    recipe.narrow = view.size() <= widest_for_narrow_networks;
    if (recipe.narrow)
      recipe.effort *= report_.rows < small_table ? knob("NS", 2) : knob("NL", 1.2);
    Options options = options_for("likelihood", {}, plan_.likelihood_tries);
    options.layers.kernel = options.layers.kernel && view.size() == 1 && plan_.thorough &&
                            real(report_.rows) <= knob("LK", 600);
    rival.likelihood =
        fit_flow(view.with_noise(source, rng_),
                 parts_.chart.as_inputs(picked(rows_.x, rows_.succeeded)), options, recipe);
    const std::vector<Contest> contests = hold_contests(rival, judges, plan_.rivals, options_);
    const WeightChoice choice = choose_weight(team_, contests);
    if (knob("V", 0))
      fprintf(stderr,
              "  n %ld view %d/%ld  q %.3f (%ld steps) L %.3f (%ld steps, net %d, kern %d) w "
              "%.2f/%.2f gain %.3f\n",
              report_.rows, view.of_estimate, view.size(), parts_.direct.report.held_out_score,
              parts_.direct.info.steps, rival.likelihood->report.held_out_score,
              rival.likelihood->info.steps, rival.likelihood->info.layers.network,
              rival.likelihood->info.layers.kernel, choice.weight, choice.trials_weight,
              choice.gain);
    if (parts_.likelihood && choice.gain <= gain_) return;
    parts_ = std::move(rival);
    parts_.weight = choice.weight;
    parts_.trials_weight = choice.trials_weight;
    gain_ = choice.gain;
    coverage_ = coverage_in(team_, contests, choice.weight, rows_.x.cols(), rng_);
  }

  /// The likelihood of the data's own columns comes first. That of the direct flow's estimates
  /// serves data that are too wide for it, and competes where it did badly.
  void fit_blend() {
    constexpr Index screening_rows = 4096;
    const HeldOut judges = held_out();
    const auto fits = [&](const DataView& view) {
      return view.size() > 0 && view.size() <= widest_view && 2 * view.size() + 4 <= report_.rows;
    };
    const DataView columns = view_of_columns(parts_.direct, shared(good_z_, screening_rows),
                                             shared(good_y_, screening_rows));
    // Gaps are filled by a formula, which leaves their columns without a density.
    if (fits(columns) && !parts_.data_coding.gaps && !knob("EST", 0))
      try_view(columns, good_y_, judges);
    const bool contested = plan_.thorough
                               ? parts_.weight <= 0.5 && columns.size() > 2
                               : parts_.weight < poor_weight && columns.size() > 2 * z_.cols();
    if (parts_.likelihood && !contested) return;
    const MatrixXd source = estimates();
    const DataView summary = view_of_estimates(shared(source, screening_rows));
    if (fits(summary)) try_view(summary, source, judges);
  }

  /// The thrifty direct flow may be worse than a plain fit, which matters when it stands almost
  /// alone.
  void fall_back() {
    const bool cut_short =
        parts_.direct.report.stop_reason == StopReason::max_steps && !options_.max_steps;
    if (parts_.weight >= poor_weight || !cut_short) return;
    plan_.direct = {};
    plan_.direct_tries = usual_step_budget;
    fit_direct();
    parts_.likelihood.reset();
    parts_.weight = parts_.trials_weight = gain_ = 0;
    fit_blend();
  }

  void conclude() {
    const std::vector<std::string>& own = parts_.direct.report.warnings;
    report_.warnings.insert(report_.warnings.end(), own.begin(), own.end());
    report_.held_out_score += gain_;
    if (team_sum(team_, stopped_ ? 1.0 : 0.0) > 0) report_.stop_reason = StopReason::callback;
    if (parts_.likelihood) parts_.info.steps += parts_.likelihood->info.steps;
    parts_.report = report_;
  }

  const Engine& engine_;
  const Team& team_;
  Options options_;
  ThreadLimit limit_;
  TwoWayPlan plan_;
  Rng rng_;
  bool stopped_ = false;
  FitReport report_;
  TwoWayRows rows_;
  TwoWayParts parts_;
  MatrixXd z_;
  MatrixXd good_z_, good_y_;  // of the runs that succeeded
  double gain_ = 0;
  Coverage coverage_;
};

}  // namespace condflow::detail
