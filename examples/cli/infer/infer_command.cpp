#include "infer/infer_command.hpp"
#include "fit/on_ranks.hpp"
#include "infer/conclusion.hpp"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <csignal>
#include <fstream>
#include <optional>

#include "condflow/account.hpp"
#include "condflow/infer.hpp"
#include "fit/interruption.hpp"
#include "fit/problem_options.hpp"
#include "infer/deadline.hpp"
#include "infer/observed_study.hpp"
#include "infer/program_simulator.hpp"
#include "infer/scheduled_simulator.hpp"
#include "prior_file.hpp"
#include "status_line.hpp"
#include "system/path.hpp"

namespace condflow::cli {
namespace {

/// As a POSIX shell would take it.
std::string command_line(const Names& words) {
  const auto is_plain = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
           std::string_view("%+,-./:=@_").find(c) != std::string_view::npos;
  };
  std::string line = "condflow";
  for (const std::string& word : words) {
    const bool plain = !word.empty() && std::all_of(word.begin(), word.end(), is_plain);
    line += plain ? " " : " '";
    for (const char c : word) line += c == '\'' ? std::string("'\\''") : std::string(1, c);
    line += plain ? "" : "'";
  }
  return line;
}

/// One run of `condflow infer` on one rank.
class InferCommand {
 public:
  InferCommand(const detail::Team& team, const InferArguments& arguments)
      : team_(team), arguments_(arguments) {
    if (arguments.simulator.empty() && team.size() > 1) {
      throw UsageError("without --simulator, run this command as one process");
    }
    if (arguments.work.empty()) throw UsageError("--work needs the name of a folder");
    if (arguments.report == "-" && is_standard_output(arguments.output)) {
      throw UsageError("the draws and --report would both go to standard output");
    }
    if (arguments.json && (is_standard_output(arguments.output) || arguments.report == "-")) {
      throw UsageError("--json takes standard output, so the draws and --report each need a file");
    }
    require_different_outputs(arguments.output, arguments.report);
    for (const std::string& output : {arguments.output, arguments.report}) {
      require_different_outputs(output, arguments.work + "/model.cflow");
    }
    check_shape_flags(arguments);
  }

  int run() {
    prepare();
    const Interruption interruption;
    const std::string interrupted = "Interrupted. The simulations so far are in " +
                                    arguments_.work + "; the same command goes on from there.\n";
    const Deadline deadline(interrupted);
    try {
      InferAccount account = infer_with_or_without_words();
      account.command = command_line(arguments_.words);
      account.ignored = std::move(ignored_);
      detail::together(team_, [&] { conclude(account); });
      return exit_done;
    } catch (const AwaitingResults& next) {
      std::cerr << std::string(next.what()) + "\n";
      write_output("-", [&](std::ostream& out) { out << next.folder << '\n'; });
      return exit_awaiting_results;
    } catch (const Error& error) {
      const int signal = signal_on_any_rank();
      if (signal == 0) throw;
      std::cerr << interrupted;
      return 128 + signal;
    }
  }

 private:
  /// SIGTERM, which a scheduler sends, goes before Ctrl-C. 0: neither came.
  [[nodiscard]] int signal_on_any_rank() const {
    for (const int signal : {SIGTERM, SIGINT}) {
      if (detail::team_sum(team_, Interruption::received() == signal ? 1.0 : 0.0) > 0)
        return signal;
    }
    return 0;
  }

  [[nodiscard]] bool plain_trials() const {
    return arguments_.trials && arguments_.conditions.empty() && arguments_.group.empty() &&
           arguments_.hidden.empty();
  }

  /// It holds the number of runs that it took to find that the table's text is remarks.
  [[nodiscard]] std::filesystem::path remarks_file() const {
    return path_of(arguments_.work) / "remarks_left_out.txt";
  }

  /// Beside plain trials, text that the simulator does not write is a remark, as beside one row.
  InferAccount infer_with_or_without_words() {
    try {
      return infer_with_progress();
    } catch (const Error&) {
      const double runs = detail::team_sum(team_, static_cast<double>(terms_->runs_without_words));
      if (runs == 0 || !plain_trials()) throw;
      detail::together(team_, [&] {
        if (team_.rank() == 0)
          write_text(remarks_file(), std::to_string(std::llround(runs)) + "\n");
      });
    }
    prepare();
    return infer_with_progress();
  }

