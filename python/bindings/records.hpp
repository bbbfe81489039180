#pragma once

// The library's reports, as dicts with the fields of the dataclasses in condflow/_records.py.

#include <concepts>
#include <utility>
#include <vector>

#include "casters.hpp"
#include "condflow/diagnostics/diagnosis.hpp"
#include "condflow/infer/report.hpp"
#include "condflow/model_info.hpp"
#include "condflow/plot.hpp"
#include "condflow/two_way.hpp"

namespace condflow::python {

struct Record {
  nb::dict fields;

  template <std::copyable Value>
  Record& operator()(const char* name, Value value) {
    fields[name] = nb::cast(std::move(value));
    return *this;
  }
};

inline std::vector<std::pair<double, double>> as_pairs(const std::vector<Bounds>& bounds) {
  std::vector<std::pair<double, double>> pairs;
  for (const auto [lower, upper] : bounds) pairs.emplace_back(lower, upper);
  return pairs;
}

inline nb::dict record_of(const ModelInfo& info) {
  Record r;
  r("parameter_names", info.parameter_names)("data_names", info.data_names);
  r("bounds", as_pairs(info.bounds))("feature", info.feature)("steps", info.steps);
  r("rows", info.rows)("discrete_values", info.discrete_values)("labels", info.labels);
  Names conditions;
  for (const Eigen::Index k : info.conditions) conditions.push_back(detail::at(info.data_names, k));
  r("conditions", conditions)("data_labels", info.data_labels);
  return r("noise_free", info.noise_free)("allow_missing", info.allow_missing).fields;
}

inline nb::dict record_of(const FitReport& report) {
  Record r;
  r("stop_reason", to_string(report.stop_reason))("rows", report.rows);
  r("held_out_rows", report.held_out_rows)("dropped_rows", report.dropped_rows);
  return r("held_out_score", report.held_out_score)("warnings", report.warnings).fields;
}

inline nb::dict record_of(const BlendInfo& blend) {
  Record r;
  r("weight", blend.weight)("trials_weight", blend.trials_weight)("gain", blend.gain);
  return r("columns", blend.columns)("of_estimates", blend.of_estimates).fields;
}

inline nb::dict record_of(const ObservationCheck& check, const Names& names) {
  Names columns;
  for (const Eigen::Index k : check.columns) columns.push_back(detail::at(names, k));
  return Record()("typical", check.typical)("columns", columns)("message", check.message).fields;
}

inline nb::dict record_of(const ParameterDiagnosis& parameter) {
  Record r;
  r("name", parameter.name)("verdict", to_string(parameter.verdict));
  r("coverage_90", parameter.coverage_90)("contraction", parameter.contraction);
  r("information", parameter.information)("recovery", parameter.recovery);
  return r("values", parameter.values)("confusion", parameter.confusion).fields;
}

inline nb::dict record_of(const Diagnosis& diagnosis) {
  Names findings;
  for (const Finding& finding : diagnosis.findings) findings.push_back(finding.message);
  nb::list parameters;
  for (const ParameterDiagnosis& each : diagnosis.parameters) {
    if (!each.constant) parameters.append(record_of(each));
  }
  Record figures;
  figures("ranks", plot::ranks(diagnosis).svg())("coverage", plot::coverage(diagnosis).svg());
  figures("joint_coverage", plot::joint_coverage(diagnosis).svg());
  figures("recovery", plot::recovery(diagnosis).svg());
  Record r;
  r("verdict", to_string(diagnosis.verdict))("summary", diagnosis.summary)("findings", findings);
  r("rows", diagnosis.rows)("resolution", diagnosis.resolution);
  return r("parameters", parameters)("figures", figures.fields).fields;
}

inline nb::dict record_of(const PosteriorVerdict& verdict) {
  nb::list warnings;
  for (const Warning& warning : verdict.warnings) {
    Record r;
    r("code", warning.code)("columns", warning.columns)("figures", warning.figures);
    warnings.append(r("text", warning.text).fields);
  }
  Record r;
  r("accuracy", to_string(verdict.accuracy))("error", verdict.error)("fit", to_string(verdict.fit));
  return r("warnings", warnings).fields;
}

inline nb::dict record_of(const InferReport& report, const Names& parameters, const Names& data) {
  nb::list rounds;
  for (const RoundReport& round : report.rounds) {
    Record r;
    r("simulations", round.simulations)("failed", round.failed)("shift", round.shift);
    rounds.append(r.fields);
  }
  Record r;
  r("warnings", report.warnings)("notes", report.notes)("rounds", rounds);
  r("effective_size", report.effective_size)("coverage", report.coverage);
  r("predictive", report.predictive)("predictive_check", record_of(report.predictive_check, data));
  r("verdict", record_of(report.verdict))("r_hats", report.r_hats);
  r("effective_sizes", report.effective_sizes)("divergences", report.divergences);
  r("row_log_likelihoods", report.row_log_likelihoods)("row_surprises", report.row_surprises);
  r("tail_effective_sizes", report.tail_effective_sizes);
  r("depth_limit_hits", report.depth_limit_hits)("sample_stats", report.sample_stats);
  r("log_evidence", report.log_evidence)("log_evidence_error", report.log_evidence_error);
  r("replicates", report.replicates);
  const bool drawn = !report.rounds.empty() && report.rounds.back().draws.size() > 0;
  return r("figure", drawn ? plot::rounds(report, parameters).svg() : "").fields;
}

}  // namespace condflow::python
