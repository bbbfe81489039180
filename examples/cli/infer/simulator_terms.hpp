#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

#include "condflow/infer/options.hpp"
#include "condflow/study.hpp"
#include "console.hpp"
#include "infer/reply.hpp"
#include "table/columns.hpp"
#include "table/table_writer.hpp"

namespace condflow::cli {

/// The columns that the simulator writes.
inline Positions data_columns(const Study& study, const Names& covariates) {
  const Names others = joined(joined(study.conditions, study.groups), covariates);
  Positions data;
  for (std::size_t k = 0; k < study.columns.size(); ++k) {
    if (std::count(others.begin(), others.end(), study.columns[k]) == 0) data.push_back(k);
  }
  return data;
}

/// Empty if it cannot be read.
inline std::string text_of(const std::filesystem::path& file) {
  std::ostringstream text;
  text << std::ifstream(file, std::ios::binary).rdbuf();
  return std::move(text).str();
}

inline void write_text(const std::filesystem::path& file, const std::string& text) {
  detail::write_atomically(file, [&](std::ostream& out) { out << text; });
}

/// Values that come row after row, as a row for each run.
inline Eigen::MatrixXd by_run(const std::vector<double>& values, const Wanted& wanted) {
  const auto width = static_cast<Eigen::Index>(wanted.names.size() * wanted.steps);
  return Eigen::Map<const Eigen::MatrixXd>(values.data(), width, std::ssize(values) / width)
      .transpose();
}

/// What a simulator is given and must give, whether this command starts it or the user does.
class SimulatorTerms {
 public:
  Wanted wanted;
  /// The runs of batches that lacked just the observation's columns of words.
  mutable std::atomic<Eigen::Index> runs_without_words = 0;

  /// For an observation that is not a study.
  SimulatorTerms(const Names& data, bool named) : wanted{data, named} {}

  SimulatorTerms(const Study& study, const Names& covariates, bool named)
      : wanted{{}, named}, of_study_(true), series_(study.series), conditions_(study.conditions) {
    for (const std::string& name : covariates) {
      if (std::count(conditions_.begin(), conditions_.end(), name) == 0)
        wanted.covariates.push_back(name);
    }
    for (const std::size_t k : data_columns(study, covariates)) {
      wanted.names.push_back(study.columns[k]);
      wanted.words.push_back(study.words[k]);
    }
    for (const std::string& name : study.hidden) {
      if (std::count(study.columns.begin(), study.columns.end(), name) > 0) continue;
      wanted.names.push_back(name);
      wanted.words.emplace_back();
    }
    if (!conditions_.empty()) cells_.resize(static_cast<std::size_t>(study.table.rows()));
    for (const std::string& name : conditions_) {
      const auto k =
          std::find(study.columns.begin(), study.columns.end(), name) - study.columns.begin();
      const Names& words = study.words[static_cast<std::size_t>(k)];
      for (std::size_t row = 0; row < cells_.size(); ++row) {
        const double value = study.table(static_cast<Eigen::Index>(row), k);
        cells_[row] +=
            ',' + (words.empty() ? detail::exact_text(value)
                                 : detail::csv_word(words[static_cast<std::size_t>(value) - 1]));
      }
    }
  }

  /// For a table that has only what a saved model's simulator reads.
  SimulatorTerms(const StudyModel& model, const Study& design)
      : SimulatorTerms(design, model.prior().covariates(), true) {
    const Wanted own = SimulatorTerms(model.shape(), model.prior().covariates(), true).wanted;
    wanted.names = own.names;
    wanted.words = own.words;
    wanted.parameters = model.prior().names();
  }

  [[nodiscard]] bool of_study() const { return of_study_; }
  [[nodiscard]] bool series() const { return series_; }
  [[nodiscard]] Wanted wanted_of(const BatchSimulator::Request& request) const {
    Wanted own = wanted;
    if (series_) own.steps = static_cast<std::size_t>(request.steps);
    return own;
  }

  /// A CSV of the parameters, and of each trial's conditions.
  [[nodiscard]] std::string input(const BatchSimulator::Request& request) const {
    const bool beside = !conditions_.empty() && !series_;
    std::string text = csv_header(input_names(request));
    for (Eigen::Index i = 0; i < request.x.rows(); ++i) {
      for (Eigen::Index k = 0; k < request.x.cols(); ++k) {
        if (k > 0) text += ',';
        text += detail::exact_text(request.x(i, k));
      }
      if (beside)
        text += cells_[static_cast<std::size_t>(request.rows[static_cast<std::size_t>(i)])];
      text += '\n';
    }
    return text;
  }

  [[nodiscard]] Names input_names(const BatchSimulator::Request& request) const {
    return series_ ? request.names : joined(request.names, conditions_);
  }

  /// Writes the conditions of a series into the request's folder, and gives that file's path. Empty
  /// if there are none.
  [[nodiscard]] std::filesystem::path conditions_file(
      const BatchSimulator::Request& request) const {
    if (!series_ || conditions_.empty()) return {};
    std::filesystem::create_directories(request.folder);
    std::filesystem::path file = absolute(request.folder / "conditions.csv");
    std::string text = csv_header(conditions_);
    for (std::size_t step = 0; step < static_cast<std::size_t>(request.steps); ++step)
      text +=
          cells_[request.rows.empty() ? step : static_cast<std::size_t>(request.rows[step])].substr(
              1) +
          '\n';
    if (text_of(file) != text) write_text(file, text);
    return file;
  }

 private:
  bool of_study_ = false;
  bool series_ = false;
  Names conditions_;
  Names cells_;  // the conditions of each observed row, each with a comma before it
};

/// Ends a message about a column of a study that the simulator does not write.
inline constexpr const char* unwritten_advice =
    ". Name a column that the simulator reads after --conditions, one that tells groups apart "
    "after --group, and one that plays no part after --ignore";

}  // namespace condflow::cli
