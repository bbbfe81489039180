#pragma once

#include <atomic>
#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

#include "condflow/infer/options.hpp"
#include "condflow/infer/run_shape.hpp"
#include "condflow/infer/study_text.hpp"
#include "condflow/io/plain_table.hpp"
#include "infer/reply.hpp"

namespace condflow::cli {

/// What a simulator is given and must give, whether this command starts it or the user does.
class SimulatorTerms {
 public:
  detail::RunShape shape;
  Wanted wanted;
  /// The runs of batches that lacked just the observation's columns of words.
  mutable std::atomic<Eigen::Index> runs_without_words = 0;

  /// For an observation that is not a study.
  SimulatorTerms(const Names& data, bool named, bool allow_missing)
      : shape(std::ssize(data), allow_missing), wanted{data, named} {}

  /// The table must outlive this.
  SimulatorTerms(const detail::StudyTable& table, bool named)
      : shape(table),
        wanted{table.data.names, named, table.data.words,
               table.series ? static_cast<std::size_t>(table.rows()) : 1} {
    for (Eigen::Index i = 0; i < table.rows() && table.conditions.size() > 0; ++i) {
      conditions_.push_back(detail::cells_to_pass_on(table.conditions, i));
    }
  }

  [[nodiscard]] bool series() const { return shape.study != nullptr && shape.study->series; }

  /// A CSV of the parameters, and of each trial's conditions.
  [[nodiscard]] std::string input(const BatchSimulator::Request& request) const {
    const bool beside = !conditions_.empty() && !series();
    Names names = request.names;
    if (beside) names.insert(names.end(), conditions().begin(), conditions().end());
    std::string text = detail::csv_header(names);
    for (Eigen::Index i = 0; i < request.x.rows(); ++i) {
      for (Eigen::Index k = 0; k < request.x.cols(); ++k) {
        if (k > 0) text += ',';
        detail::append_exact(text, request.x(i, k));
      }
      if (beside) text += detail::at(conditions_, detail::at(request.rows, i));
      text += '\n';
    }
    return text;
  }

  /// Writes the conditions of a series into the round's folder, and gives that file's path. Empty
  /// if there are none.
  [[nodiscard]] std::filesystem::path conditions_file(const std::filesystem::path& round) const {
    if (!series() || conditions_.empty()) return {};
    std::filesystem::path file = absolute(round / "conditions.csv");
    std::string text = detail::csv_header(conditions());
    for (const std::string& cells : conditions_) text += cells.substr(1) + '\n';
    if (!exists(file) || detail::read_text(file) != text) detail::write_text(file, text);
    return file;
  }

  /// Values that come row after row, as a row for each run.
  [[nodiscard]] Eigen::MatrixXd by_run(const std::vector<double>& values) const {
    Eigen::MatrixXd y(std::ssize(values) / shape.values, shape.values);
    for (Eigen::Index i = 0; i < y.rows(); ++i) {
      for (Eigen::Index k = 0; k < y.cols(); ++k) y(i, k) = detail::at(values, i * y.cols() + k);
    }
    return y;
  }

 private:
  [[nodiscard]] const Names& conditions() const { return shape.study->conditions.names; }

  Names conditions_;  // the cells of each observed row
};

/// Ends a message about a column of a study that the simulator does not write.
inline constexpr const char* unwritten_advice =
    ". Name a column that the simulator reads after --conditions, and one that plays no part after "
    "--ignore";

}  // namespace condflow::cli
