#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/assessment.hpp"
#include "condflow/report/estimates.hpp"

// The wording of `infer` that the terminal and the page share, and the terminal's own.

namespace condflow::detail::reports {

inline std::string headline(const PosteriorVerdict& verdict) {
  if (verdict.accuracy == Grade::doubtful) return "Do not rely on these estimates yet.";
  if (verdict.accuracy == Grade::unchecked) return "These estimates could not be checked.";
  if (verdict.fit == Grade::doubtful)
    return "The draws match the model's posterior, but the model does not fit the data.";
  return verdict.fit == Grade::good
             ? "The draws match the model's posterior, and the model fits the data."
             : "The draws match the model's posterior.";
}

inline std::string accuracy_line(const PosteriorVerdict& verdict) {
  const std::string grade = "Accuracy: " + std::string(to_string(verdict.accuracy)) + ". ";
  if (!verdict.error)
    return grade + "It is not known how far the draws are from this model's posterior.";
  return grade + "The worst parameter's mean may be off by about " +
         with_digits(*verdict.error, 2) + " of its standard deviations.";
}

inline std::string fit_line(const PosteriorVerdict& verdict) {
  const std::string grade = "Fit: " + std::string(to_string(verdict.fit)) + ". ";
  if (verdict.fit == Grade::good)
    return grade + "Simulations from the posterior look like the data.";
  if (verdict.fit == Grade::doubtful)
    return grade + "Simulations from the posterior do not look like the data.";
  return grade + (verdict.accuracy == Grade::good
                      ? "The data were not compared with simulations."
                      : "Only an accurate posterior can test the model.");
}

/// A header, then a row for each round.
inline std::vector<Names> round_rows(const InferReport& report) {
  std::vector<Names> rows{{"round", "simulations", "failed", "moved the posterior by"}};
  for (const RoundReport& round : report.rounds) {
    rows.push_back({std::to_string(rows.size()), std::to_string(round.simulations),
                    std::to_string(round.failed),
                    std::isnan(round.shift) ? "-" : with_decimals(round.shift, 2) + " sd"});
  }
  return rows;
}

inline std::string draws_phrase(const StudyInference& result) {
  return counted(result.draws.rows(), "draw") + " worth " +
         with_decimals(result.report.effective_size, 0) + " independent ones";
}

/// What the checks measured, as far as they ran.
inline Names check_lines(const StudyInference& result) {
  const InferReport& report = result.report;
  Names lines;
  if (report.coverage_rows > 0 && report.coverage.size() > 0) {
    const std::string least = as_percent(report.coverage.minCoeff());
    const std::string most = as_percent(report.coverage.maxCoeff());
    lines.push_back("On " + counted(report.coverage_rows, "held-out simulation") +
                    " near the observation, 90% intervals held the truth " + least +
                    (least == most ? "" : " to " + most) + " of the time.");
  }
  if (const SortedValues r_hats(report.r_hats); r_hats.size() > 0) {
    lines.push_back("Over " + counted(result.chains, "chain") + ", the largest R-hat is " +
                    with_decimals(r_hats.highest(), 2) + ", with " +
                    counted(report.divergences, "divergence") + ".");
  }
  if (report.log_evidence && report.log_evidence_error) {
    lines.push_back("The log evidence is " + with_decimals(*report.log_evidence, 1) +
                    ", with a standard error of " + with_digits(*report.log_evidence_error, 2) +
                    ".");
  }
  return lines;
}

/// The first, the middle and the last value of each hidden column.
inline std::string folded_hidden(const StudyInference& result) {
  std::string text;
  for (const auto& [name, by_row] : hidden_columns(result)) {
    const Index first = by_row.begin()->second;
    const Index count = std::ssize(by_row);
    const bool folded = count > 3;
    text += tidy(name) + (folded ? ", in the first, the middle and the last of " : ", in ") +
            counted(count, "unobserved row") + ":\n" +
            aligned_text(estimate_rows(
                result, folded ? std::vector{first, first + count / 2, first + count - 1}
                               : index_range(first, count)));
  }
  return text;
}

/// Each family's lowest, middle and highest group.
inline std::string folded_groups(const StudyInference& result) {
  std::string text;
  for (const Family& family : families_of(result)) {
    const std::vector<Index>& all = family.columns;
    const std::vector<Index> few{all.front(), all[all.size() / 2], all.back()};
    const bool folded = all.size() > few.size();
    text += tidy(family.name) +
            (folded ? ", in the lowest, the middle and the highest of " : ", in ") +
            counted(all.size(), "group") + ":\n" +
            aligned_text(estimate_rows(result, folded ? few : all));
  }
  return text;
}

}  // namespace condflow::detail::reports

CONDFLOW_INLINE std::string condflow::as_text(const PosteriorVerdict& verdict) {
  using namespace detail::reports;
  return accuracy_line(verdict) + "\n" + fit_line(verdict) + "\n" + headline(verdict) + "\n";
}

CONDFLOW_INLINE std::string condflow::as_text(const InferAccount& account) {
  using namespace detail::reports;
  const StudyInference& result = checked(account).result;
  std::string tables;
  for (const auto& rows : population_tables(result))
    tables += (tables.empty() ? "" : "\n") + aligned_text(rows);
  std::string text = result.report.rounds.empty() ? "" : aligned_text(round_rows(result.report));
  text += "Posterior, from " + draws_phrase(result) + ":\n" + tables + folded_groups(result) +
          folded_hidden(result);
  for (const std::string& line : check_lines(result)) text += line + "\n";
  return text + as_text(result.report.verdict);
}
