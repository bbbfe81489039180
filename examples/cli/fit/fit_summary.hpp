#pragma once

#include <cmath>
#include <string>

#include "condflow/two_way.hpp"
#include "console.hpp"
#include "query/blend_text.hpp"
#include "table/names.hpp"

// What `condflow fit` says of its model.

namespace condflow::cli {

/// Whether the steps added much to the Gaussian that the layers in front give.
inline bool gains_from_two_way(const ConditionalFlow<double>& flow) {
  constexpr double nats_a_parameter = 0.1;
  const ModelInfo& model = flow.info();
  return model.direction == Direction::to_gaussian && !model.focus &&
         flow.report().gain_of_steps() >
             nats_a_parameter * static_cast<double>(model.parameter_names.size());
}

inline std::string effort_sentence(const ModelInfo& model, const FitReport& report,
                                   double seconds) {
  return "Fitted " + counted(report.rows, "row") + " in " +
         rounded(seconds, seconds < 999 ? 3 : 6) + " s. The model has " +
         counted(model.steps, "transport step") + "; the fit ended because " +
         std::string(to_string(report.stop_reason)) + ".";
}

inline std::string score_sentence(const FitReport& report) {
  return "Held-out log-density: " + rounded(report.held_out_score) + " on " +
         counted(report.held_out_rows, "row") +
         ". To compare models, run log-density on one new table.";
}

inline std::string fit_summary(const ConditionalFlow<double>& flow, double seconds) {
  const ModelInfo& model = flow.info();
  std::string text = effort_sentence(model, flow.report(), seconds);
  if (gains_from_two_way(flow)) {
    text +=
        "\nThe posterior is far from Gaussian, which a single flow blurs. --two-way is likely to "
        "be sharper.";
  }
  if (model.direction == Direction::to_gaussian) text += "\n" + score_sentence(flow.report());
  Names unbounded;
  for (std::size_t i = 0; i < model.bounds.size(); ++i) {
    const Bounds& bounds = model.bounds[i];
    if (std::isinf(bounds.lower) && std::isinf(bounds.upper) && model.discrete_values[i].empty())
      unbounded.push_back(model.parameter_names[i]);
  }
  if (unbounded.empty()) return text;
  return text + "\nWithout --bounds, draws of " + listed(unbounded) + " can take any value.";
}

inline std::string fit_summary(const TwoWayModel<double>& model, double seconds) {
  return effort_sentence(model.info(), model.report(), seconds) + "\n" +
         blend_sentence(model.blend()) + "\n" + score_sentence(model.report());
}

}  // namespace condflow::cli
