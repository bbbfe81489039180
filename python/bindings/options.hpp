#pragma once

// The library's options, from dicts of keyword arguments.

#include <concepts>
#include <string>
#include <utility>
#include <vector>

#include "casters.hpp"
#include "condflow/detail/messages.hpp"
#include "condflow/diagnostics/diagnosis.hpp"
#include "condflow/infer/options.hpp"
#include "condflow/infer/progress_text.hpp"
#include "job.hpp"

namespace condflow::python {

class Keywords {
 public:
  explicit Keywords(nb::dict given) : given_(std::move(given)) {}

  /// Leaves the field as it is if the keyword is missing or None.
  template <std::movable Value>
  const Keywords& operator()(const char* name, Value& field) const {
    const nb::object value = given_.get(name, nb::none());
    if (!value.is_none() && !nb::try_cast(value, field)) {
      throw Error(detail::sentence(name, " cannot be ", nb::repr(value).c_str()));
    }
    return *this;
  }

  /// For `Bounds` and `Noise`.
  template <std::default_initializable Two>
  const Keywords& pairs(const char* name, std::vector<Two>& field) const {
    std::vector<std::pair<double, double>> given;
    (*this)(name, given);
    for (const auto& [first, second] : given) field.push_back({first, second});
    return *this;
  }

 private:
  nb::dict given_;
};

inline Options fit_options(const nb::dict& given) {
  Options o = given.contains("paper") ? paper_preset() : Options();
  const Keywords read(given);
  read("seed", o.seed)("threads", o.threads)("max_steps", o.max_steps);
  read("parameter_names", o.parameter_names)("data_names", o.data_names)("labels", o.labels);
  read("summary", o.summary)("focus", o.focus)("held_out_fraction", o.held_out_fraction);
  read("checkpoint", o.checkpoint)("allow_missing", o.allow_missing)("compress", o.compress);
  read("conditions", o.conditions)("data_labels", o.data_labels);
  read.pairs("bounds", o.bounds).pairs("noise", o.noise);
  read("warp", o.layers.warp)("linear", o.layers.linear)("kernel", o.layers.kernel);
  read("network", o.layers.network)("mixture", o.layers.mixture)("transport", o.layers.transport);

  std::vector<std::optional<bool>> discrete;
  read("discrete", discrete);
  for (const std::optional<bool> is : discrete) {
    using enum ParameterKind;
    o.kinds.push_back(!is ? guess : *is ? ParameterKind::discrete : continuous);
  }

  PaperOptions& p = o.paper;
  read("lambda_", p.lambda)("weights", p.weights)("features", p.features);
  read("reference", p.reference)("reference_points", p.reference_points)("markers", p.markers);
  read("bandwidth_mass", p.bandwidth_mass)("tolerance", p.tolerance);
  read("schedule_height", p.schedule_height)("schedule_midpoint", p.schedule_midpoint);
  o.progress = Job::show_fit;
  return o;
}

inline InferOptions infer_options(const nb::dict& given) {
  InferOptions o;
  const Keywords read(given);
  read("simulations", o.simulations)("draws", o.draws)("seed", o.seed)("threads", o.threads);
  read("work", o.work)("data_names", o.data_names)("summary", o.summary);
  read("allow_missing", o.allow_missing)("table_x", o.table_x)("table_y", o.table_y);
  read.pairs("noise", o.noise);
  o.progress = [budget = o.simulations](const InferProgress& now) {
    const ProgressText text = progress_text(now, budget);
    return Job::show(text.activity + ", " + text.spending, text.fraction);
  };
  return o;
}

inline DiagnosticOptions check_options(const nb::dict& given) {
  DiagnosticOptions o;
  const Keywords read(given);
  read("seed", o.seed)("threads", o.threads)("draws", o.draws)("max_rows", o.max_rows);
  read("false_alarm_rate", o.false_alarm_rate)("tolerance", o.tolerance);
  o.progress = [](double fraction) { Job::show("checking", fraction); };
  return o;
}

}  // namespace condflow::python
