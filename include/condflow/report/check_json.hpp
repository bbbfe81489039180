#pragma once

#include <Eigen/Core>
#include <optional>
#include <string>
#include <vector>

#include "condflow/report/check_advice.hpp"
#include "condflow/report/json.hpp"

namespace condflow::detail::reports {

inline Json curve_json(const std::optional<CalibrationCurve>& curve) {
  if (!curve) return {};
  return Json::object({{"verdict", to_string(curve->verdict)},
                       {"error", curve->error},
                       {"expected", Json::list(curve->expected)},
                       {"observed", Json::list(curve->observed)},
                       {"lower", Json::list(curve->lower)},
                       {"upper", Json::list(curve->upper)}});
}

inline Json parameter_json(const ParameterDiagnosis& parameter) {
  if (parameter.constant) return Json::object({{"name", parameter.name}, {"constant", true}});
  std::vector<Json> confusion;
  for (const auto& row : parameter.confusion.rowwise()) {
    confusion.push_back(Json::list(row));
  }
  return Json::object({{"name", parameter.name},
                       {"constant", false},
                       {"verdict", to_string(parameter.verdict)},
                       {"coverage_90", parameter.coverage_90},
                       {"contraction", parameter.contraction},
                       {"information", parameter.information},
                       {"informative", parameter.informative},
                       {"recovery", parameter.recovery},
                       {"ranks", curve_json(parameter.ranks)},
                       {"coverage", curve_json(parameter.coverage)},
                       {"values", parameter.values},
                       {"confusion", confusion}});
}

inline Json observation_json(const CheckAccount& result) {
  if (!result.observation) return {};
  const ObservationCheck& check = *result.observation;
  return Json::object({{"typical", check.typical},
                       {"columns", names_at(result.model.data_names, check.columns)},
                       {"message", check.message}});
}

inline Json check_json(const CheckAccount& result) {
  if (!result.diagnosis) {
    return Json::object({{"verdict", Json()},
                         {"summary", no_verdict},
                         {"advice", next_steps(result)},
                         {"warnings", warnings_of(result)},
                         {"training_rows", result.training_rows},
                         {"observation", observation_json(result)}});
  }
  const Diagnosis& diagnosis = *result.diagnosis;
  std::vector<Json> findings;
  for (const Finding& finding : diagnosis.findings) {
    findings.push_back(
        Json::object({{"flaw", to_string(finding.flaw)},
                      {"verdict", to_string(finding.verdict)},
                      {"parameters", names_at(result.model.parameter_names, finding.parameters)},
                      {"error", finding.error},
                      {"message", finding.message}}));
  }
  std::vector<Json> parameters;
  for (const auto& parameter : diagnosis.parameters)
    parameters.push_back(parameter_json(parameter));
  return Json::object({{"verdict", to_string(diagnosis.verdict)},
                       {"summary", diagnosis.summary},
                       {"findings", findings},
                       {"advice", next_steps(result)},
                       {"warnings", warnings_of(result)},
                       {"rows", diagnosis.rows},
                       {"dropped_rows", diagnosis.dropped_rows},
                       {"training_rows", result.training_rows},
                       {"resolution", diagnosis.resolution},
                       {"observation", observation_json(result)},
                       {"parameters", parameters},
                       {"coverage", curve_json(diagnosis.coverage)},
                       {"tarp", curve_json(diagnosis.tarp)},
                       {"pairs", curve_json(diagnosis.pairs)}});
}

}  // namespace condflow::detail::reports
