#include "fit/fit_command.hpp"
#include "fit/on_ranks.hpp"

#include <chrono>
#include <filesystem>
#include <set>

#include "condflow/condflow.hpp"
#include "condflow/io/atomic_file.hpp"
#include "fit/column_roles.hpp"
#include "fit/fit_summary.hpp"
#include "fit/interruption.hpp"
#include "fit/problem_options.hpp"
#include "fit/progress_bar.hpp"
#include "fit/training_rows.hpp"
#include "opened_model.hpp"
#include "prior_file.hpp"
#include "system/path.hpp"

namespace condflow::cli {
namespace {

/// One run of `condflow fit` on one rank. What can fail on one rank alone runs inside `together`,
/// so that no other is left waiting for it.
class FitCommand {
 public:
  FitCommand(const detail::Team& team, const FitArguments& arguments)
      : team_(team), arguments_(arguments), patterns_(split_patterns(arguments.parameters)) {
    if (patterns_.empty() && arguments.from.empty() && arguments.prior.empty()) {
      throw UsageError("--params is required: it names the columns that are parameters");
    }
    if (wants_two_way() && (!arguments.from.empty() || arguments.preset == "paper")) {
      throw UsageError(
          "a two-way model is fitted anew, in the default direction: leave out --from and "
          "--preset");
    }
    for (const std::string& text : arguments.bounds) bounds_.push_back(parse_bounds(text));
  }

