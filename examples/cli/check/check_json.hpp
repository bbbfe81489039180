#pragma once

#include <Eigen/Core>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "check/check_result.hpp"

namespace condflow::cli {

using Json = nlohmann::ordered_json;

inline Json curve_json(const std::optional<CalibrationCurve>& curve) {
  if (!curve) return nullptr;
  const auto list = [](const Eigen::VectorXd& values) {
    return std::vector<double>(values.begin(), values.end());
  };
  return {{"verdict", to_string(curve->verdict)}, {"error", curve->error},
          {"expected", list(curve->expected)},    {"observed", list(curve->observed)},
          {"lower", list(curve->lower)},          {"upper", list(curve->upper)}};
}

inline Json parameter_json(const ParameterDiagnosis& parameter) {
  if (parameter.constant) return {{"name", parameter.name}, {"constant", true}};
  Json confusion = Json::array();
  for (const auto& row : parameter.confusion.rowwise()) {
    confusion.push_back(std::vector<int>(row.begin(), row.end()));
  }
  return {{"name", parameter.name},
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
          {"confusion", confusion}};
}

inline std::vector<std::string> names_at(const std::vector<std::string>& names,
                                         const std::vector<Eigen::Index>& columns) {
  std::vector<std::string> chosen;
  chosen.reserve(columns.size());
  for (const Eigen::Index column : columns) chosen.push_back(detail::at(names, column));
  return chosen;
}

inline Json observation_json(const CheckResult& result, const ModelInfo& model) {
  if (!result.given) return nullptr;
  const ObservationCheck& check = result.given->check;
  return {{"typical", check.typical},
          {"columns", names_at(model.data_names, check.columns)},
          {"message", check.message}};
}

inline std::string json_text(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n";
}

inline std::string check_json(const CheckResult& result, const ModelInfo& model) {
  const Diagnosis& diagnosis = result.diagnosis;
  Json findings = Json::array();
  for (const Finding& finding : diagnosis.findings) {
    findings.push_back({{"flaw", to_string(finding.flaw)},
                        {"verdict", to_string(finding.verdict)},
                        {"parameters", names_at(model.parameter_names, finding.parameters)},
                        {"error", finding.error},
                        {"message", finding.message}});
  }
  Json parameters = Json::array();
  for (const auto& parameter : diagnosis.parameters)
    parameters.push_back(parameter_json(parameter));
  const Json all{{"verdict", to_string(diagnosis.verdict)},
                 {"summary", diagnosis.summary},
                 {"findings", findings},
                 {"advice", result.advice},
                 {"warnings", result.warnings},
                 {"rows", diagnosis.rows},
                 {"dropped_rows", diagnosis.dropped_rows},
                 {"training_rows", result.training_rows},
                 {"resolution", diagnosis.resolution},
                 {"observation", observation_json(result, model)},
                 {"parameters", parameters},
                 {"coverage", curve_json(diagnosis.coverage)},
                 {"tarp", curve_json(diagnosis.tarp)},
                 {"pairs", curve_json(diagnosis.pairs)}};
  return json_text(all);
}

}  // namespace condflow::cli
