#pragma once

#include <algorithm>
#include <cstddef>
#include <sstream>
#include <string>
#include <utility>

#include "fit/interruption.hpp"
#include "infer/infer_command.hpp"
#include "infer/simulator_terms.hpp"
#include "system/shell_command.hpp"

// Runs the user's command on each batch.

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

/// So many bytes hold any number as programs print them, with a name's worth of padding.
inline constexpr std::size_t room_for_a_value = 64;

inline BatchSimulator::Reply reply_of(ShellResult result, const SimulatorTerms& terms,
                                      const BatchSimulator::Request& request) {
  const auto runs = static_cast<std::size_t>(request.x.rows());
  const Wanted wanted = terms.wanted_of(request);
  const bool crashed = !result.failure.empty();
  if (result.overflowed) {  // only its start can be rows
    constexpr std::size_t room_for_a_title = std::size_t{1} << 16U;
    const auto values = runs * wanted.names.size() * wanted.steps;
    result.output.resize(
        std::min(result.output.size(), room_for_a_title + room_for_a_value * values));
  }
  Reply reply = crashed ? ReplyReader(wanted).until_crash(std::move(result.output), runs)
                        : ReplyReader(wanted).whole(result.output, runs);
  if (!reply.unwritten.empty() && terms.of_study()) {
    Names worded;
    for (std::size_t k = 0; k < terms.wanted.names.size(); ++k) {
      if (terms.wanted.worded(k)) worded.push_back(terms.wanted.names[k]);
    }
    if (reply.unwritten == worded && worded != terms.wanted.names)
      terms.runs_without_words += static_cast<Eigen::Index>(runs);
    throw Error(reply.failure + unwritten_advice);
  }
  if (crashed) {
    reply.failure = "the simulator " + result.failure + ", when it was given the columns " +
                    listed(terms.input_names(request));
  }
  Eigen::MatrixXd y = by_run(reply.values, wanted);
  if (reply.failure.empty() && !y.allFinite()) reply.failure = "the simulator gave NaN or infinity";
  return {std::move(y),
          reply.failure.empty() ? "" : reply.failure + quoted_errors(result.errors),
          {reply.broken.begin(), reply.broken.end()}};
}

/// The shell gets the user's command as it is. All else goes by standard input and the environment.
inline ShellRequest shell_request(const InferArguments& arguments, const SimulatorTerms& terms,
                                  const BatchSimulator::Request& request) {
  constexpr std::size_t bytes_of_chatter = std::size_t{1} << 28U;
  constexpr std::size_t lines_of_chatter = 1'000'000;
  constexpr std::size_t lines_a_row = 4;
  const auto rows = static_cast<std::size_t>(request.x.rows()) * terms.wanted_of(request).steps;
  ShellRequest shell{
      .command = arguments.simulator,
      .input = terms.input(request),
      .environment = {{"CONDFLOW_SEED", std::to_string(request.seed)}},
      .timeout_seconds = arguments.timeout_seconds,
      .most_output = bytes_of_chatter + room_for_a_value * rows * terms.wanted.names.size(),
      .cancelled = request.cancelled,
      .most_lines = lines_of_chatter + lines_a_row * rows};
  if (terms.series())
    shell.environment.emplace_back("CONDFLOW_STEPS", std::to_string(request.steps));
  if (const auto file = terms.conditions_file(request); !file.empty()) {
    shell.environment.emplace_back("CONDFLOW_CONDITIONS", file.string());
  }
  return shell;
}

/// The result refers to its arguments.
inline BatchSimulator program_simulator(const InferArguments& arguments,
                                        const SimulatorTerms& terms) {
  const auto run = [&arguments, &terms](const BatchSimulator::Request& request) {
    ShellResult result = run_shell(shell_request(arguments, terms, request));
    // A scheduler signals all of a job's processes at once. That death is no fault of the runs.
    if (result.cancelled || (!result.failure.empty() && Interruption::received() != 0)) {
      throw Error(
          "the inference was interrupted; its simulations are kept, so it can go on from here");
    }
    if (result.overflowed && request.first == 0) {
      throw Error("the simulator " + result.failure + " for its first " +
                  counted(request.x.rows(), "run") + ", which is the limit. It began with " +
                  in_quotes(result.output.substr(0, room_for_a_value)));
    }
    return reply_of(std::move(result), terms, request);
  };
  return {.run = run, .jobs = arguments.jobs, .batch_size = arguments.batch_size};
}

}  // namespace condflow::cli