  void prepare() {
    Eigen::Index spent_on_remarks = 0;
    if (plain_trials()) std::ifstream(remarks_file()) >> spent_on_remarks;
    options_ = {.simulations = arguments_.simulations - std::max<Eigen::Index>(spent_on_remarks, 0),
                .draws = arguments_.count,
                .seed = arguments_.seed,
                .threads = arguments_.threads,
                .work = path_of(arguments_.work),
                .allow_missing = arguments_.problem.allow_missing};
    const bool many_rows = arguments_.trials || arguments_.series;
    const bool extras = !arguments_.tables.empty() || !arguments_.problem.noise.empty();
    const bool remarks = !many_rows || (plain_trials() && (extras || spent_on_remarks > 0));
    std::optional<ObservedStudy> given;
    bool found = false;
    detail::together(team_, [&] {
      const PriorFile file(arguments_.prior);
      given.emplace(arguments_, !remarks);
      given->require_values(GapRule::allowed);
      const Options learning{.seed = arguments_.seed, .threads = arguments_.threads};
      prior_ = many_rows ? file.prior_for(given->study(), learning)
                         : file.prior(with_names(learning, file));
      given->suit(*prior_);
      take_observation(*given);
      read_tables();
      found = team_.rank() == 0 && (is_study(observed_, options_) || !prior_->covariates().empty());
    });
    const bool study = detail::team_sum(team_, found ? 1.0 : 0.0) > 0;
    detail::together(team_, [&] {
      study ? given->restore_blank_rows() : given->leave_out_words();
      if (!study && !options_.allow_missing) given->require_values(GapRule::refused);
      take_observation(*given);
      study ? terms_.emplace(observed_, prior_->covariates(), given->named())
            : terms_.emplace(options_.data_names, given->named());
      terms_->wanted.parameters = prior_->names();
      check_outputs();
      if (!arguments_.report.empty() || !arguments_.figures.empty())
        ignored_ = ignored_columns(arguments_);
    });
  }

  static Options with_names(Options options, const PriorFile& file) {
    options.parameter_names = file.parameters();
    return options;
  }

  /// The observation's columns say which data there are.
  void take_observation(const ObservedStudy& given) {
    observed_ = given.study();
    Names data;
    for (const std::size_t k : data_columns(observed_, prior_->covariates()))
      data.push_back(observed_.columns[k]);
    Options problem{.parameter_names = prior_->names(), .data_names = data};
    apply_problem(arguments_.problem, problem);
    options_.data_names = problem.data_names;
    options_.noise = problem.noise;
  }

  void check_outputs() const {
    if (team_.rank() != 0) return;
    std::error_code ignored;  // The outputs may lie in it. `infer` reports a failure.
    std::filesystem::create_directories(path_of(arguments_.work), ignored);
    if (!arguments_.figures.empty()) {
      std::filesystem::create_directories(path_of(arguments_.figures), ignored);
      require_output(arguments_.figures + "/figure.svg", {});
    }
    const Names inputs = joined(arguments_.tables, {arguments_.prior, arguments_.given});
    require_output(arguments_.output, inputs);
    require_output(arguments_.report, inputs);
  }

  void read_tables() {
    const Names names = joined(prior_->names(), options_.data_names);
    std::vector<MatchedTable> parts;
    for (const std::string& path : arguments_.tables) {
      parts.push_back(match_columns(read_named_columns(path, {.expected = names}), names));
    }
    if (parts.empty()) return;
    Simulations rows = take_simulations(parts, prior_->names().size());
    options_.table_x = std::move(rows.x);
    options_.table_y = std::move(rows.y);
  }

  InferAccount infer_with_progress() {
    StatusLine line(!arguments_.quiet && team_.rank() == 0);
    Eigen::Index announced = 0;
    options_.progress = [&](const InferProgress& now) {
      auto [activity, spending, fraction] = progress_text(now, arguments_.simulations);
      if (!now.simulating) activity += "   ";  // as wide as "simulating"
      if (std::exchange(announced, now.round) != now.round)
        line.show_now(activity, fraction, spending);
      line.show(activity, fraction, spending);
      return Interruption::received() == 0;
    };
    const BatchSimulator simulator = arguments_.simulator.empty()
                                         ? scheduled_simulator(*terms_)
                                         : program_simulator(arguments_, *terms_);
    if (terms_->of_study()) {
      return account_of(infer_on_ranks(team_, *prior_, simulator, observed_, options_), observed_,
                        *prior_, options_);
    }
    const Eigen::MatrixXd& rows = observed_.table;
    return account_of(infer_on_ranks(team_, *prior_, simulator, rows, options_), rows, options_);
  }

  void conclude(const InferAccount& account) const {
    if (team_.rank() != 0) return;
    const StudyInference& result = account.result;
    write_draws(arguments_.output, result);
    if (!arguments_.report.empty()) {
      write_output(arguments_.report, [&](std::ostream& out) { out << as_page(account); });
    }
    if (!arguments_.figures.empty()) {
      for (const auto& [name, svg] : figures_of(account))
        write_text(path_of(arguments_.figures) / (name + ".svg"), svg);
    }
    if (arguments_.json) write_json(account);
    if (!arguments_.quiet) show_summary(account);
    for (const std::string& warning : result.report.warnings) warn(warning);
  }

  const detail::Team& team_;
  const InferArguments& arguments_;
  std::optional<Prior> prior_;
  Study observed_;
  std::map<std::string, Names> ignored_;
  std::optional<SimulatorTerms> terms_;
  InferOptions options_;
};

}  // namespace

int run_infer(const detail::Team& team, const InferArguments& arguments) {
  return InferCommand(team, arguments).run();
}

}  // namespace condflow::cli
