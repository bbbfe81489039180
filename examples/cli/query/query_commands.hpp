#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <string>

// The commands that ask a saved model a question. Each returns the exit status, or throws `Error`.

namespace condflow::cli {

struct SampleArguments {
  std::string model;
  std::string given;
  std::string output;
  std::string plot;
  std::string prior;
  std::string report;
  Eigen::Index count = 10'000;
  std::uint64_t seed = 0;
  bool trials = false;
  bool mode = false;
  bool json = false;
  bool quiet = false;
};

int run_sample(const SampleArguments& arguments);

struct LogDensityArguments {
  std::string model;
  std::string table;
  std::string given;
  std::string output;
  std::string prior;
  bool trials = false;
};

int run_log_density(const LogDensityArguments& arguments);

int run_info(const std::string& model);

}  // namespace condflow::cli
