// `check` with a simulator: a recovery study of a design.
#pragma once

#include <filesystem>
#include <random>
#include <string>

#include "check/check_command.hpp"
#include "condflow/infer.hpp"
#include "infer/observed_study.hpp"
#include "infer/program_simulator.hpp"
#include "status_line.hpp"

namespace condflow::cli {

/// For the conditions of a series, which the simulator reads from a file.
class TemporaryFolder {
 public:
  const std::filesystem::path path = std::filesystem::temp_directory_path() /
                                     ("condflow-" + std::to_string(std::random_device()()));

  TemporaryFolder() {
    if (!create_directory(path)) throw Error("cannot make the folder " + path.string());
  }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder() {
    std::error_code ignored;
    remove_all(path, ignored);
  }
};

/// Only the columns that were set count. Without any, the data tell the number of rows.
inline Study read_design(const std::string& path, const StudyModel& model) {
  Study shape = model.shape();
  const Names covariates = model.prior().covariates();
  const Positions data = data_columns(shape, covariates);
  Names measured;
  for (auto k = data.rbegin(); k != data.rend() && data.size() < model.shape().columns.size();
       ++k) {
    measured.push_back(shape.columns[*k]);
    shape.columns.erase(shape.columns.begin() + static_cast<std::ptrdiff_t>(*k));
    shape.words.erase(shape.words.begin() + static_cast<std::ptrdiff_t>(*k));
  }
  return ObservedStudy(path, shape, covariates, measured).study();
}

inline Diagnosis diagnose_design(const StudyModel& model, const CheckArguments& arguments) {
  const Study design = read_design(arguments.table, model);
  const SimulatorTerms terms(model, design);
  InferArguments running;
  running.simulator = arguments.simulator;
  const BatchSimulator program = program_simulator(running, terms);
  const TemporaryFolder folder;
  const BatchSimulator simulator{.run = [&](BatchSimulator::Request request) {
    request.folder = folder.path;  // one batch runs at a time
    return program.run(request);
  }};
  StatusLine line(/*shown=*/true);
  const auto show = [&](double fraction) { line.show("checking", fraction, line.elapsed()); };
  return check_design(model, simulator, design, arguments.tables,
                      {.seed = arguments.seed, .max_rows = arguments.tables, .progress = show});
}

}  // namespace condflow::cli
