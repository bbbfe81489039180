#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "check/check_command.hpp"
#include "condflow/diagnostics.hpp"
#include "condflow/model_info.hpp"
#include "condflow/report.hpp"

namespace condflow::cli {

struct GivenResult {
  ObservationCheck check;
  Eigen::MatrixXd draws;
};

/// All that `condflow check` reports, whether as text, JSON or a page.
struct CheckResult {
  CheckArguments arguments;
  FitReport fit;
  Diagnosis diagnosis;
  /// How many of the model's example rows the table holds.
  Eigen::Index training_rows = 0;
  std::optional<GivenResult> given{};
  std::vector<std::string> warnings{};
  std::vector<std::string> advice{};
};

inline std::string advice_for(Flaw flaw) {
  switch (flaw) {
    case Flaw::too_narrow:
      return "The model is overconfident: its intervals leave out values that the data allow. Too "
             "few simulations, or a table with more noise than the fit saw, can cause that.";
    case Flaw::too_wide:
      return "Intervals that are too wide are cautious, but they waste what the data know. Fewer, "
             "more telling data columns can sharpen them.";
    case Flaw::shifted:
      return "A shift biases the estimates. Look for a change of prior, simulator or units between "
             "the two tables.";
    case Flaw::wrongly_correlated:
      return "A wrong correlation spoils whatever you compute from both parameters. Fitting the "
             "combination that the data pin down, such as their ratio, often helps.";
    case Flaw::wrong_shape:
      break;
  }
  return "A wrong shape often comes from an edge of the prior, or from several modes. Give the "
         "prior's limits with --bounds, or fit with --two-way.";
}

/// What to do next, the most pressing first.
inline std::vector<std::string> next_steps(const CheckResult& result) {
  const Diagnosis& diagnosis = result.diagnosis;
  std::vector<std::string> steps;
  if (result.training_rows > 0) {
    steps.emplace_back("Run new simulations with another seed, and check again on those.");
  }
  const bool unusual = result.given && !result.given->check.typical;
  if (unusual) {
    steps.emplace_back(
        "Do not use the posterior for this observation. Check its units; then widen the prior, or "
        "improve the simulator, until the simulations cover it.");
  }
  if (diagnosis.verdict == Verdict::miscalibrated) {
    steps.emplace_back(
        "Do not rely on this model. Make sure that the table comes from the same prior and "
        "simulator as the fit; if it does, fit again with more simulations.");
    for (const Finding& finding : diagnosis.findings) {
      const std::string step = advice_for(finding.flaw);
      const bool said = std::find(steps.begin(), steps.end(), step) != steps.end();
      if (finding.verdict == Verdict::miscalibrated && !said) steps.push_back(step);
    }
  } else if (diagnosis.verdict == Verdict::uninformative) {
    steps.emplace_back(
        "Make sure that each row's data were simulated from that row's parameters. If they were, "
        "record data that depend on the parameters more, or fit again with more simulations.");
  } else if (diagnosis.resolution > 0.1) {
    steps.emplace_back("Check again on 1000 simulations or more before you rely on the model.");
  } else if (steps.empty()) {
    steps.emplace_back("Use the model. To draw from its posterior, run condflow sample.");
    if (diagnosis.verdict == Verdict::slightly_off) {
      steps.emplace_back("If a few percentage points matter, fit again with more simulations.");
    }
    if (!result.given) {
      steps.emplace_back(
          "The verdict holds for data like the simulations. Add --given to test whether yours "
          "are.");
    }
  }
  return steps;
}

}  // namespace condflow::cli
