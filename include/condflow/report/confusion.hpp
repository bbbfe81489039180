#pragma once

#include <string>
#include <vector>

#include "condflow/detail/types.hpp"
#include "condflow/diagnostics/diagnosis.hpp"
#include "condflow/report/text.hpp"

namespace condflow::detail::reports {

inline std::string confusion_caption(const ParameterDiagnosis& parameter) {
  return "Confusion table of " + tidy(parameter.name) +
         ": a row for each true value, and a column for the most probable one.";
}

inline std::vector<Names> confusion_rows(const ParameterDiagnosis& parameter) {
  std::vector<Names> rows{{"true"}};
  for (Eigen::Index i = 0; i < parameter.confusion.rows(); ++i) {
    rows.front().push_back(at(parameter.values, i));
    Names& row = rows.emplace_back(Names{at(parameter.values, i)});
    for (const int count : parameter.confusion.row(i)) row.push_back(std::to_string(count));
  }
  return rows;
}

/// Empty without discrete parameters.
inline std::string confusion_text(const Diagnosis& diagnosis) {
  std::string text;
  for (const ParameterDiagnosis& parameter : diagnosis.parameters) {
    if (parameter.values.empty()) continue;
    text += "\n" + confusion_caption(parameter) + "\n" + aligned_text(confusion_rows(parameter));
  }
  return text;
}

}  // namespace condflow::detail::reports
