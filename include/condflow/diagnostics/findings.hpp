#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "condflow/detail/wording.hpp"
#include "condflow/diagnostics/bands.hpp"
#include "condflow/diagnostics/diagnosis.hpp"

// Names the flaw behind a curve that left its band, and puts it in words.
namespace condflow::detail {

/// Orders curves, or findings.
inline constexpr auto worse = [](const auto& a, const auto& b) {
  return a.verdict != b.verdict ? a.verdict > b.verdict : a.error > b.error;
};

inline Index worst_level(const CalibrationCurve& curve) {
  Index level = 0;
  (curve.observed - curve.expected).cwiseAbs().maxCoeff(&level);
  return level;
}

inline double parameter_error(const ParameterDiagnosis& parameter) {
  return std::max(parameter.ranks.error, parameter.coverage.error);
}

/// By how much more often than stated the sets of level k hold the truth.
inline double excess(const CalibrationCurve& curve, Index k) {
  return curve.observed(k) - curve.expected(k);
}

/// Too narrow if the sets hold the truth too seldom, and too wide if too often. Where the 90% sets
/// err the other way, no one width would mend it.
inline Flaw width_flaw(const CalibrationCurve& coverage) {
  const double worst = excess(coverage, worst_level(coverage));
  if (worst * excess(coverage, level_count * 9 / 10) < 0) return Flaw::wrong_shape;
  return worst < 0 ? Flaw::too_narrow : Flaw::too_wide;
}

/// "90% `sets` hold the truth 71% of the time", at the round level that best shows the worst error.
inline std::string coverage_words(const CalibrationCurve& curve, const std::string& sets) {
  const auto error = [&](Index k) { return excess(curve, k) * excess(curve, worst_level(curve)); };
  constexpr Index tenth = level_count / 10;
  Index shown = tenth;
  for (Index k = tenth; k < level_count; k += tenth) {
    if (error(k) >= error(shown)) shown = k;
  }
  constexpr double nearly = 0.6;
  // The level that people know best, if it shows the error nearly as well.
  if (error(9 * tenth) >= nearly * error(shown)) shown = 9 * tenth;
  return as_percent(curve.expected(shown)) + " " + sets + " hold the truth " +
         as_percent(curve.observed(shown)) + " of the time.";
}

/// A shift moves the truth to one side of the median. A wrong width changes what central intervals
/// hold, and leaves the median alone. Where neither explains the ranks, the shape is wrong.
inline Finding parameter_finding(const ParameterDiagnosis& parameter, Index column) {
  const double below_median = parameter.ranks.observed(level_count / 2);
  const double shift = std::abs(below_median - 0.5);
  const double width = parameter.coverage.error;
  Finding finding{Flaw::wrong_shape, parameter.verdict, {column}, parameter_error(parameter), ""};
  constexpr double most_of = 0.7;       // the error, for a flaw to name it
  constexpr double large_shift = 0.35;  // about one standard deviation
  // A large shift also empties the intervals, while the measure of a shift stops at a half.
  if (shift >= most_of * finding.error || shift > large_shift) {
    finding.flaw = Flaw::shifted;
  } else if (width >= most_of * finding.error) {
    finding.flaw = width_flaw(parameter.coverage);
  }
  if (finding.flaw == Flaw::shifted) {
    finding.message = parameter.name + " is shifted " + (below_median > 0.5 ? "up" : "down") +
                      ": the truth lies below its median " + as_percent(below_median) +
                      " of the time, not 50%.";
  } else if (finding.flaw == Flaw::wrong_shape) {
    const Index level = worst_level(parameter.ranks);
    finding.message = parameter.name + " has the wrong shape: the truth lies below its " +
                      with_digits(100 * parameter.ranks.expected(level), 3) + "% quantile " +
                      as_percent(parameter.ranks.observed(level)) + " of the time.";
  } else {
    finding.message = parameter.name + " is " + std::string(to_string(finding.flaw)) + ": its " +
                      coverage_words(parameter.coverage, "intervals");
  }
  return finding;
}

/// A flaw of either parameter alone also shows in their sum and difference, so the correlation is
/// blamed only for an error well beyond theirs.
inline std::optional<Finding> correlation_finding(const Diagnosis& diagnosis, Index first,
                                                  Index second, double sign,
                                                  const CalibrationCurve& curve) {
  const ParameterDiagnosis& a = at(diagnosis.parameters, first);
  const ParameterDiagnosis& b = at(diagnosis.parameters, second);
  // Than the errors of its two parameters would explain.
  constexpr double clearly_more = 1.5;
  if (curve.verdict <= std::max(a.verdict, b.verdict) ||
      curve.error < clearly_more * std::max(parameter_error(a), parameter_error(b))) {
    return std::nullopt;
  }
  const bool too_low = (excess(curve, worst_level(curve)) < 0) == (sign > 0);
  return Finding{Flaw::wrongly_correlated,
                 curve.verdict,
                 {first, second},
                 curve.error,
                 a.name + " and " + b.name + " are wrongly correlated (too " +
                     (too_low ? "low" : "high") + "): for their scaled " +
                     (sign > 0 ? "sum, " : "difference, ") + coverage_words(curve, "intervals")};
}

/// A finding for the worst of the joint curves, if it is worse than all the findings so far.
inline void add_joint_finding(Diagnosis& diagnosis, const std::string& worst_pair) {
  Verdict explained = Verdict::calibrated;
  for (const Finding& finding : diagnosis.findings)
    explained = std::max(explained, finding.verdict);
  const auto add = [&](const CalibrationCurve& curve, Flaw flaw, const std::string& sets) {
    if (curve.verdict <= explained) return;
    explained = curve.verdict;
    const std::string fault =
        flaw == Flaw::wrong_shape ? "has the wrong shape" : "is " + std::string(to_string(flaw));
    diagnosis.findings.push_back(
        {flaw,
         curve.verdict,
         {},
         curve.error,
         "The joint posterior " + fault + ": " + coverage_words(curve, sets)});
  };
  if (diagnosis.coverage) {
    add(*diagnosis.coverage, width_flaw(*diagnosis.coverage), "regions of highest density");
  }
  if (diagnosis.pairs) {
    add(*diagnosis.pairs, width_flaw(*diagnosis.pairs), "intervals for " + worst_pair);
  }
  add(diagnosis.tarp, Flaw::wrong_shape, "balls around random points");
}

/// "too narrow (a and b) and shifted (c)", for the findings that have the given verdict.
inline std::string flaws_in_words(const Diagnosis& diagnosis, Verdict verdict) {
  std::set<Flaw> listed;
  std::vector<std::string> phrases;
  for (const Finding& first : diagnosis.findings) {
    const Flaw flaw = first.flaw;
    if (first.verdict != verdict || !listed.insert(flaw).second) continue;
    std::vector<std::string> places;
    for (const Finding& finding : diagnosis.findings) {
      if (finding.verdict != verdict || finding.flaw != flaw) continue;
      std::string place;
      for (const Index j : finding.parameters) {
        place += (place.empty() ? "" : " with ") + at(diagnosis.parameters, j).name;
      }
      places.push_back(finding.parameters.empty() ? "as a whole" : place);
    }
    phrases.push_back((flaw == Flaw::wrong_shape ? "of the " : "") + std::string(to_string(flaw)) +
                      " (" + as_list(places, 4) + ")");
  }
  return as_list(phrases);
}

inline std::string verdict_in_words(const Diagnosis& diagnosis) {
  const std::string flaws = flaws_in_words(diagnosis, diagnosis.verdict);
  switch (diagnosis.verdict) {
    case Verdict::calibrated:
      return "Calibrated: the posterior's intervals hold the truth as often as they claim.";
    case Verdict::slightly_off:
      return "Nearly calibrated: the posterior is " + flaws + ", but only slightly.";
    case Verdict::uninformative:
      return "Calibrated but uninformative: the data taught nothing about any one parameter, so "
             "the model only returns the prior.";
    case Verdict::miscalibrated:
      break;
  }
  return "Miscalibrated: the posterior is " + flaws + ".";
}

/// Sets the overall verdict and its summary, from the findings and the parameters.
inline void conclude(Diagnosis& diagnosis) {
  std::stable_sort(diagnosis.findings.begin(), diagnosis.findings.end(), worse);
  if (!diagnosis.findings.empty()) diagnosis.verdict = diagnosis.findings.front().verdict;
  std::vector<std::string> untaught;
  bool taught = false;
  for (const ParameterDiagnosis& parameter : diagnosis.parameters) {
    taught = taught || parameter.informative;
    if (!parameter.informative && !parameter.constant) untaught.push_back(parameter.name);
  }
  if (!taught) diagnosis.verdict = std::max(diagnosis.verdict, Verdict::uninformative);
  diagnosis.summary = verdict_in_words(diagnosis);
  if (!untaught.empty() && diagnosis.verdict != Verdict::uninformative) {
    diagnosis.summary += " The data taught next to nothing about " + as_list(untaught) + ".";
  }
  if (is_coarse(diagnosis) && diagnosis.verdict != Verdict::miscalibrated) {
    diagnosis.summary +=
        " With only " + std::to_string(diagnosis.rows) + " simulations, errors of up to " +
        with_decimals(100 * diagnosis.resolution, 0) + " percentage points could pass unseen.";
  }
}

}  // namespace condflow::detail
