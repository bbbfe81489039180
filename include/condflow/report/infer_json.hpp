#pragma once

#include <string>
#include <vector>

#include "condflow/detail/version.hpp"
#include "condflow/report/infer_text.hpp"
#include "condflow/report/json.hpp"

namespace condflow::detail::reports {

inline Json::Members verdict_members(const PosteriorVerdict& verdict) {
  std::vector<Json> warnings;
  for (const Warning& warning : verdict.warnings) {
    warnings.push_back(Json::object(
        {{"code", warning.code},
         {"columns", warning.columns},
         {"figures", Json::object(Json::Members(warning.figures.begin(), warning.figures.end()))},
         {"text", warning.text}}));
  }
  return {{"accuracy", to_string(verdict.accuracy)},
          {"error", verdict.error.value_or(not_a_number)},
          {"fit", to_string(verdict.fit)},
          {"warnings", warnings}};
}

inline Json estimate_json(const StudyInference& result, Index column) {
  const InferReport& report = result.report;
  const Estimate e(result.draws.col(column));
  const Index level = level_of(result, column);
  const auto figure = [column](const VectorXd& all) {
    return column < all.size() ? all(column) : not_a_number;
  };
  return Json::object(
      {{"name", at(result.names, column)},
       {"group", level < 0 ? Json() : Json(at(result.levels, level))},
       {"mean", e.mean},
       {"sd", e.sd},
       {"q05", e.low},
       {"median", e.median},
       {"q95", e.high},
       {"coverage_90", report.coverage_rows > 0 ? figure(report.coverage) : not_a_number},
       {"r_hat", figure(report.r_hats)},
       {"effective_size", figure(report.effective_sizes)},
       {"tail_effective_size", figure(report.tail_effective_sizes)}});
}

}  // namespace condflow::detail::reports

CONDFLOW_INLINE std::string condflow::as_json(const InferAccount& account) {
  using namespace detail::reports;
  const StudyInference& result = checked(account).result;
  const InferReport& report = result.report;
  std::vector<Json> parameters;
  std::vector<Json> hidden;
  for (Eigen::Index k = 0; k < result.draws.cols(); ++k)
    (k < parameter_count(result) ? parameters : hidden).push_back(estimate_json(result, k));
  std::vector<Json> rounds;
  for (const RoundReport& round : report.rounds) {
    rounds.push_back(Json::object(
        {{"simulations", round.simulations}, {"failed", round.failed}, {"shift", round.shift}}));
  }
  Json::Members members = verdict_members(report.verdict);
  members.insert(members.end(),
                 {{"notes", report.notes},
                  {"parameters", parameters},
                  {"hidden", hidden},
                  {"log_evidence", report.log_evidence.value_or(detail::not_a_number)},
                  {"log_evidence_error", report.log_evidence_error.value_or(detail::not_a_number)},
                  {"draws", result.draws.rows()},
                  {"effective_size", report.effective_size},
                  {"divergences", report.divergences},
                  {"depth_limit_hits", report.depth_limit_hits},
                  {"simulations", detail::spent_in(report.rounds)},
                  {"rounds", rounds},
                  {"seed", account.seed},
                  {"version", detail::library_version}});
  return Json::object(members).line();
}
