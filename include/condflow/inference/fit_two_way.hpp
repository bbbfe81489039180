#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/inference/choose_view.hpp"
#include "condflow/inference/choose_weight.hpp"
#include "condflow/inference/contradictions.hpp"
#include "condflow/inference/two_way_file.hpp"
#include "condflow/inference/two_way_rows.hpp"

namespace condflow::detail {

inline double knob(const char* name, double usual) {
  const char* text = std::getenv(name);
  return text ? std::atof(text) : usual;
}

/// What a two-way fit spends, and what it knows of its rows.
struct TwoWayPlan {
  Recipe direct{.effort = knob("QE", 1), .second_cycle = knob("QC", 0) > 0, .soft_edges = knob("QS", 0) > 0, .members = (Index)knob("QM", 4), .folds = (Index)knob("QF", 8)};
  Recipe likelihood{.diagonal = knob("LD", 1) > 0, .effort = knob("LE", 1), .penalty = knob("LP", 1), .second_cycle = knob("LC", 1) > 0, .members = (Index)knob("LM", 4), .folds = (Index)knob("LF", 8), .width = (Index)knob("LW", 0)};
  Index direct_tries = (Index)knob("QT", 600);  ///< The most steps to try.
  Index likelihood_tries = (Index)knob("LT", 1000);
  Index contests = 384;
  Index rivals = 95;
  /// The rows are known not to come from the prior.
  bool proposed = false;
};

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
        parts_{.engine = &engine,
               .prior = prior ? *prior
                              : learn_law(engine, team, rows_.x, options_.parameter_names,
                                          options_for("prior", options_.bounds))},
        z_(parts_.chart.spread(rows_.x, rng_)),
        good_z_(picked(z_, rows_.succeeded)),
        good_y_(picked(rows_.y, rows_.succeeded)) {
    describe(y);
    if (prior) meet_prior();
    find_thin_level();
    fit_direct();
    if (!options_.checkpoint.empty()) save_checkpoint();
    fit_success();
    fit_blend();
    conclude();
  }

  [[nodiscard]] const Coverage& coverage() const { return coverage_; }
  [[nodiscard]] const TwoWayParts& parts() const { return parts_; }

 private:
  [[nodiscard]] Options checked(const std::optional<Prior>& prior, const MatrixXd& x,
                                const MatrixXd& y, Options options) const {
    require(options.direction == Direction::to_gaussian,
            "a two-way model needs densities, which the paper's direction does not give");
    check_request(team_, row_reader<double>(x), row_reader<double>(y), options);
    if (prior) require_agreement(*prior, options, x.cols());
    options.parameter_names =
        prior ? prior->names() : names_or_default(options.parameter_names, x.cols(), "x");
    options.data_names = names_or_default(options.data_names, y.cols(), "y");
    return options;
  }

  /// Once the user has asked to stop, every later flow ends as soon as it can.
  [[nodiscard]] Options options_for(std::string_view part, std::vector<Bounds> bounds = {},
                                    Index tries = 600) {
    const auto watch = [this, part](Progress progress) {
      progress.part = part;
      stopped_ = stopped_ || (options_.progress && !options_.progress(progress));
      return !stopped_;
    };
    return {.seed = options_.seed,
            .threads = options_.threads,
            .bounds = std::move(bounds),
            .layers = options_.layers,
            .max_steps = options_.max_steps.value_or(tries),
            .held_out_fraction = options_.held_out_fraction,
            .progress = watch};
  }

  /// Up to `most` of the team's rows, the same on every rank.
  [[nodiscard]] MatrixXd shared(const MatrixXd& rows, Index most) const {
    return team_stack(team_, first_rows(rows, Share(team_, rows.rows()).part_of(most)));
  }

