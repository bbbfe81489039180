#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/wording.hpp"
#include "condflow/infer/runs.hpp"
#include "condflow/study/design.hpp"

namespace condflow::detail {

/// What one run of the simulator gives, and whether it has succeeded.
class RunShape {
 public:
  Index values;                   ///< In a run.
  const Design* study = nullptr;  ///< It must outlive this.

  RunShape(Index columns, bool allow_missing) : values(columns), allow_missing_(allow_missing) {}

  explicit RunShape(const Design& table)
      : values(table.data.size() * table.steps()), study(&table) {
    for (Index k = 0; k < table.data.size(); ++k) {
      has_blanks_.push_back(table.data.values.col(k).hasNaN());
    }
  }

  /// Whether a row of NaN is an outcome, so that it cannot stand for a failure.
  [[nodiscard]] bool blank_is_outcome() const {
    return study != nullptr && (study->series || std::find(has_blanks_.begin(), has_blanks_.end(),
                                                           false) == has_blanks_.end());
  }

  /// A series is of use up to where it explodes, and a trial may be blank where the table is.
  [[nodiscard]] bool succeeded(const MatrixXd& y, Index i) const {
    if (study == nullptr) return run_succeeded(y, i, allow_missing_);
    for (Index k = 0; k < y.cols() && !study->series; ++k) {
      const bool blank = std::isnan(y(i, k)) && has_blanks_[static_cast<std::size_t>(k)];
      if (!std::isfinite(y(i, k)) && !blank) return false;
    }
    return true;
  }

  [[nodiscard]] Index successes(const Batch& batch) const {
    const std::vector<Index> rows = batch.answered();
    return std::count_if(rows.begin(), rows.end(), [&](Index i) { return succeeded(batch.y, i); });
  }

  /// Those that a run has before its gaps, if it has so many steps. 0 steps: it is no series.
  [[nodiscard]] Index values_in(Index steps) const {
    return steps > 0 ? steps * study->data.size() : values;
  }

  /// Whether a run may give so many. Among several series, the simulator may give the longest.
  [[nodiscard]] bool takes(Index given, Index steps) const {
    return given == values || given == values_in(steps);
  }

  [[nodiscard]] std::string wrong_length(Index given, Index steps) const {
    const std::string start = sentence("the simulator gave ", given, " values a run, but ");
    if (study == nullptr) return sentence(start, "the observation has ", values);
    const std::string names = as_list(study->data.names);
    if (study->series) {
      return sentence(start, "the series has ", values_in(steps), ": ", steps, " steps of ", names);
    }
    return sentence(start, "the table's data are ", names,
                    ". A column that it does not write must be a condition, or be left out");
  }

  /// Why a study's first round is of no use, or nothing. A simulator may have words that the table
  /// lacks. If it has no others, it spells them differently.
  [[nodiscard]] std::string fault_in(const MatrixXd& y) const {
    if (study == nullptr || y.rows() == 0) return "";
    if (!y.array().isFinite().any()) {
      return sentence(
          "in its first ", y.rows(),
          " runs the simulator gave nothing but NaN or infinity, so nothing more was spent");
    }
    const NamedColumns& data = study->data;
    for (Index k = 0; k < data.size(); ++k) {
      const double words = real(std::ssize(at(data.words, k)));
      bool known = words == 0;
      for (Index j = k; j < y.cols() && !known; j += data.size()) {
        known = (y.col(j).array() >= 1 && y.col(j).array() <= words).any();
      }
      if (known) continue;
      return sentence("in ", y.rows(), " runs the simulator wrote none of the words that '",
                      at(data.names, k), "' has in the table, such as '", at(data.words, k).front(),
                      "': spell them alike in both");
    }
    return "";
  }

 private:
  bool allow_missing_ = false;
  std::vector<bool> has_blanks_;
};

}  // namespace condflow::detail
