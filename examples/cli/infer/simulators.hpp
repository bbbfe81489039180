#pragma once

#include <cstddef>
#include <filesystem>
#include <limits>
#include <string>

#include "condflow/infer/options.hpp"
#include "condflow/io/plain_table.hpp"
#include "fit/interruption.hpp"
#include "infer/infer_command.hpp"
#include "infer/reply.hpp"
#include "inputs.hpp"
#include "system/shell_command.hpp"

// The two ways in which `condflow infer` gets its simulations.

namespace condflow::cli {

/// The last lines of a program's standard error, indented, and without its control characters.
inline std::string quoted_errors(const std::string& errors) {
  constexpr std::size_t most_lines = 12;
  Names lines;
  std::istringstream in(errors);
  for (std::string line; std::getline(in, line);) {
    if (!tidy(line).empty()) lines.push_back(tidy(line));
  }
  std::string text = lines.empty() ? "" : ". Its standard error ends with:";
  for (std::size_t i = lines.size() - std::min(lines.size(), most_lines); i < lines.size(); ++i) {
    text += "\n  | " + lines[i];
  }
  return text;
}

inline BatchSimulator::Reply reply_of(ShellResult result, const Wanted& wanted, std::size_t runs) {
  const bool crashed = !result.failure.empty();
  Reply reply = crashed ? ReplyReader(wanted).until_crash(std::move(result.output), runs)
                        : ReplyReader(wanted).whole(result.output, runs);
  if (crashed) reply.failure = "the simulator " + result.failure;
  const auto width = static_cast<Eigen::Index>(wanted.names.size());
  Eigen::MatrixXd y =
      Eigen::MatrixXd::Constant(std::ssize(reply.rows), width, detail::not_a_number);
  for (Eigen::Index i = 0; i < y.rows(); ++i) {
    const std::vector<double>& row = detail::at(reply.rows, i);
    for (Eigen::Index k = 0; k < std::ssize(row); ++k) y(i, k) = detail::at(row, k);
  }
  if (reply.failure.empty() && !detail::all_finite(y)) {
    reply.failure = "the simulator gave NaN or infinity";
  }
  return {std::move(y), reply.failure.empty() ? "" : reply.failure + quoted_errors(result.errors)};
}

/// The shell gets the user's command as it is. All else goes by standard input and the environment.
inline BatchSimulator program_simulator(const InferArguments& arguments, const Names& parameters,
                                        const Wanted& wanted) {
  const auto run = [&arguments, parameters, wanted](const BatchSimulator::Request& request) {
    constexpr std::size_t room_for_chatter = std::size_t{1} << 28U;
    constexpr std::size_t room_for_a_value = 64;
    const auto runs = static_cast<std::size_t>(request.x.rows());
    ShellResult result =
        run_shell({.command = arguments.simulator,
                   .input = detail::plain_table(parameters, request.x),
                   .environment = {{"CONDFLOW_SEED", std::to_string(request.seed)}},
                   .timeout_seconds = arguments.timeout_seconds,
                   .most_output = room_for_chatter + room_for_a_value * runs * wanted.names.size(),
                   .cancelled = request.cancelled});
    // A scheduler signals all of a job's processes at once. That death is no fault of the runs.
    if (result.cancelled || (!result.failure.empty() && Interruption::received() != 0)) {
      throw Error(
          "the inference was interrupted; its simulations are kept, so it can go on from here");
    }
    return reply_of(std::move(result), wanted, runs);
  };
  return {.run = run, .jobs = arguments.jobs, .batch_size = arguments.batch_size};
}

/// Ends the command until the user has run a round.
class AwaitingResults : public Error {
 public:
  explicit AwaitingResults(const std::filesystem::path& round_folder, Eigen::Index runs)
      : Error("Run the " + counted(runs, "simulation") + " in " +
              (round_folder / "parameters.csv").string() + ".\nWrite their data to " +
              (round_folder / "results.csv").string() +
              ", one row a run in the same order, with NaN for one that fails.\nThen give this "
              "command again."),
        folder(round_folder.string()) {}

  std::string folder;
};

/// Results that repeat the parameters show whether their rows are in order.
inline void require_same_order(const Table& results, const Names& parameters,
                               const Eigen::MatrixXd& x) {
  constexpr double rounding = 1e-3;
  const NameIndex index(results.names);
  for (Eigen::Index k = 0; k < x.cols(); ++k) {
    const auto column = index.find(detail::at(parameters, k));
    const double slack = rounding * x.col(k).cwiseAbs().maxCoeff();
    for (std::size_t row = 0; column && row < results.rows(); ++row) {
      const double asked = x(static_cast<Eigen::Index>(row), k);
      if (!(std::abs(results.columns[*column][row] - asked) > slack)) continue;
      throw Error(results.where(row, *column) + ": this run was asked for at " + exact_text(asked) +
                  "; keep the rows in the order of parameters.csv");
    }
  }
}

/// The user runs each round as one batch, by any means. A bad file of results is an error, and is
/// left as it is.
inline BatchSimulator scheduled_simulator(const Names& parameters, const Wanted& wanted) {
  const auto run = [parameters, wanted](const BatchSimulator::Request& request) {
    const Eigen::Index runs = request.x.rows();
    if (detail::read_plain_table(request.folder / "parameters.csv", parameters).rows() != runs) {
      throw Error(request.folder.string() +
                  " was begun with --simulator, or with a larger budget; " +
                  "finish it the same way");
    }
    const std::filesystem::path path = request.folder / "results.csv";
    if (!exists(path)) throw AwaitingResults(request.folder, runs);
    Table table = wanted.named ? read_named_columns(path.string(),
                                                    {.expected = joined(wanted.names, parameters)})
                               : read_table(path.string());
    if (static_cast<Eigen::Index>(table.rows()) != runs) {
      throw Error(path.string() + " has " + counted(table.rows(), "row") + " for " +
                  counted(runs, "run") + "; give a row of NaN for each run that failed");
    }
    require_same_order(table, parameters, request.x);
    table.named = table.named && wanted.named;
    MatchedTable matched = match_columns(std::move(table), wanted.names);
    return BatchSimulator::Reply{take_simulations({&matched, 1}, 0).y};
  };
  return {.run = run, .batch_size = std::numeric_limits<Eigen::Index>::max()};
}

}  // namespace condflow::cli