  void describe(const MatrixXd& raw_y) {
    constexpr Index examples = 1000;
    std::vector<Index> origins;
    for (const Index i : rows_.succeeded) origins.push_back(at(rows_.origins, i));
    origins.resize(static_cast<std::size_t>(Share(team_, good_y_.rows()).part_of(examples)));
    ModelInfo& info = parts_.info;
    info.parameter_names = options_.parameter_names;
    info.data_names = options_.data_names;
    info.bounds = parts_.prior.support().bounds;
    info.feature = engine_.feature();
    info.rows = report_.rows;
    info.focus = options_.focus;
    info.example_x = shared(picked(rows_.x, rows_.succeeded), examples);
    info.example_y = team_stack(team_, picked(raw_y, origins));
    parts_.user_summary_size = options_.summary ? rows_.y.cols() : 0;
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
    parts_.rows_law = fit_law(engine_, team_, parts_.chart, z_, options_for("rows' law"));
  }

  /// A nat below the thinnest 0.2% of the rows.
  void find_thin_level() {
    const MatrixXd z = shared(z_, 5000);
    const SortedValues heights(parts_.log_rows_law(z, parts_.chart.parameters_at(z)));
    parts_.thin_level = heights.quantile(0.002) - 1;
  }

  [[nodiscard]] Model fit_flow(const MatrixXd& x, const MatrixXd& y, const Options& options,
                               Recipe recipe) const {
    recipe.shuffled = true;
    return engine_.fit(team_, x, y, options, recipe);
  }

  void fit_direct() {
    Options options = options_for("posterior", parts_.chart.bounds(), plan_.direct_tries);
    for (const Index k : parts_.chart.parameters()) {
      options.parameter_names.push_back(at(options_.parameter_names, k));
    }
    options.layers.kernel = knob("QK", 1) > 0;
    parts_.direct = fit_flow(good_z_, good_y_, options, plan_.direct);
    const FitReport& own = parts_.direct.report;
    report_.held_out_rows = own.held_out_rows;
    report_.held_out_score = own.held_out_score;
    report_.learning_curve = own.learning_curve;
    report_.stop_reason = own.stop_reason;
    report_.warnings.insert(report_.warnings.end(), own.warnings.begin(), own.warnings.end());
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
    report_.warnings.push_back(
        sentence(failed, " of ", all,
                 " runs failed, with NaN or infinity in their data; the posterior counts that as "
                 "evidence, since the observation did not fail"));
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
    if (report_.rows < small_table) count = std::min(count, n / plan_.likelihood.folds);
    std::vector<Index> chosen = index_range(n - count, count);
    if (options_.focus) {
      const MatrixXd focus =
          summarised(options_.focus->transpose(), options_.summary, parts_.user_summary_size);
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
    Options options = options_for("likelihood", {}, plan_.likelihood_tries);
    options.layers.kernel = knob("LK", 1) > 0;
    options.layers.linear = knob("LL", 1) > 0;
    rival.likelihood = fit_flow(view.with_noise(source, rng_),
                                parts_.chart.as_inputs(picked(rows_.x, rows_.succeeded)),
                                options, recipe);
    const std::vector<Contest> contests = hold_contests(rival, judges, plan_.rivals, options_);
    const WeightChoice choice = choose_weight(team_, contests);
    if (knob("V", 0)) fprintf(stderr, "  n %ld view %d/%ld  q %.3f (%ld steps) L %.3f (%ld steps, net %d, kern %d) w %.2f/%.2f gain %.3f\n", report_.rows, view.of_estimate, view.size(), parts_.direct.report.held_out_score, parts_.direct.info.steps, rival.likelihood->report.held_out_score, rival.likelihood->info.steps, rival.likelihood->info.layers.network, rival.likelihood->info.layers.kernel, choice.weight, choice.trials_weight, choice.gain);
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
    constexpr Index widest_view = 64;
    constexpr Index screening_rows = 4096;
    const HeldOut judges = held_out();
    const auto fits = [&](const DataView& view) {
      return view.size() > 0 && view.size() <= widest_view && 2 * view.size() + 4 <= report_.rows;
    };
    const DataView columns = view_of_columns(parts_.direct, shared(good_z_, screening_rows),
                                             shared(good_y_, screening_rows));
    if (fits(columns) && !knob("EST", 0)) try_view(columns, good_y_, judges);
    if (parts_.likelihood && (parts_.weight >= 0.4 || columns.size() <= 2 * z_.cols())) return;
    const MatrixXd source = estimates();
    const DataView summary = view_of_estimates(shared(source, screening_rows));
    if (fits(summary)) try_view(summary, source, judges);
  }

  void conclude() {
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
