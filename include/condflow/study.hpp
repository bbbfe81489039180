// A whole observed table, and what `infer` makes of it.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <string>
#include <vector>

#include "condflow/infer/report.hpp"

namespace condflow {

/// An observed table and its shape. Its rows are independent trials, unless it is a series.
///
///     const condflow::Study study{.table = table,
///                                 .columns = {"rat", "age", "weight"},
///                                 .conditions = {"age"},
///                                 .group = "rat"};
struct Study {
  Eigen::MatrixXd table;  ///< A row for each trial or step. NaN is a blank.
  std::vector<std::string> columns;
  /// For each column, or for none: the words that its values 1, 2, ... stand for, if any.
  std::vector<std::vector<std::string>> words{};
  /// The columns that were set and not measured. The simulator reads them, and writes the others.
  std::vector<std::string> conditions{};
  /// The column that says whose row it is. The prior's `name[group]` has a value for each level.
  std::string group{};
  /// The rows are in order, and each depends on those before it. A run gives all of them.
  bool series = false;
};

/// The result of `infer` for a `Study`.
struct StudyInference {
  /// Of the draws' columns: the population first, then `name[LEVEL]` for each group.
  std::vector<std::string> names;
  Eigen::MatrixXd draws;                 ///< From the posterior, one a row, chain after chain.
  Eigen::Index chains = 1;               ///< Of equal length.
  std::vector<std::string> levels{};     ///< The groups, in the order of their first rows.
  std::vector<Eigen::Index> level_of{};  ///< For each name: its place in `levels`, or −1.
  InferReport report{};                  ///< Read its verdict.
  /// For some draws: a row for each, with the learnt log-likelihood of each observed row. In a
  /// series that is given the rows before it.
  std::function<Eigen::MatrixXd(const Eigen::MatrixXd& draws)> log_likelihood{};
};

}  // namespace condflow
