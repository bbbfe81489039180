// Whether the model can produce a study's table, as `infer` reports it.
#pragma once

#include <algorithm>
#include <optional>

#include "condflow/detail/assessment.hpp"
#include "condflow/infer/report.hpp"
#include "condflow/study/misfit.hpp"

namespace condflow::detail {

/// Adds what the residuals show to the evidence, and to the report.
inline void check_fit(const StudyTable& table, const StudyLikelihood& likelihood,
                      StudyResiduals residuals, Assessment& assessment, InferReport& report) {
  const MatrixXd surprises = surprises_of(likelihood, residuals.places);
  const std::optional<Warning> stray = stray_row_warning(table, surprises);
  // One absurd row bends the posterior, and all the others then look odd as well.
  const bool lone = stray && stray->figures.at("rows") == 1;
  const std::optional<Warning> misfit =
      lone ? std::nullopt : MisfitSearch(table, residuals.places).warning();
  assessment.add(stray);
  assessment.add(misfit);
  report.row_surprises = surprises.rowwise().maxCoeff();
  report.predictive_check = {.typical = !stray && !misfit,
                             .columns = {},
                             .message = misfit  ? misfit->text
                                        : stray ? stray->text
                                                : "the observation looks like the simulations"};
  for (const auto& warning : {misfit, stray}) {
    for (const std::string& name : warning ? warning->columns : std::vector<std::string>()) {
      std::vector<Index>& columns = report.predictive_check.columns;
      if (std::count(columns.begin(), columns.end(), table.data.find(name)) == 0)
        columns.push_back(table.data.find(name));
    }
  }
  constexpr Index predictive_rows = 1000;
  for (const MatrixXd& replicate : residuals.replicates) {
    if (report.predictive.rows() < predictive_rows)
      report.predictive = stacked(report.predictive, replicate);
  }
  report.replicates = std::move(residuals.replicates);
}

}  // namespace condflow::detail
