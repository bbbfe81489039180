#pragma once

#include <algorithm>
#include <cmath>
#include <string_view>
#include <vector>

#include "condflow/coordinates/free_coordinates.hpp"
#include "condflow/detail/messages.hpp"
#include "condflow/io/check_codings.hpp"
#include "condflow/model/model.hpp"

// A checksum catches accidents. These checks make sure that no file at all can lead the maps out of
// their arrays.

namespace condflow::detail {

inline void require_same_feature(const ModelInfo& info, std::string_view feature) {
  require(info.feature == feature, "the model was fitted with the feature '", info.feature,
          "', so it cannot be opened with the feature '", feature,
          "'. Load it in C++, with its own feature as the template argument");
}

inline bool sound(const Member& member, const LocationScale& layer) {
  const Index width = output_size(member.network, layer.network_input_size());
  return has_shape(member.kernel_weights, layer.kernel.points.rows(),
                   layer.kernel.precisions.cols()) &&
         has_shape(member.coefficients, layer.linear_inputs.size() + 1, layer.factor.rows()) &&
         (member.network.empty() || width == layer.layout().size());
}

inline bool sound(const KernelMean& kernel, Index d, Index m) {
  if (has_shape(kernel.points, 0, 0) && has_shape(kernel.precisions, 0, 0)) return true;
  return m > 0 && has_shape(kernel.points, kernel.points.rows(), m) &&
         has_shape(kernel.precisions, m, d) && lowest(cells(kernel.precisions)) >= 0;
}

inline bool sound_scales(const LocationScale& layer, Index d) {
  if (!has_shape(layer.factor, d, d) || layer.lower.size() != d || layer.upper.size() != d) {
    return false;
  }
  for (Index k = 0; k < d; ++k) {
    if (!(layer.factor(k, k) > 0 && layer.lower(k) < layer.upper(k))) return false;
  }
  return true;
}

inline bool sound(const MixtureColumn& column, Index given) {
  constexpr Index most_components = 1000;
  const GatedNetwork<>& network = column.network;
  const Index middle = network.second.rows();
  return column.components >= 0 && column.components <= most_components &&
         column.layout().size() > 0 && column.spacing >= 0 &&
         std::isfinite(column.spacing + column.origin + column.unit) && column.unit > 0 &&
         column.edges.lower < column.edges.upper && sound(ColumnWarps{{0}, {column.warp}}, 1) &&
         has_shape(column.regression, given + 1, 1) && network.inputs() == given + column.states &&
         network.products() >= 0 && network.hidden() >= 0 &&
         network.last.rows() == middle + network.second.cols() &&
         network.outputs() == column.layout().size() && all_finite(network.first) &&
         all_finite(network.second) && all_finite(network.last);
}

/// Of some of d columns, given `width` inputs.
inline bool sound(const MixtureLayer& layer, Index d, Index width) {
  const MixtureInputs& inputs = layer.inputs;
  if (layer.empty()) return true;
  if (inputs.warps.columns.size() != inputs.warps.warps.size() ||
      !has_shape(inputs.whitening, inputs.warps.size() + 1, inputs.size()))
    return false;
  for (Index j = 0; j < inputs.warps.size(); ++j) {
    if (!sound(ColumnWarps{{at(inputs.warps.columns, j)}, {at(inputs.warps.warps, j)}}, width))
      return false;
  }
  std::vector<Index> columns;
  Index given = inputs.size();
  for (const MixtureColumn& column : layer.columns) {
    if (!sound(column, given)) return false;
    columns.push_back(column.column);
    given += column.feature_count();
  }
  return distinct_columns(columns, d);
}

inline bool sound(const Front& front, Index d, Index m) {
  const LocationScale& layer = front.location_scale;
  return sound(front.scaling, d) && front.parameters() == d &&
         std::is_sorted(front.scaling.columns.begin(), front.scaling.columns.end()) &&
         sound(layer.linear_inputs, m) && sound(layer.network_inputs, m) &&
         sound(front.summary_scaling, 2 * d + layer.network_inputs.size()) &&
         sound(layer.kernel, d, layer.network_inputs.size()) && sound_scales(layer, d) &&
         sound(front.mixture, d, 3 * d + layer.network_inputs.size()) &&
         (!front.mixture_alone || std::ssize(front.mixture.columns) == d) &&
         !layer.members.empty() &&
         std::all_of(layer.members.begin(), layer.members.end(),
                     [&](const Member& member) { return sound(member, layer); });
}

inline bool sound(const Step& step, const Front& front) {
  const Index p = step.features();
  return distinct_columns(step.columns, front.summary_size() + front.parameters()) && p > 0 &&
         step.moved() > 0 && step.moved() <= step.dimension() &&
         std::all_of(step.columns.begin(), step.columns.begin() + step.moved(),
                     [&](Index column) { return column >= front.summary_size(); }) &&
         has_shape(step.scales, step.dimension(), 1) && all_finite(step.mobility) &&
         lowest(cells(step.mobility)) > 0 && has_shape(step.centres, p, step.dimension()) &&
         has_shape(step.bandwidths, p, 1) && lowest(cells(step.bandwidths)) > 0 &&
         has_shape(step.beta, p, 1);
}

/// Of no more than `most` inputs.
inline bool sound(const DataFeatures& features, Index most) {
  const Index p = features.centres.rows();
  const Index r = features.directions.cols();
  return features.inputs() <= most && all_finite(features.origin) &&
         has_shape(features.scales, features.inputs(), 1) &&
         has_shape(features.directions, features.inputs(), r) && has_shape(features.limits, r, 1) &&
         r > 0 && lowest(cells(features.limits)) >= 0 && has_shape(features.centres, p, r) &&
         has_shape(features.bandwidths, p, 1) && p > 0 && lowest(cells(features.bandwidths)) > 0;
}

inline bool sound(const HermiteStep& step, const Front& front) {
  const Index d = front.parameters();
  return d > 0 && sound(step.features, 2 * d + front.location_scale.network_inputs.size()) &&
         has_shape(step.beta, step.features.size(), HermiteTerms{d}.size()) &&
         has_shape(step.spread, d, 1) && lowest(cells(step.spread)) > 0;
}

inline bool sound(const ModelInfo& info, Index d, Index m) {
  MatrixXd values = info.example_y;
  for (double& value : cells(values)) value = info.allow_missing && std::isnan(value) ? 0 : value;
  return d > 0 && m > 0 && std::ssize(info.bounds) == d &&
         std::all_of(info.bounds.begin(), info.bounds.end(),
                     [](Bounds b) { return b.lower < b.upper; }) &&
         info.direction <= Direction::to_data && info.rows >= 0 && info.rows < Index{1} << 60U &&
         (!info.focus || has_shape(*info.focus, m, 1)) && info.example_x.rows() > 1 &&
         has_shape(info.example_x, info.example_x.rows(), d) &&
         has_shape(values, info.example_x.rows(), m);
}

inline void check_report(const FitReport& report) {
  require(report.stop_reason <= StopReason::checkpoint &&
              std::all_of(report.learning_curve.begin(), report.learning_curve.end(),
                          [](const Progress& point) { return point.stage <= Stage::transport; }),
          "its report is not valid");
}

inline void check_model(const Model& model) {
  const Index d = std::ssize(model.info.parameter_names);
  const Index m = std::ssize(model.info.data_names);
  require(sound(model.info, d, m), "its columns do not fit together");
  check_report(model.report);
  const Index summarised = model.user_summary_size > 0 ? model.user_summary_size : m;
  require(model.user_summary_size >= 0 && model.user_summary_size <= Index{1} << 30U &&
              sound(model.data_coding, m, summarised),
          "its coding of the data is not valid");
  const ParameterCoding& coding = model.parameter_coding;
  Index given = model.data_coding.size(summarised);
  require(sound(coding, d, given) && (model.to_gaussian() || coding.empty()),
          "its coding of the parameters is not valid");
  for (const Discrete& discrete : coding.discrete) given += discrete.indicator_count();
  const Index free = FreeCoordinates(coding, model.info.bounds).size();
  require(free == 0 ? model.step_count() == 0 : sound(model.front, free, given),
          "its layers do not fit together");
  const auto all_sound = [&](const auto& steps) {
    return std::all_of(steps.begin(), steps.end(),
                       [&](const auto& step) { return sound(step, model.front); });
  };
  require(model.info.steps == model.step_count() && all_sound(model.hermite_steps) &&
              all_sound(model.steps),
          "a transport step is not valid");

  require(has_shape(model.spread, free, 1) && (free == 0 || lowest(cells(model.spread)) > 0),
          "its spread is not valid");
  const auto holds_draws = [&](const MatrixXd& draws) {
    return draws.rows() > 0 && has_shape(draws, draws.rows(), d);
  };
  require(model.to_gaussian() || holds_draws(model.reference), "its reference is not valid");
  require(has_shape(model.markers, 0, 0) || holds_draws(model.markers),
          "its markers are not valid");
}

}  // namespace condflow::detail
