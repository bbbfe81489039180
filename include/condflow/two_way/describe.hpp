#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "condflow/fit/detect/notes.hpp"
#include "condflow/two_way/flow_fitter.hpp"
#include "condflow/two_way/two_way_rows.hpp"

// What a two-way model tells of its columns and rows.

namespace condflow::detail {

/// The word for each of a parameter's values. The given ones stand for 1, 2, ...
inline std::vector<std::string> words_for(const std::string& name,
                                          const std::vector<double>& values,
                                          const std::vector<std::string>& given) {
  std::vector<std::string> words;
  if (given.empty()) return words;
  require(!values.empty(), "'", name, "' holds words, so its prior must be categorical");
  for (const double value : values) {
    require(value >= 1 && value <= real(std::ssize(given)), "'", name, "' has ", given.size(),
            " words, which stand for 1, 2, ..., but its prior gives it the value ", value);
    words.push_back(at(given, nearest_index(value) - 1));
  }
  return words;
}

/// Fills in the info of a model that has its prior and its coding, and notes what was found.
inline void describe(const FlowFitter& fitter, const TwoWayRows& rows, TwoWayParts& parts) {
  const Options& options = fitter.options;
  ModelInfo& info = parts.info;
  info.parameter_names = options.parameter_names;
  info.data_names = options.data_names;
  info.bounds = parts.prior.support().bounds;
  info.feature = fitter.methods.feature();
  info.rows = parts.report.rows;
  if (options.focus && all_finite(*options.focus)) info.focus = options.focus;
  info.example_x = fitter.shared(picked(rows.x, rows.succeeded), example_rows);
  info.example_y = fitter.shared(picked(rows.y, rows.succeeded), example_rows);
  parts.describe_codings();
  info.labels.resize(info.parameter_names.size());
  for (std::size_t k = 0; k < options.labels.size(); ++k) {
    info.labels[k] = words_for(info.parameter_names[k], info.discrete_values[k], options.labels[k]);
  }

  Model codings;
  codings.info = info;
  codings.data_coding = parts.data_coding;
  if (const Model* law = flow_of(parts.prior)) codings.parameter_coding = law->parameter_coding;
  for (const std::string& note : coding_notes(codings)) parts.report.warnings.push_back(note);
}

}  // namespace condflow::detail
