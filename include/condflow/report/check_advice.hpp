#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "condflow/detail/wording.hpp"
#include "condflow/report/accounts.hpp"
#include "condflow/report/text.hpp"

namespace condflow::detail::reports {

// What a check warns of, and what it advises.

inline constexpr const char* no_verdict = "No verdict: the model was fitted to these rows.";

inline bool observation_is_unusual(const CheckAccount& check) {
  return check.observation && !check.observation->typical;
}

inline std::string training_warning(const CheckAccount& check) {
  const Index examples = check.model.example_x.rows();
  const std::string share = with_digits(100 * real(check.training_rows) / real(examples), 3);
  return (check.training_rows == examples
              ? "This is the training table, or includes it."
              : "This table holds about " + share + "% of the training table.") +
         " A model does better on rows that it learnt from, so a verdict can be wrong either way. "
         "Check on new simulations.";
}

inline Names warnings_of(const CheckAccount& check) {
  Names warnings;
  if (check.training_rows > 0) warnings.push_back(training_warning(check));
  if (observation_is_unusual(check)) warnings.push_back(as_sentence(check.observation->message));
  if (check.diagnosis && check.diagnosis->dropped_rows > 0) {
    const Index dropped = check.diagnosis->dropped_rows;
    warnings.push_back(
        "Left out " +
        (check.of_design
             ? counted(dropped, "simulated table") + " with values that the model cannot take."
             : counted(dropped, "failed simulation") + " with missing or infinite values."));
  }
  if (check.model.focus) {
    warnings.emplace_back(
        "The fit was focused on one observation, but this check covers the whole prior.");
  }
  warnings.insert(warnings.end(), check.draws.warnings.begin(), check.draws.warnings.end());
  return warnings;
}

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

inline std::string design_advice(const Diagnosis& diagnosis) {
  if (diagnosis.verdict == Verdict::miscalibrated)
    return "Do not use this model for this design. Make sure that the simulator is the one that it "
           "was learnt from; if it is, learn it again on this design, with more simulations.";
  return "If a parameter that matters to you has a low contraction, try a design with more rows or "
         "other conditions. To find smaller errors of coverage, check more tables.";
}

/// Such as "200 simulations".
inline std::string checked_on(const CheckAccount& check) {
  return counted(check.diagnosis->rows, check.of_design ? "simulated table" : "simulation");
}

/// What to do next, the most pressing first.
inline std::vector<std::string> next_steps(const CheckAccount& result) {
  std::vector<std::string> steps;
  if (result.training_rows > 0) {
    steps.emplace_back("Run new simulations with another seed, and check again on those.");
  }
  if (!result.diagnosis) return steps;
  const Diagnosis& diagnosis = *result.diagnosis;
  if (result.of_design) return {design_advice(diagnosis)};
  if (observation_is_unusual(result)) {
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
  } else if (is_coarse(diagnosis)) {
    steps.emplace_back("Check again on 1000 simulations or more before you rely on the model.");
  } else if (steps.empty()) {
    steps.emplace_back("Use the model. To draw from its posterior, run condflow sample.");
    if (diagnosis.verdict == Verdict::slightly_off) {
      steps.emplace_back("If a few percentage points matter, fit again with more simulations.");
    }
    if (!result.observation) {
      steps.emplace_back(
          "The verdict holds for data like the simulations. Add --given to test whether yours "
          "are.");
    }
  }
  return steps;
}

}  // namespace condflow::detail::reports
