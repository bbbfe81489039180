#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <vector>

#include "condflow/report/check_advice.hpp"
#include "condflow/report/confusion.hpp"

// The wording that the terminal and the page share, and the terminal's own.
namespace condflow::detail::reports {

/// The first few findings.
inline Names finding_lines(const Diagnosis& diagnosis) {
  constexpr std::size_t most = 6;
  Names lines;
  for (const Finding& finding : diagnosis.findings) {
    const bool slight = finding.verdict != Verdict::miscalibrated;
    lines.push_back(finding.message + (slight ? " This is slight." : ""));
  }
  if (lines.size() > most) {
    const std::size_t rest = lines.size() - most + 1;
    lines.resize(most);
    lines.back() = "And " + std::to_string(rest) + " more, which --json lists.";
  }
  return lines;
}

inline std::string parameter_status(const Diagnosis& diagnosis, Eigen::Index column) {
  const ParameterDiagnosis& parameter = at(diagnosis.parameters, column);
  if (parameter.constant) return "constant";
  for (const Finding& finding : diagnosis.findings) {
    if (finding.parameters != std::vector{column}) continue;
    const bool slight = finding.verdict != Verdict::miscalibrated;
    return std::string(to_string(finding.flaw)) + (slight ? ", slightly" : "");
  }
  return parameter.informative ? "calibrated" : "uninformative";
}

/// A header, then a row for each parameter.
inline std::vector<Names> parameter_rows(const Diagnosis& diagnosis) {
  std::vector<Names> rows{
      {"parameter", "90% coverage", "contraction", "information", "recovery", "on its own"}};
  for (Eigen::Index j = 0; j < std::ssize(diagnosis.parameters); ++j) {
    const ParameterDiagnosis& parameter = at(diagnosis.parameters, j);
    Names& row = rows.emplace_back(
        Names{parameter.name, as_percent(parameter.coverage_90),
              with_decimals(parameter.contraction, 2), with_decimals(parameter.information, 2),
              parameter.recovery < -9.99 ? "< -10" : with_decimals(parameter.recovery, 2),
              parameter_status(diagnosis, j)});
    if (parameter.constant) std::fill(row.begin() + 1, row.end() - 1, "-");
  }
  return rows;
}

}  // namespace condflow::detail::reports

CONDFLOW_INLINE std::string condflow::as_text(const CheckAccount& account) {
  using namespace detail::reports;
  if (!account.diagnosis) {
    std::string text = std::string(no_verdict) + "\n";
    for (const std::string& step : next_steps(account)) text += step + "\n";
    return text;
  }
  const Diagnosis& diagnosis = *account.diagnosis;
  std::string text = diagnosis.summary + "\n";
  for (const std::string& line : finding_lines(diagnosis)) text += "  " + line + "\n";
  if (account.observation && account.observation->typical) {
    text += as_sentence(account.observation->message) + "\n";
  }
  text += "\nOn " + checked_on(account) + ":\n" + aligned_text(parameter_rows(diagnosis)) +
          "Contraction and information run from 0, if the data say nothing, to 1.\nRecovery is the "
          "R-squared of the posterior mean.\n" +
          confusion_text(diagnosis) + "\nWhat to do next:\n";
  for (const std::string& step : next_steps(account)) text += "  " + step + "\n";
  return text;
}
