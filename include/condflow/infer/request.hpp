#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "condflow/fit/detect/raw_table.hpp"
#include "condflow/fit/setup/check_request.hpp"
#include "condflow/infer/options.hpp"
#include "condflow/infer/strategy.hpp"
#include "condflow/io/memory.hpp"
#include "condflow/study/design.hpp"
#include "condflow/two_way/two_way_rows.hpp"

// Checks what `infer` is given, before anything is spent.

namespace condflow::detail {

/// The limit of a fit.
inline void require_columns_within_limit(Index columns) {
  constexpr Index most = 10'000;
  require(columns <= most, "the observation has ", columns, " values, which is over the limit of ",
          most, ": summarise it, or give it as trials or as a series");
}

/// `values` are those of one run.
inline void check_sizes(const InferOptions& options, Index parameters, Index values) {
  constexpr Index copies = 5;  // in the rounds, pooled, as the fit's input, coded and shuffled
  require(options.draws >= 0, "the number of draws cannot be negative");
  require_memory(options.simulations, copies * (parameters + values), "simulations");
  require_memory(options.draws, numbers_a_draw(parameters), "draws");
}

/// The simulator reads both by their names.
inline void require_distinct_names(const std::vector<std::string>& inputs, const Design& table) {
  for (const std::string& name : table.conditions.names) {
    require(std::find(inputs.begin(), inputs.end(), name) == inputs.end(), "'", name,
            "' is both a parameter and a condition: give one of them another name");
  }
}

inline void check_infer_options(const InferOptions& options, Index parameters, Index columns) {
  const MatrixXd& x = options.table_x;
  const MatrixXd& y = options.table_y;
  const Index fewest = x.rows() > 0 ? 0 : fewest_steering_rows(parameters);
  require(options.simulations >= fewest, "the budget is ", options.simulations,
          " simulations, but this prior needs at least ", fewest);
  check_sizes(options, parameters, columns);
  check_coding_options({.noise = options.noise}, parameters, columns);
  require(
      x.rows() == y.rows() && (x.rows() == 0 || (x.cols() == parameters && y.cols() == columns)),
      "the table must have a row of ", parameters, " parameters for each row of ", columns,
      " data values");
}

/// The columns that the fits get: all but those that no trial has.
inline std::vector<Index> observed_columns(const MatrixXd& observed,
                                           const std::vector<std::string>& names,
                                           const InferOptions& options) {
  std::vector<Index> seen;
  for (Index k = 0; k < observed.cols(); ++k) {
    const Index gaps = observed.col(k).array().isNaN().count();
    require(gaps == 0 || options.allow_missing, "the observation has no value for '", at(names, k),
            "'; for data with gaps, set allow_missing");
    require(!observed.col(k).array().isInf().any(), "the observation's '", at(names, k),
            "' is infinite");
    if (gaps < observed.rows() || options.summary) seen.push_back(k);
  }
  require(!seen.empty(), "the observation has no value at all");
  return seen;
}

/// The rows of the user's table that the prior allows.
inline Runs possible_table(const Prior& prior, const InferOptions& options) {
  const MatrixXd& x = options.table_x;
  const VectorXd heights =
      x.rows() > 0 ? prior.log_density(nudged_inside(x, prior.support().bounds)) : VectorXd();
  return Runs{x, options.table_y}.subset(
      indices_where(x.rows(), [&](Index i) { return heights(i) > -infinity; }));
}

}  // namespace condflow::detail
