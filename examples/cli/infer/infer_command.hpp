#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <string>
#include <vector>

#include "condflow/detail/team.hpp"
#include "fit/problem_arguments.hpp"

namespace condflow::cli {

struct InferArguments {
  std::string prior;
  std::string simulator;  ///< A shell command. Empty: the user runs each round.
  std::string given;
  std::string work;
  std::string output;
  std::string report;
  std::vector<std::string> tables;
  Eigen::Index simulations = 0;
  Eigen::Index count = 10'000;
  Eigen::Index batch_size = 0;
  std::uint64_t seed = 0;
  double timeout_seconds = 0;
  int jobs = 1;
  int threads = 0;
  bool trials = false;
  bool quiet = false;
  ProblemArguments problem;
  std::vector<std::string> conditions;
  std::vector<std::string> gaps;
  std::vector<std::string> ignore;
  std::vector<std::string> hidden;
  Eigen::Index ahead = 0;
  std::string figures;             ///< A folder.
  std::vector<std::string> group;  ///< A list, so that a second one gets its own message.
  bool series = false;
  bool json = false;
  std::vector<std::string> words;  ///< The command line, for the report.
};

/// Returns the exit status. An `Error` is thrown on every rank of the team.
int run_infer(const detail::Team& team, const InferArguments& arguments);

}  // namespace condflow::cli
