#pragma once

#include <algorithm>
#include <vector>

#include "condflow/coordinates/free_coordinates.hpp"
#include "condflow/fit/detect/choose_compression.hpp"
#include "condflow/fit/detect/find_noise.hpp"
#include "condflow/fit/detect/find_relations.hpp"
#include "condflow/fit/detect/fit_gaps.hpp"
#include "condflow/fit/detect/raw_table.hpp"

// Runs the detectors on a table. Each sees a sample that is the same on every rank. The paper's
// algorithm gets only what the options ask for.

namespace condflow::detail {

/// The rows that a detector sees: fewer of a wide table, to bound its time and memory.
inline Index sample_rows(Index columns) {
  constexpr Index most_cells = 4'000'000;
  constexpr Index fewest = 1024;
  constexpr Index enough = 4096;
  return std::clamp(most_cells / columns, fewest, enough);
}

/// The discrete parameters, still without their networks, and the relations.
inline ParameterCoding choose_parameter_coding(const FitContext& context, const Table& table,
                                               const ModelInfo& info) {
  ParameterCoding coding;
  if (context.options.direction == Direction::to_data) return coding;
  const auto values = distinct_values(context.team, table);
  for (Index k = 0; k < table.x.columns; ++k) {
    if (at(values, k).size() < 2) require_varying_parameters(context.team, table, info);
  }
  coding.discrete = find_discrete(values, table.share.total, context.options, info.parameter_names);
  for (const Discrete& discrete : coding.discrete) {
    require_no_lost_value(context.team, table, discrete, info.parameter_names);
  }
  const MatrixXd x = table.sample(context.team, table.x, sample_rows(table.x.columns));
  coding.relations = confirmed(find_relations(x), context.team, table);
  // A parameter that is 0 while its switch is off never exceeds the switch. To redraw for that
  // would turn the switch on.
  std::erase_if(coding.relations.orders, [&](const Order& order) {
    Index ends = 0;
    for (const Discrete& each : coding.discrete) {
      ends += each.column == order.lesser || each.column == order.greater ? 1 : 0;
    }
    return ends == 1 && !order.strict;
  });
  return coding;
}

/// What a compression must keep: the free coordinates, and each discrete level spread over a cell.
inline MatrixXd compression_targets(const ParameterCoding& coding, const ModelInfo& info,
                                    const MatrixXd& x, Rng& rng) {
  constexpr double blur = 0.3;  // of a level, so that a density cannot gain without end
  VectorXd ignored = constants(x.rows(), 0);
  MatrixXd targets = FreeCoordinates(coding, info.bounds).forward(x, ignored);
  for (const Discrete& discrete : coding.discrete) {
    VectorXd levels(x.rows());
    for (Index i = 0; i < x.rows(); ++i) {
      levels(i) = real(discrete.level_of(x(i, discrete.column))) + blur * rng.normal();
    }
    targets = side_by_side(targets, levels);
  }
  return picked_columns(targets, standard_columns(targets).columns);
}

inline DataCoding choose_data_coding(const FitContext& context, const Table& table,
                                     const ParameterCoding& parameters, const ModelInfo& info) {
  const Options& options = context.options;
  const bool automatic = options.direction == Direction::to_gaussian;
  const Index rows = sample_rows(table.y.columns);
  const MatrixXd x = table.sample(context.team, table.x, rows);
  MatrixXd y = table.sample(context.team, table.y, rows);
  Rng rng = context.shared_rng(Stream::jitter, 1);

  DataCoding coding;
  coding.noise = options.noise;
  if (coding.noise.size() == 1) coding.noise.resize(info.data_names.size(), options.noise.front());
  if (automatic && coding.noise.empty()) {
    coding.noise_free = is_noise_free(first_rows(x, pilot_rows), first_rows(y, pilot_rows));
    // With no more columns than parameters, the sheet fills the space and nothing is off it.
    const bool thin =
        coding.noise_free && y.cols() > FreeCoordinates(parameters, info.bounds).size();
    if (thin) coding.noise = jitter_for(y);
  }
  y = with_noise(coding.noise, std::move(y), Rng(rng()));
  if (info.allow_missing) {
    MatrixXd seen;
    together(context.team, [&] { seen = loosely_summarised(y, options.summary); });
    for (double& value : cells(seen)) value = std::isinf(value) ? not_a_number : value;
    coding.gaps = fit_gaps(seen, context.threads);
    coding.gaps->telling = telling_gaps(x, y);
  }
  if (automatic && options.compress && !options.summary) {
    if (coding.gaps) y = coding.gaps->filled(std::move(y));
    const NoiseOrigin noise = coding.noise_free ? NoiseOrigin::jitter : NoiseOrigin::measurement;
    const MatrixXd targets = compression_targets(parameters, info, x, rng);
    coding.digests = choose_compression(targets, y, noise, options.seed, context.threads);
    coding.extremes =
        coding.digests.empty() && !coding.gaps && !coding.noise_free && extremes_tell(targets, y);
  }
  return coding;
}

}  // namespace condflow::detail