  int run() {
    detail::together(team_, [&] { prepare(); });
    const Simulations rows = read_rows();
    if (!arguments_.focus.empty()) {
      detail::together(team_, [&] {
        options_.focus = read_observation(arguments_.focus, data_model(), "--focus");
      });
    }
    if (prior_file_) detail::together(team_, [&] { prior_ = prior_file_->prior(options_); });
    say("Parameters: " + listed(options_.parameter_names) +
        "\nData: " + listed(options_.data_names));

    const auto start = std::chrono::steady_clock::now();
    const Interruption interruption;
    fit(rows);
    detail::together(team_, [&] { save(); });
    conclude(std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    // Ctrl-C asks for the model as it is. SIGTERM, as at a job's time limit, cuts the work short.
    const bool terminated = Interruption::received() == SIGTERM;
    return detail::team_sum(team_, terminated ? 1.0 : 0.0) > 0 ? 128 + SIGTERM : exit_done;
  }

 private:
  [[nodiscard]] bool leads() const { return team_.rank() == 0; }

  [[nodiscard]] bool wants_two_way() const {
    return arguments_.two_way || !arguments_.prior.empty() || !arguments_.conditions.empty();
  }

  void say(const std::string& text) const {
    if (leads() && !arguments_.quiet) std::cerr << text + "\n";
  }

  [[nodiscard]] std::string source() const {
    const std::string& first = arguments_.tables.front();
    if (arguments_.tables.size() == 1) return first == "-" ? "standard input" : first;
    return first + " (with " + counted(arguments_.tables.size() - 1, "other table") + ")";
  }

  /// As much of the model as reading an observation needs.
  [[nodiscard]] ModelInfo data_model() const {
    ModelInfo model;
    model.data_names = options_.data_names;
    model.data_labels = options_.data_labels;
    return model;
  }

  /// All that can fail before the tables are read.
  void prepare() {
    if (leads())
      require_output(arguments_.output,
                     joined(arguments_.tables, {arguments_.focus, arguments_.prior}));
    if (!arguments_.prior.empty()) prior_file_.emplace(arguments_.prior);
    if (!arguments_.from.empty()) {
      flow_ = OpenedModel(arguments_.from).flow;
      if (!flow_)
        throw Error("--from cannot extend a two-way model or a study: fit all the tables anew");
    }

    const bool paper =
        flow_ ? flow_->info().direction == Direction::to_data : arguments_.preset == "paper";
    if (paper) options_ = paper_preset();
    for (const auto layer : {&Layers::warp, &Layers::linear, &Layers::network, &Layers::kernel,
                             &Layers::mixture, &Layers::transport}) {
      options_.layers.*layer = options_.layers.*layer && arguments_.layers.*layer;
    }
    options_.seed = arguments_.seed;
    options_.threads = arguments_.threads;
    options_.max_steps = arguments_.max_steps;
  }

  Simulations read_rows() {
    std::vector<Table> tables;
    detail::together(team_, [&] {
      tables = read_share(team_, arguments_.tables, read_options());
      if (leads()) take_names(tables.front());
    });
    options_.parameter_names = broadcast_texts(team_, options_.parameter_names, 0);
    options_.data_names = broadcast_texts(team_, options_.data_names, 0);
    options_.labels = shared_labels(team_, tables, options_.parameter_names);
    if (!arguments_.conditions.empty()) take_conditions(tables);
    show_warnings(tables);

    Simulations rows;
    detail::together(team_, [&] { rows = check_and_join(std::move(tables)); });
    require_values(team_, rows.x, options_.parameter_names, source());
    const bool settled = flow_ || !options_.conditions.empty();
    const Names empty = settled ? Names{} : leave_out_empty(team_, rows.y, options_.data_names);
    if (leads() && !empty.empty())
      warn("Left out " + listed(empty) + " of " + source() + ": empty.");
    if (!flow_ || !flow_->info().allow_missing)
      require_values(team_, rows.y, options_.data_names, source());
    apply_problem(arguments_.problem, options_);
    if (flow_) require_same_problem(options_, flow_->info());
    return rows;
  }

  [[nodiscard]] ReadOptions read_options() const {
    return {.expected =
                flow_ ? joined(flow_->info().parameter_names, flow_->info().data_names) : patterns_,
            .only_expected = flow_.has_value(),
            .ignore = split_patterns(arguments_.ignore),
            .worded = flow_ ? worded_parameters(flow_->info()) : patterns_,
            .leave_out_remarks = !flow_,
            .any_may_be_worded = !arguments_.conditions.empty(),
            .conditions = split_patterns(arguments_.conditions)};
  }

  /// Of a table of draws, --params may pick some columns.
  [[nodiscard]] ColumnRoles roles_by_prior(const Table& table) const {
    if (prior_file_->is_table() && !patterns_.empty()) return assign_roles(table, patterns_);
    ColumnRoles roles = assign_roles(table, prior_file_->parameters(table.names));
    if (!patterns_.empty() && assign_roles(table, patterns_).parameters != roles.parameters) {
      throw Error("--params names " + listed(assign_roles(table, patterns_).parameters) + ", but " +
                  arguments_.prior + " is a prior of " + listed(roles.parameters));
    }
    return roles;
  }

  void take_names(Table& table) {
    const ColumnRoles roles =
        flow_         ? ColumnRoles{flow_->info().parameter_names, flow_->info().data_names}
        : prior_file_ ? roles_by_prior(table)
                      : assign_roles(table, patterns_);
    options_.parameter_names = roles.parameters;
    options_.data_names = roles.data;
    const NameIndex index(table.names);
    for (const std::string& name : flow_ ? Names{} : roles.data) {
      if (!counts_rows(table.columns[*index.find(name)])) continue;
      table.warnings.push_back("The column " + in_quotes(name) +
                               " counts the rows, yet is taken as data. --ignore leaves it out.");
    }
  }

  /// In a table of trials, a column of words is a condition or an outcome, and no remark.
  void take_conditions(const std::vector<Table>& tables) {
    constexpr std::size_t most_words = 256;  // more are names or dates
    const Names& data = options_.data_names;
    options_.conditions = select_names(data, split_patterns(arguments_.conditions), "--conditions",
                                       "data column; they are " + listed(data));
    options_.data_labels = shared_labels(team_, tables, data);
    for (std::size_t k = 0; k < data.size(); ++k) {
      if (options_.data_labels[k].size() <= most_words) continue;
      throw Error(source() + ", column " + in_quotes(data[k]) + " has more than " +
                  counted(most_words, "different word") + "; leave it out with --ignore");
    }
  }

  void show_warnings(const std::vector<Table>& tables) const {
    Names own;
    for (const Table& table : tables) own = joined(std::move(own), table.warnings);
    std::set<std::string> shown;
    for (int rank = 0; rank < team_.size(); ++rank) {
      for (const std::string& warning : broadcast_texts(team_, own, rank)) {
        if (leads() && shown.insert(warning).second) warn(warning);
      }
    }
  }

  Simulations check_and_join(std::vector<Table> tables) {
    const Names& parameters = options_.parameter_names;
    options_.bounds = flow_ ? flow_->info().bounds : std::vector<Bounds>(parameters.size());
    apply_bounds(bounds_, parameters, options_.bounds);
    if (flow_) require_same_as_model();
    std::vector<Names> labels = options_.labels;
    labels.insert(labels.end(), options_.data_labels.begin(), options_.data_labels.end());
    std::vector<MatchedTable> parts;
    for (Table& table : tables) {
      if (!flow_ && !table.named && !NameIndex(table.names).find(parameters.front())) {
        throw Error(table.source + " has no header, unlike " + arguments_.tables.front());
      }
      parts.push_back(match_columns(std::move(table), joined(parameters, options_.data_names)));
      if (!flow_) require_no_other_columns(parts.back(), arguments_.tables.front());
      if (!flow_) number_words(parts.back(), labels);
      if (flow_) renumber_words(parts.back().table, parts.back().positions, flow_->info());
      require_within_bounds(parts.back(), options_.bounds);
    }
    return take_simulations(parts, parameters.size());
  }

  /// The command that began a fit can be repeated with --from, but cannot change the model's form.
  void require_same_as_model() const {
    const ModelInfo& model = flow_->info();
    const Names columns = joined(model.parameter_names, model.data_names);
    if (!patterns_.empty() &&
        select_names(columns, patterns_, "--params", "column of " + arguments_.from) !=
            model.parameter_names) {
      throw Error("--params cannot change the parameters of " + arguments_.from + ", which are " +
                  listed(model.parameter_names));
    }
    for (std::size_t i = 0; i < model.bounds.size(); ++i) {
      const Bounds& wanted = options_.bounds[i];
      if (wanted.lower == model.bounds[i].lower && wanted.upper == model.bounds[i].upper) continue;
      throw Error("--bounds cannot change the bounds of " + in_quotes(model.parameter_names[i]) +
                  " in " + arguments_.from);
    }
  }

  /// Only a file has a place beside it for checkpoints, and only rank 0 need see that file.
  void choose_checkpoint() {
    std::string path;
    detail::together(team_, [&] {
      if (!leads() || arguments_.checkpoint_seconds == 0 || is_standard_output(arguments_.output) ||
          detail::replaceable_file(path_of(arguments_.output)).empty()) {
        return;
      }
      path = arguments_.output + ".checkpoint";
      require_output(path, arguments_.tables);
    });
    team_.broadcast(path, 0);
    options_.checkpoint = path_of(path);
    if (!path.empty()) options_.checkpoint_seconds = arguments_.checkpoint_seconds;
  }

  void fit(const Simulations& rows) {
    choose_checkpoint();
    StatusLine line(leads() && !arguments_.quiet);
    Options options = options_;
    options.progress = [&line](const Progress& progress) {
      show_fit(line, progress);
      return Interruption::received() == 0;
    };
    try {
      if (flow_) {
        update_on_ranks(team_, *flow_, rows, options);
      } else if (prior_) {
        two_way_ = fit_on_ranks<TwoWayModel<double>>(team_, *prior_, rows.x, rows.y, options);
      } else if (wants_two_way()) {
        two_way_ = fit_on_ranks<TwoWayModel<double>>(team_, rows.x, rows.y, options);
      } else {
        flow_ = fit_on_ranks<ConditionalFlow<double>>(team_, rows.x, rows.y, options);
      }
    } catch (const Error& error) {
      throw Error(source() + ": " + error.what());
    }
  }

  void save() const {
    if (!leads()) return;
    write_output(arguments_.output,
                 [this](std::ostream& out) { flow_ ? flow_->save(out) : two_way_->save(out); });
    std::error_code ignored;
    if (!options_.checkpoint.empty()) std::filesystem::remove(options_.checkpoint, ignored);
  }

  void conclude(double seconds) const {
    if (!leads()) return;
    const FitReport& report = flow_ ? flow_->report() : two_way_->report();
    for (const std::string& warning : report.warnings) warn(warning);
    say(flow_ ? fit_summary(*flow_, seconds) : fit_summary(*two_way_, seconds));
    const std::string output =
        is_standard_output(arguments_.output) ? "standard output" : arguments_.output;
    if (report.stop_reason == StopReason::callback) {
      std::cerr << "Interrupted: saved the best model so far to " + output +
                       (flow_ ? ". To go on, pass it to --from.\n" : ".\n");
    } else {
      say("Saved the model to " + output + ".");
    }
  }

  const detail::Team& team_;
  const FitArguments& arguments_;
  Names patterns_;
  std::vector<BoundsArgument> bounds_;
  Options options_;
  std::optional<ConditionalFlow<double>> flow_;  ///< The model of --from, and then the result.
  std::optional<PriorFile> prior_file_;
  std::optional<Prior> prior_;
  std::optional<TwoWayModel<double>> two_way_;
};

}  // namespace

int run_fit(const detail::Team& team, const FitArguments& arguments) {
  return FitCommand(team, arguments).run();
}

}  // namespace condflow::cli
