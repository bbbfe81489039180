// Gives a two-way model the likelihood of one row.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/fit/mixture/fit_likelihood.hpp"
#include "condflow/two_way/flow_fitter.hpp"
#include "condflow/two_way/two_way_parts.hpp"
#include "condflow/two_way/two_way_rows.hpp"

namespace condflow::detail {

/// Fills in the info's conditions and words from the options.
inline void describe_conditions(const Options& options, ModelInfo& info) {
  const std::vector<std::string>& names = options.data_names;
  require(options.data_labels.empty() || options.data_labels.size() == names.size(),
          "data_labels has ", options.data_labels.size(), " entries for ", names.size(),
          " data columns");
  info.data_labels = options.data_labels;
  for (const std::string& name : options.conditions) {
    const Index k = std::find(names.begin(), names.end(), name) - names.begin();
    require(k < std::ssize(names), "the condition '", name,
            "' is none of the data columns, which are ", as_list(names));
    if (std::count(info.conditions.begin(), info.conditions.end(), k) == 0)
      info.conditions.push_back(k);
  }
  require(info.conditions.size() < names.size(),
          "every data column is a condition, so none is left to measure");
  require(info.conditions.empty() || !(options.summary || options.allow_missing),
          "conditions cannot go with a summary, or with gaps in the simulations");
}

/// Trials are short rows, and each column costs as much as a small fit. So only those get one
/// unasked, and only from rows enough for it to beat the blend.
inline bool wants_row_model(const TwoWayParts& parts, bool allowed) {
  constexpr Index widest_trial = 4;
  constexpr Index fewest_rows = 2000;
  const ModelInfo& info = parts.info;
  if (!info.conditions.empty()) return true;
  return allowed && parts.user_summary_size == 0 && !parts.data_coding.gaps &&
         parts.data_coding.digests.empty() && !parts.data_coding.noise_free &&
         std::ssize(info.data_names) <= widest_trial && info.rows >= fewest_rows;
}

/// From all rows: a blank is an outcome, as is infinity. Every rank learns the same.
inline RowModel fit_row_model(FlowFitter& fitter, const TwoWayRows& rows,
                              const TwoWayParts& parts) {
  constexpr Index most_rows = 4'000'000;
  const ModelInfo& info = parts.info;

  const std::vector<Index> set = indices_where(rows.y.rows(), [&](Index i) {
    return std::all_of(info.conditions.begin(), info.conditions.end(),
                       [&](Index k) { return std::isfinite(rows.y(i, k)); });
  });
  const MatrixXd all = picked(rows.y, set);
  const MatrixXd parameters = fitter.shared(parts.chart.as_inputs(picked(rows.x, set)), most_rows);
  const Design design = trials_design(info, with_noise(parts.data_coding.noise, all, fitter.rng));
  const NamedColumns conditions = trials_design(info, all).conditions;
  const MatrixXd inputs = side_by_side(
      parameters, fitter.shared(with_switches(conditions.values, conditions.words), most_rows));
  MatrixXd y = design.data.values;

  for (double& value : cells(y)) value = std::isinf(value) ? infinity : value;
  y = fitter.shared(y, most_rows);

  std::vector<ColumnHint> hints;
  for (const auto& words : design.data.words) hints.push_back({.words = !words.empty()});

  const Options options = fitter.options_for("trials");
  const auto pause = [&] { together(fitter.team, [&] { options.progress({.fraction = 0}); }); };
  const MixtureRows examples{row_reader<double>(inputs), row_reader<double>(y)};
  RowLikelihoodFit fit(examples, hints, options.seed, pause);
  return {fitter.stopped() ? std::move(fit).rough() : std::move(fit).thorough(),
          column_medians(parameters)};
}

}  // namespace condflow::detail
