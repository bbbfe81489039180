#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "condflow/detail/team.hpp"
#include "condflow/options.hpp"
#include "fit/problem_arguments.hpp"

namespace condflow::cli {

struct FitArguments {
  std::vector<std::string> tables;
  std::vector<std::string> parameters;  ///< Lists of names and patterns, as is `ignore`.
  std::vector<std::string> ignore;
  std::vector<std::string> bounds;  ///< Each NAME=LO:HI.
  std::string from;
  std::string focus;
  std::string prior;
  std::string output;
  std::string preset = "default";
  Layers layers;
  std::uint64_t seed = 0;
  int threads = 0;
  std::optional<Eigen::Index> max_steps;
  double checkpoint_seconds = Options{}.checkpoint_seconds;
  bool two_way = false;
  bool quiet = false;
  ProblemArguments problem;
  std::vector<std::string> conditions;
};

/// Returns the exit status. An `Error` is thrown on every rank of the team.
int run_fit(const detail::Team& team, const FitArguments& arguments);

}  // namespace condflow::cli
