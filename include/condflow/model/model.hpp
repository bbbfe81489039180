#pragma once

#include <vector>

#include "condflow/coding/data_coding.hpp"
#include "condflow/coding/parameter_coding.hpp"
#include "condflow/layers/front.hpp"
#include "condflow/model_info.hpp"
#include "condflow/report.hpp"
#include "condflow/transport/hermite_step.hpp"
#include "condflow/transport/step.hpp"

namespace condflow::detail {

/// A fitted flow as a value: all that a model file holds. It does not depend on the scalar type.
///
///     to_gaussian:   x ──front, Hermite steps──▶ u ──steps──▶ N(0, diag spread²) ──▶ N(0, I)
///     to_data:       x ──front──▶ u ◀──steps── r ◀──marginal front── a reference draw of x
///
/// The steps work on z = (s, u), where s is the front's summary of y. `info` speaks of the user's
/// columns. The front sees them through the two codings, and is empty if those leave it no x.
struct Model {
  ModelInfo info;
  FitReport report;
  std::uint64_t seed = 0;       ///< Of the first fit. It decides which rows are held out.
  Index user_summary_size = 0;  ///< 0 without `Options::summary`.
  Front front;
  std::vector<HermiteStep> hermite_steps;  ///< Only for `Direction::to_gaussian`.
  std::vector<Step> steps;
  VectorXd spread;     ///< Of new rows behind the steps. All 1 for `Direction::to_data`.
  MatrixXd reference;  ///< Draws of x from the reference of `Direction::to_data`.
  MatrixXd markers;    ///< Where its markers ended.
  DataCoding data_coding;
  ParameterCoding parameter_coding;

  [[nodiscard]] Index step_count() const { return std::ssize(hermite_steps) + std::ssize(steps); }
  [[nodiscard]] bool coded() const { return !data_coding.empty() || !parameter_coding.empty(); }
  [[nodiscard]] bool to_gaussian() const { return info.direction == Direction::to_gaussian; }
};

/// Fills in what `info` tells of the codings.
inline void describe_codings(Model& model) {
  ModelInfo& info = model.info;
  info.discrete_values.assign(info.parameter_names.size(), {});
  info.labels.assign(info.parameter_names.size(), {});
  for (const Discrete& discrete : model.parameter_coding.discrete) {
    if (discrete.column < 0 || discrete.column >= std::ssize(info.labels)) continue;  // a bad file
    at(info.discrete_values, discrete.column) = discrete.values;
    at(info.labels, discrete.column) = discrete.words;
  }
  info.noise = model.data_coding.noise;
  info.noise_free = model.data_coding.noise_free;
  info.allow_missing = model.data_coding.gaps.has_value();
}

}  // namespace condflow::detail
