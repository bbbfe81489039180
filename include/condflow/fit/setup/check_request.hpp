#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/detail/parallel.hpp"
#include "condflow/detail/row_reader.hpp"
#include "condflow/detail/team.hpp"
#include "condflow/io/atomic_file.hpp"
#include "condflow/options.hpp"

// Refuses shapes and options that a fit cannot use, before any work is done.

namespace condflow::detail {

inline void check_names(const std::vector<std::string>& names, Index columns, const char* field) {
  require(names.empty() || std::ssize(names) == columns, field, " has ", names.size(),
          " names for ", columns, " columns");
}

inline void check_reference_draws(const MatrixXd& draws, const Options& options, Index parameters,
                                  const char* field) {
  if (draws.size() == 0) return;
  require(draws.cols() == parameters && all_finite(draws), field, " must hold finite rows of ",
          parameters, " parameters");
  for (Index k = 0; k < std::ssize(options.bounds); ++k) {
    const Bounds bounds = at(options.bounds, k);
    require(
        lowest(column_of(draws, k)) >= bounds.lower && highest(column_of(draws, k)) <= bounds.upper,
        field, " has a value outside the bounds of parameter ", k + 1);
  }
}

inline void check_paper_options(const Options& options, Index parameters) {
  const PaperOptions& paper = options.paper;
  require(paper.lambda > 0, "paper.lambda must be positive, not ", paper.lambda);
  for (const double weight : cells(paper.weights))
    require(weight > 0, "paper.weights must be positive");
  require(paper.weights.size() == 0 ||
              !(options.layers.linear || options.layers.kernel || options.layers.network),
          "paper.weights refer to the columns of y, so the linear, kernel and network layers must "
          "be off");
  constexpr Index most_features = 4096;  // a step solves a dense system of this size
  require(paper.features >= 1 && paper.features <= most_features,
          "paper.features must be from 1 to ", most_features);
  require(paper.reference_points >= 0, "paper.reference_points cannot be negative");
  require(paper.tolerance >= 0, "paper.tolerance cannot be negative");
  require(
      paper.schedule_height >= 0 && std::isfinite(paper.schedule_height + paper.schedule_midpoint),
      "paper.schedule_height cannot be negative, and the schedule must be finite");
  require(!paper.bandwidth_mass.empty() &&
              std::all_of(paper.bandwidth_mass.begin(), paper.bandwidth_mass.end(),
                          [](double mass) { return mass > 0 && std::isfinite(mass); }),
          "paper.bandwidth_mass needs one or more positive values");
  require(paper.markers.size() == 0 || options.focus.has_value(),
          "paper.markers need an observation: set focus");
  check_reference_draws(paper.reference, options, parameters, "paper.reference");
  check_reference_draws(paper.markers, options, parameters, "paper.markers");
}

inline void check_options(const Options& options, Index parameters, Index data) {
  check_threads(options.threads);
  require(options.max_steps.value_or(0) >= 0, "max_steps cannot be negative");
  require(options.checkpoint_seconds >= 0, "checkpoint_seconds cannot be negative");
  check_names(options.parameter_names, parameters, "parameter_names");
  check_names(options.data_names, data, "data_names");
  require(options.bounds.empty() || std::ssize(options.bounds) == parameters, "bounds has ",
          options.bounds.size(), " entries for ", parameters, " parameters");
  for (Index k = 0; k < std::ssize(options.bounds); ++k) {
    require(at(options.bounds, k).lower < at(options.bounds, k).upper,
            "the lower bound of parameter ", k + 1, " must be below its upper bound");
  }
  if (options.focus) {
    require(options.focus->size() == data && all_finite(*options.focus), "focus must be ", data,
            " finite numbers, one for each data column");
  }
  const double fraction = options.held_out_fraction;
  if (options.direction == Direction::to_data) {
    require(fraction >= 0 && fraction <= 0.5, "held_out_fraction must be from 0 to 0.5");
    require(fraction > 0 || !(options.layers.network || options.layers.kernel),
            "the network and kernel layers need held-out rows: set held_out_fraction above 0");
    check_paper_options(options, parameters);
  } else {
    require(fraction > 0 && fraction <= 0.5, "held_out_fraction must be above 0 and at most 0.5");
  }
}

inline void check_request(const Team& team, const RowReader& x, const RowReader& y,
                          const Options& options) {
  const VectorXd parameters = team_gather(team, real(x.columns));
  const VectorXd data = team_gather(team, real(y.columns));
  together(team, [&] {
    require(x.rows == y.rows, "x has ", x.rows, " rows and y has ", y.rows,
            ": each needs one row a simulation");
    require(x.columns > 0 && y.columns > 0, "x and y each need at least one column");
    constexpr Index most_parameters = 1000;  // the covariances are dense
    constexpr Index most_data = 10'000;
    require(x.columns <= most_parameters && y.columns <= most_data, "a fit takes at most ",
            most_parameters, " parameters and ", most_data,
            " data columns: summarise the data first");
    require(parameters(0) == real(x.columns) && data(0) == real(y.columns), "rank ", team.rank(),
            " has other numbers of columns than rank 0");
    check_options(options, x.columns, y.columns);
    if (!options.checkpoint.empty() && team.rank() == 0) require_writable(options.checkpoint);
  });
}

}  // namespace condflow::detail
