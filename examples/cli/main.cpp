// The `condflow` command: its options. The work is in infer/, fit/, query/ and check/.

#include <CLI/CLI.hpp>
#include <algorithm>
#include <string>
#include <vector>

#include "check/check_command.hpp"
#include "console.hpp"
#include "fit/fit_command.hpp"
#include "fit/processes.hpp"
#include "fit/same_job.hpp"
#include "help_texts.hpp"
#include "infer/infer_command.hpp"
#include "query/query_commands.hpp"
#include "shared_options.hpp"
#include "system/system.hpp"

namespace condflow::cli {
namespace {

void add_fit_settings(CLI::App& command, FitArguments& fit) {
  const auto advanced = [](CLI::Option* option) { return option->group("Method"); };
  advanced(add_file(command, "--focus", fit.focus, "Be most accurate near this observation"));
  advanced(command.add_option("--max-steps", fit.max_steps, "The most transport steps to try"))
      ->type_name("N")
      ->transform(whole_number(0, 1'000'000'000));
  advanced(
      command.add_option("--preset", fit.preset, "paper: Algorithm 1 of Alfonso et al. (2023)"))
      ->type_name("NAME")
      ->check(CLI::IsMember({"default", "paper"}).description(""));
  const auto add_switch = [&](const std::string& name, bool& layer, const std::string& help) {
    advanced(command.add_flag_callback(
        name, [&layer] { layer = false; }, help));
  };
  add_switch("--no-warp", fit.layers.warp, "Do not warp skewed or heavy-tailed columns");
  add_switch("--no-linear", fit.layers.linear, "Leave out the linear regression");
  add_switch("--no-network", fit.layers.network, "Leave out the networks for mean and covariance");
  add_switch("--no-kernel", fit.layers.kernel,
             "Leave out the Gaussian-process mean of small tables");
  add_switch("--no-mixture", fit.layers.mixture, "Leave out the mixture layer");
  add_switch("--no-transport", fit.layers.transport, "Leave out the transport steps");
}

void add_measurement(CLI::App& command, ProblemArguments& problem) {
  command.add_flag("--allow-missing", problem.allow_missing,
                   "Empty data cells are gaps, and observations may have gaps");
  add_list(command, "--noise", problem.noise, "[NAMES=]SD",
           "Add measurement noise to the data. 5% is relative");
}

void add_problem(CLI::App& command, ProblemArguments& problem) {
  add_measurement(command, problem);
  add_list(command, "--discrete", problem.discrete, "NAMES",
           "Parameters that take only the table's values");
  add_list(command, "--continuous", problem.continuous, "NAMES",
           "Parameters that are not discrete, whatever they look like");
  command
      .add_flag("--no-compression", problem.no_compression, "Keep long rows of data as they are")
      ->group("Method");
}

CLI::App* add_fit(CLI::App& app, FitArguments& fit) {
  CLI::App& command = *app.add_subcommand("fit", "Learn the posterior from simulations");
  command.add_option("TABLE", fit.tables, "Simulations. Several tables are joined by column name")
      ->type_name("")
      ->required();
  add_list(command, "--params", fit.parameters, "NAMES",
           "The parameters. Every other column is data");
  add_list(command, "--bounds", fit.bounds, "NAMES=LO:HI",
           "The prior's limits. An end may be -inf or inf");
  command.add_flag("--two-way", fit.two_way, "Learn the likelihood too, for sharper posteriors");
  add_file(command, "--prior", fit.prior,
           "The prior, as statements or draws. It implies --two-way");
  add_list(command, "--conditions", fit.conditions, "NAMES",
           "Columns that were set, not measured. It implies --two-way");
  add_list(command, "--ignore", fit.ignore, "NAMES", "Columns to leave out");
  add_file(command, "-o,--output", fit.output, "Where to save the model")->required();
  add_file(command, "--from", fit.from, "Extend this model or checkpoint with the rows");
  add_seed(command, fit.seed);
  add_threads(command, fit.threads);
  add_alone(command);
  command
      .add_option("--checkpoint-seconds", fit.checkpoint_seconds,
                  "Save to FILE.checkpoint this often (default " + rounded(fit.checkpoint_seconds) +
                      "; 0: never)")
      ->type_name("S")
      ->check(CLI::Range(0.0, 1e9).description(""));
  command.add_flag("-q,--quiet", fit.quiet, "Print only warnings and errors");
  add_problem(command, fit.problem);
  add_fit_settings(command, fit);
  return command.footer(fit_examples);
}

CLI::App* add_infer(CLI::App& app, InferArguments& infer) {
  CLI::App& command =
      *app.add_subcommand("infer", "Run a simulator in rounds, and draw from the posterior");
  add_file(command, "--prior", infer.prior, "The prior, as statements or draws")->required();
  command.add_option("--simulator", infer.simulator, "A shell command that simulates a batch")
      ->type_name("COMMAND");
  add_file(command, "--given", infer.given, "The observed data")->required();
  add_trials(command, infer.trials);
  command.add_flag("--series", infer.series, "The rows of --given follow one another in time");
  add_list(command, "--conditions", infer.conditions, "NAMES",
           "Columns that were set, not measured. The simulator reads them");
  add_list(command, "--group", infer.group, "NAMES",
           "The columns that say whose trial or step a row is");
  add_list(command, "--gaps", infer.gaps, "NAMES",
           "Columns whose blanks were not observed, whatever the simulator writes");
  add_list(command, "--hidden", infer.hidden, "NAMES",
           "Columns that the simulator writes, whose unobserved values are to be drawn");
  command.add_option("--ahead", infer.ahead, "Steps of a series to forecast")
      ->type_name("N")
      ->transform(whole_number(0, 100'000));
  add_list(command, "--ignore", infer.ignore, "NAMES", "Columns of --given to leave out");
  command.add_option("--simulations", infer.simulations, "The most runs of the simulator, in all")
      ->type_name("N")
      ->transform(whole_number(0, 1'000'000'000))
      ->required();
  command.add_option("--work", infer.work, "Where to keep the simulations and the model")
      ->type_name("FOLDER")
      ->required();
  add_list(command, "--table", infer.tables, "FILE", "Simulations that you already have");
  command.add_option("--jobs", infer.jobs, "Batches to run at once (default 1)")
      ->type_name("J")
      ->transform(whole_number(1, 4096));
  command.add_option("--batch-size", infer.batch_size, "Runs in a batch (default: few, then more)")
      ->type_name("N")
      ->transform(whole_number(1, 1'000'000'000));
  command.add_option("--timeout", infer.timeout_seconds, "Stop a batch after this many seconds")
      ->type_name("S")
      ->check(CLI::Range(0.0, 1e9).description(""));
  add_measurement(command, infer.problem);
  add_count(command, infer.count, "Draws");
  add_file(command, "-o,--output", infer.output, "CSV, or .npy (default: standard output)");
  add_file(command, "--report", infer.report, "Write a report, as one HTML page");
  command
      .add_option("--figures", infer.figures, "Write each of the report's figures there, as SVG")
      ->type_name("FOLDER");
  command.add_flag("--json", infer.json, "Print the verdict and the estimates as JSON");
  add_seed(command, infer.seed);
  add_threads(command, infer.threads);
  add_alone(command);
  command.add_flag("-q,--quiet", infer.quiet, "Print only warnings and errors");
  return command.footer(infer_examples);
}

CLI::App* add_sample(CLI::App& app, SampleArguments& sample) {
  CLI::App& command = *app.add_subcommand("sample", "Draw from the posterior for an observation");
  add_model(command, sample.model);
  add_file(command, "--given", sample.given, "The observed data, one observation a row")
      ->required();
  add_trials(command, sample.trials);
  add_file(command, "--prior", sample.prior, "Another prior, for a two-way model or a study");
  add_count(command, sample.count, "Draws for each observation");
  add_file(command, "-o,--output", sample.output, "CSV, or .npy (default: standard output)");
  add_seed(command, sample.seed);
  command.add_flag("--mode,--map", sample.mode, "Write the posterior's mode instead of the draws");
  add_file(command, "--plot", sample.plot, "Draw a corner plot, as SVG");
  add_file(command, "--report", sample.report, "Write a study's report, as one HTML page");
  command.add_flag("--json", sample.json, "Print the verdict and the estimates as JSON");
  command.add_flag("-q,--quiet", sample.quiet, "Print only warnings and errors");
  return command.footer(sample_examples);
}

CLI::App* add_log_density(CLI::App& app, LogDensityArguments& density) {
  CLI::App& command =
      *app.add_subcommand("log-density", "Write the posterior's log-density for each row");
  add_model(command, density.model);
  add_file(command, "TABLE", density.table, "Parameters and data")->required();
  add_file(command, "--given", density.given, "One observation to use as the data of every row");
  add_trials(command, density.trials);
  add_file(command, "--prior", density.prior, "Another prior, for a two-way model");
  add_file(command, "-o,--output", density.output, "CSV, or .npy (default: standard output)");
  return command.footer(log_density_examples);
}

CLI::App* add_check(CLI::App& app, CheckArguments& check) {
  CLI::App& command = *app.add_subcommand("check", "Test whether the posterior can be trusted");
  add_model(command, check.model);
  add_file(command, "TABLE", check.table,
           "Simulations that the fit has not seen, or with --simulator the design of a study")
      ->required();
  CLI::Option* const simulator =
      command
          .add_option("--simulator", check.simulator,
                      "Simulate whole tables of that design with this command")
          ->type_name("COMMAND");
  command.add_option("--tables", check.tables, "How many of them (default 200)")
      ->type_name("N")
      ->transform(whole_number(20, 100'000))
      ->needs(simulator);
  add_file(command, "-o,--output", check.output, "Write a report, as one HTML page");
  add_file(command, "--given", check.given, "Also check this observation, and show its posterior")
      ->excludes(simulator);
  command.add_flag("--json", check.json, "Print the numbers as JSON");
  add_seed(command, check.seed);
  return command.footer(check_examples);
}

std::string usage_message(const CLI::App* app, const CLI::Error& error) {
  const auto chosen = app->get_subcommands();
  const std::vector<std::string> unknown = app->remaining(true);
  const std::string cause = unknown.empty() ? error.what() : "unknown argument " + unknown.front();
  return "error: " + cause + "\nSee `condflow " +
         (chosen.empty() ? "" : chosen.front()->get_name() + " ") + "--help`.\n";
}

int run(const detail::Team& team, const std::vector<std::string>& arguments) {
  require_same_arguments(team, arguments);
  CLI::App app("Bayesian inference from simulations, by conditional optimal-transport flows.",
               "condflow");
  app.set_version_flag("--version", "condflow " CONDFLOW_VERSION);
  app.require_subcommand(1)->failure_message(usage_message);
  app.get_formatter()->label("REQUIRED", "(required)");
  InferArguments infer;
  FitArguments fit;
  SampleArguments sample;
  LogDensityArguments density;
  CheckArguments check;
  std::string model;
  const CLI::App* const inferring = add_infer(app, infer);
  const CLI::App* const fitting = add_fit(app, fit);
  const CLI::App* const sampling = add_sample(app, sample);
  const CLI::App* const scoring = add_log_density(app, density);
  const CLI::App* const checking = add_check(app, check);
  add_model(*app.add_subcommand("info", "Show a model's columns, bounds, layers and score"), model);
  app.footer(overview);
  if (arguments.empty()) {
    std::cerr << app.help();
    return exit_wrong_usage;
  }
  try {
    app.parse(std::vector(arguments.rbegin(), arguments.rend()));
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? exit_done : exit_wrong_usage;
  }
  if (!team.allows_threads()) {
    warn("This MPI library allows no threads, so each rank uses one.");
    infer.threads = fit.threads = 1;
  }
  if (inferring->parsed()) {
    require_same_files(team, {infer.prior, infer.given});
    infer.words = arguments;
    return run_infer(team, infer);
  }
  if (fitting->parsed()) {
    require_same_files(team, fit.tables);
    return run_fit(team, fit);
  }
  if (sampling->parsed()) return run_sample(sample);
  if (scoring->parsed()) return run_log_density(density);
  if (checking->parsed()) return run_check(check);
  return run_info(model);
}

}  // namespace
}  // namespace condflow::cli

int main(int argc, char** argv) {
  namespace cli = condflow::cli;
  const std::vector<std::string> arguments = cli::start_process(argc, argv);
  const auto work = [&](const condflow::detail::Team& team) { return cli::run(team, arguments); };
  const bool shared = !arguments.empty() && (arguments[0] == "fit" || arguments[0] == "infer") &&
                      std::count(arguments.begin(), arguments.end(), "--alone") == 0;
  return shared ? cli::run_on_all_ranks(work) : cli::run_alone(work);
}
