#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "check/html.hpp"
#include "condflow/infer.hpp"
#include "condflow/plot/corner.hpp"
#include "condflow/plot/inference.hpp"
#include "query/discrete_summary.hpp"

// What `condflow infer` says of its result, on the terminal and as a page.

namespace condflow::cli {

/// A header, then a row for each round.
inline std::vector<Names> round_rows(const InferReport& report) {
  std::vector<Names> rows{{"round", "simulations", "failed", "moved the posterior by"}};
  for (const RoundReport& round : report.rounds) {
    rows.push_back({std::to_string(rows.size()), std::to_string(round.simulations),
                    std::to_string(round.failed),
                    std::isnan(round.shift) ? "-" : detail::with_decimals(round.shift, 2) + " sd"});
  }
  return rows;
}

inline std::string coverage_sentence(const InferReport& report) {
  if (report.coverage_rows == 0)
    return "There were no held-out simulations to check the intervals on.";
  const std::string least = detail::as_percent(report.coverage.minCoeff());
  const std::string most = detail::as_percent(report.coverage.maxCoeff());
  return "On " + counted(report.coverage_rows, "held-out simulation") +
         " near the observation, 90% intervals held the truth " + least +
         (least == most ? "" : " to " + most) + " of the time.";
}

inline std::string predictive_sentence(const InferReport& report) {
  return report.predictive_check.typical
             ? "Simulations from the posterior look like the observation."
             : "Simulations from the posterior do not look like the observation.";
}

inline std::string verdict_sentence(const InferReport& report) {
  return report.warnings.empty()
             ? "The posterior passed every check."
             : "Do not rely on this posterior before you have read the " +
                   std::string(report.warnings.size() > 1 ? "warnings." : "warning.");
}

inline std::string infer_text(const Inference<>& result) {
  const InferReport& report = result.report;
  return aligned_text(round_rows(report)) + "Posterior, from " +
         counted(result.draws.rows(), "draw") + " worth " +
         std::to_string(std::lround(report.effective_size)) + " independent ones:\n" +
         posterior_summary(result.draws, result.model.info(), std::nullopt) +
         coverage_sentence(report) + "\n" + predictive_sentence(report) + "\n" +
         verdict_sentence(report) + "\n";
}

inline std::string posterior_section(const Inference<>& result) {
  constexpr Eigen::Index most_drawn = 8;  // More would be wider than the page.
  const ModelInfo& model = result.model.info();
  const Eigen::Index drawn = std::min(result.draws.cols(), most_drawn);
  const auto first = [drawn](auto items) {
    items.resize(static_cast<std::size_t>(drawn));
    return items;
  };
  std::string words = "From " + counted(result.draws.rows(), "draw") + ".";
  if (drawn > 1) words += " The outlines hold 50% and 90% of them.";
  if (drawn < result.draws.cols())
    words += " The picture shows the first " + counted(drawn, "parameter") + ".";
  std::string markup;
  for (const auto& rows : posterior_tables(result.draws, model, std::nullopt))
    markup += html::table(rows);
  return html::section(
      "The posterior", words,
      markup + html::figure(plot::corner(result.draws.leftCols(drawn),
                                         {.names = first(model.parameter_names),
                                          .discrete_values = first(model.discrete_values)})));
}

inline std::string infer_page(const Inference<>& result, const Eigen::MatrixXd& observed) {
  const InferReport& report = result.report;
  const ModelInfo& model = result.model.info();
  std::string header = html::text("h1", verdict_sentence(report));
  for (const std::string& warning : report.warnings) header += html::text("p", warning, "warning");
  header += html::list("ul", {coverage_sentence(report), predictive_sentence(report)});
  const std::string kind = report.warnings.empty()           ? "good"
                           : report.predictive_check.typical ? "doubtful"
                                                             : "bad";
  return html::page(
      "condflow infer",
      html::element("header", header, kind) + posterior_section(result) +
          html::section(
              "Can the simulator reproduce the observation?",
              "These are the data of " + counted(report.predictive.rows(), "simulation") +
                  " whose parameters the posterior favours. About nine in ten observed "
                  "values should lie among the central 90% of them.",
              html::figure(plot::predictive(report.predictive, observed, model.data_names))) +
          html::section("Has the posterior settled?",
                        "Each round simulates near the posterior so far. If the intervals still "
                        "change at the right, a larger budget would improve them.",
                        html::table(round_rows(report)) +
                            (report.rounds.size() > 1
                                 ? html::figure(plot::rounds(report, model.parameter_names))
                                 : "")));
}

}  // namespace condflow::cli
