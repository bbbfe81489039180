#include "infer/infer_command.hpp"

#include <cmath>
#include <optional>

#include "condflow/infer.hpp"
#include "fit/interruption.hpp"
#include "fit/problem_options.hpp"
#include "infer/infer_page.hpp"
#include "infer/observed_table.hpp"
#include "infer/progress_text.hpp"
#include "infer/simulators.hpp"
#include "prior_file.hpp"
#include "status_line.hpp"
#include "system/path.hpp"

namespace condflow::cli {
namespace {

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
  }

  int run() {
    detail::together(team_, [&] { prepare(); });
    const Interruption interruption;
    try {
      const Inference<> result = infer_with_progress();
      detail::together(team_, [&] { conclude(result); });
      return exit_done;
    } catch (const AwaitingResults& next) {
      std::cerr << std::string(next.what()) + "\n";
      write_output("-", [&](std::ostream& out) { out << next.folder << '\n'; });
      return exit_awaiting_results;
    } catch (const Error& error) {
      const auto signal = static_cast<int>(detail::team_max(team_, Interruption::received()));
      if (signal == 0) throw;
      std::cerr << "Interrupted. The simulations so far are in " + arguments_.work +
                       "; the same command goes on from there.\n";
      return 128 + signal;
    }
  }

 private:
  void prepare() {
    const PriorFile file(arguments_.prior);
    prior_ = file.prior({.seed = arguments_.seed,
                         .threads = arguments_.threads,
                         .parameter_names = file.parameters()});
    read_observed();
    Options problem{.parameter_names = prior_->names(), .data_names = wanted_.names};
    apply_problem(arguments_.problem, problem);
    options_ = {.simulations = arguments_.simulations,
                .draws = arguments_.count,
                .seed = arguments_.seed,
                .threads = arguments_.threads,
                .work = path_of(arguments_.work),
                .data_names = wanted_.names,
                .allow_missing = problem.allow_missing,
                .noise = problem.noise};
    read_tables();
    if (team_.rank() != 0) return;
    std::error_code ignored;  // The outputs may lie in it. `infer` reports a failure.
    std::filesystem::create_directories(path_of(arguments_.work), ignored);
    const Names inputs = joined(arguments_.tables, {arguments_.prior, arguments_.given});
    require_output(arguments_.output, inputs);
    require_output(arguments_.report, inputs);
  }

  /// The observation's columns say which data there are.
  void read_observed() {
    Table table = read_observed_table(arguments_.given);
    for (const std::string& warning : table.warnings) warn(warning);
    if (table.rows() == 0) throw Error(table.source + " has no rows");
    if (!table.named && !arguments_.trials && table.columns.size() == 1) {
      Names names;
      while (names.size() < table.rows()) names.push_back(positional_name(names.size()));
      shape_unnamed_observations(table, names);
    }
    if (table.rows() > 1 && !arguments_.trials) {
      throw Error(table.source + " has " + counted(table.rows(), "row") +
                  "; if they are independent repeats of one experiment, add --trials");
    }
    wanted_ = {{}, table.named};
    const NameIndex parameters(prior_->names());
    for (const std::string& name : table.names) {
      if (!parameters.find(name)) wanted_.names.push_back(name);
    }
    if (wanted_.names.empty()) throw Error(table.source + " holds only parameters, and no data");
    MatchedTable matched = match_columns(std::move(table), wanted_.names);
    require_finite(matched, arguments_.problem.allow_missing ? GapRule::allowed : GapRule::refused);
    observed_ = take_simulations({&matched, 1}, 0).y;
  }

  void read_tables() {
    const Names names = joined(prior_->names(), wanted_.names);
    std::vector<MatchedTable> parts;
    for (const std::string& path : arguments_.tables) {
      parts.push_back(match_columns(read_named_columns(path, {.expected = names}), names));
    }
    if (parts.empty()) return;
    Simulations rows = take_simulations(parts, prior_->names().size());
    options_.table_x = std::move(rows.x);
    options_.table_y = std::move(rows.y);
  }

  Inference<> infer_with_progress() {
    StatusLine line(!arguments_.quiet && team_.rank() == 0);
    Eigen::Index announced = 0;
    options_.progress = [&](const InferProgress& now) {
      const std::string round = round_text(now) + (now.simulating ? "" : "   ");
      const std::string detail = spending_text(now, arguments_.simulations);
      const double fraction = spent_share(now, arguments_.simulations);
      if (std::exchange(announced, now.round) != now.round) line.show_now(round, fraction, detail);
      line.show(round, fraction, detail);
      return Interruption::received() == 0;
    };
    const BatchSimulator simulator = arguments_.simulator.empty()
                                         ? scheduled_simulator(prior_->names(), wanted_)
                                         : program_simulator(arguments_, prior_->names(), wanted_);
    return detail::infer_on<double, GaussianFeature>(team_, *prior_, simulator, observed_,
                                                     options_);
  }

  void conclude(const Inference<>& result) const {
    if (team_.rank() != 0) return;
    write_output(arguments_.output, [&](std::ostream& out) {
      TableWriter(out, format_for(arguments_.output), prior_->names(), result.draws.rows())
          .write(result.draws);
    });
    if (!arguments_.report.empty()) {
      write_output(arguments_.report,
                   [&](std::ostream& out) { out << infer_page(result, observed_); });
    }
    if (!arguments_.quiet) {
      for (const std::string& note : result.report.notes) std::cerr << "Note: " + note + "\n";
      std::cerr << infer_text(result);
    }
    for (const std::string& warning : result.report.warnings) warn(warning);
  }

  const detail::Team& team_;
  const InferArguments& arguments_;
  std::optional<Prior> prior_;
  Wanted wanted_;
  Eigen::MatrixXd observed_;
  InferOptions options_;
};

}  // namespace

int run_infer(const detail::Team& team, const InferArguments& arguments) {
  return InferCommand(team, arguments).run();
}

}  // namespace condflow::cli
