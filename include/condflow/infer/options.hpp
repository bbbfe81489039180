#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <limits>
#include <string>
#include <vector>

#include "condflow/options.hpp"

namespace condflow {

/// Where `infer` stands, as its progress callback receives it.
struct InferProgress {
  Eigen::Index round = 0;  ///< From 1.
  Eigen::Index rounds = 0;
  bool simulating = false;       ///< Otherwise it is fitting or drawing.
  Eigen::Index simulations = 0;  ///< Spent so far.
  /// An estimate, or NaN before there is one.
  double seconds_left = std::numeric_limits<double>::quiet_NaN();
};

/// Settings of `infer`. Only the budget is needed.
struct InferOptions {
  /// The most runs to ask of the simulator, the failed ones and those in the work folder included.
  Eigen::Index simulations = 0;
  Eigen::Index draws = 10'000;
  /// The same seed gives the same draws on any number of threads.
  std::uint64_t seed = 0;
  /// For the fits, and for a simulator of single runs. 0: as many as OpenMP offers.
  int threads = 0;
  /// Keeps each batch of runs as it ends, so that the same call goes on after a kill. Empty: none.
  std::filesystem::path work{};
  /// Empty: y1, y2, ...
  std::vector<std::string> data_names{};
  /// Replaces each row of data before any flow sees it.
  Summary summary{};
  /// NaN is a gap in the observation or in a run, which has only failed if it has no value at all.
  bool allow_missing = false;
  /// Measurement noise to add to the simulated data, as in `Options`.
  std::vector<Noise> noise{};
  /// Simulations that you already have, from any law of x. They are not charged to the budget.
  Eigen::MatrixXd table_x{};
  Eigen::MatrixXd table_y{};
  /// Called on the calling thread. Return false to end the run with an `Error`.
  std::function<bool(const InferProgress&)> progress{};
};

/// A simulator of many runs at a time, such as another program.
struct BatchSimulator {
  struct Request {
    Eigen::MatrixXd x;       ///< One row a run.
    Eigen::Index first = 0;  ///< The number of runs before these, over all rounds.
    std::uint32_t seed = 0;  ///< Below 2³¹, and different for each batch.
    std::filesystem::path
        folder{};  ///< The round's own, or one within it. Empty without a work folder.
    std::function<bool()> cancelled{};  ///< Once this is true, `run` should throw.
    std::vector<std::string> names{};   ///< Of the columns of x.
    /// A study's conditions: a row for each run of its trials, or for each step of its series.
    Eigen::MatrixXd conditions{};
    /// The observed row of each run of trials. With several series, that of each step.
    std::vector<Eigen::Index> rows{};
    Eigen::Index steps = 0;  ///< Of each run, if it is a series.
  };

  struct Reply {
    /// A row for each run, with NaN for one that failed. After a crash, the rows before it.
    /// A series has the data of step 1 in it, then those of step 2, and so on.
    Eigen::MatrixXd y{};
    /// What went wrong, if a run failed or has no row.
    std::string failure{};
    /// The rows of runs that were garbled. Unlike a failure, that is no evidence.
    std::vector<Eigen::Index> broken{};
  };

  /// Called from `jobs` threads at once. An exception ends the inference, and is passed on.
  std::function<Reply(const Request&)> run;
  int jobs = 1;
  /// Runs in a batch. 0: few at first, and few again if batches crash.
  Eigen::Index batch_size = 0;
};

}  // namespace condflow
