#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <filesystem>
#include <string>

#include "check/check_text.hpp"
#include "check/html.hpp"
#include "condflow/plot.hpp"
#include "query/discrete_summary.hpp"
#include "system/path.hpp"

namespace condflow::cli {

inline std::string verdict_header(const CheckResult& result) {
  const Diagnosis& diagnosis = result.diagnosis;
  const bool unusual = result.given && !result.given->check.typical;
  const bool doubtful = diagnosis.verdict == Verdict::uninformative || unusual ||
                        result.training_rows > 0 || diagnosis.resolution > 0.1;
  std::string kind = doubtful ? "doubtful" : "good";
  if (diagnosis.verdict == Verdict::miscalibrated) kind = "bad";
  // The summary's first sentence is the headline.
  const std::string headline = detail::verdict_in_words(diagnosis);
  std::string markup = html::text("h1", headline);
  if (diagnosis.summary != headline) {
    markup += html::text("p", diagnosis.summary.substr(headline.size() + 1));
  }
  markup += html::list("ul", finding_lines(diagnosis));
  for (const std::string& warning : result.warnings) markup += html::text("p", warning, "warning");
  markup += html::text("h2", "What to do next") + html::list("ol", result.advice);
  return html::element("header", markup, kind);
}

inline std::string observation_section(const GivenResult& given, const ModelInfo& model) {
  const Names& names = model.parameter_names;
  constexpr Eigen::Index most_drawn = 7;  // More would be wider than the page.
  const Eigen::Index drawn = std::min(given.draws.cols(), most_drawn);
  std::string words = observation_sentence(given.check) + " This is its posterior, from " +
                      counted(given.draws.rows(), "draw") + ".";
  if (drawn > 1) words += " The outlines hold 50% and 90% of them.";
  if (drawn < given.draws.cols()) {
    words += " The picture shows the first " + counted(drawn, "parameter") +
             "; condflow sample --plot draws them all.";
  }
  const plot::Figure corner = plot::corner(given.draws.leftCols(drawn),
                                           {.names = Names(names.begin(), names.begin() + drawn),
                                            .discrete_values = model.discrete_values,
                                            .value_labels = model.labels});
  std::string tables;
  for (const auto& rows : posterior_tables(given.draws, model, std::nullopt))
    tables += html::table(rows);
  return html::section("Your observation", words, tables + html::figure(corner));
}

inline std::string confusion_sections(const Diagnosis& diagnosis) {
  std::string markup;
  for (const ParameterDiagnosis& parameter : diagnosis.parameters) {
    if (parameter.values.empty()) continue;
    markup += html::section("Can the data tell the values apart?", confusion_caption(parameter),
                            html::table(confusion_rows(parameter)));
  }
  return markup;
}

inline std::string diagnosis_sections(const Diagnosis& diagnosis) {
  return html::section(
             "The parameters",
             "Coverage is how often the central 90% interval held the truth. The next three run "
             "from 0, where the data taught nothing, to 1. Contraction is the share of the prior's "
             "variance that the data removed. Information also counts data that split the "
             "posterior into modes. Recovery is the R² of the posterior mean.",
             html::table(parameter_rows(diagnosis))) +
         confusion_sections(diagnosis) +
         html::section("Do the intervals hold the truth?",
                       "Each curve should follow the diagonal, inside the grey band. Below it the "
                       "intervals are too narrow, or miss; above it they are too wide.",
                       html::figure(plot::coverage(diagnosis))) +
         html::section("Does the truth rank like a draw?",
                       "Simulation-based calibration: each curve should stay in the grey band. A "
                       "hump means that the posterior lies too high, and a dip too low. A wave "
                       "that starts upward is too narrow; one that starts downward, too wide.",
                       html::figure(plot::ranks(diagnosis))) +
         html::section("Is the joint posterior right?",
                       "These test all the parameters together, and can fail where each passes "
                       "alone, as with a wrong correlation. Each should follow the diagonal.",
                       html::figure(plot::joint_coverage(diagnosis))) +
         html::section("What did the data teach?",
                       "Where the data pin a parameter down, the estimates follow the diagonal. A "
                       "flat cloud of long intervals means that they say little.",
                       html::figure(plot::recovery(diagnosis)));
}

inline std::string fit_section(const FitReport& fit) {
  const bool scored =
      std::count_if(fit.learning_curve.begin(), fit.learning_curve.end(), detail::has_score) > 1;
  std::string words = "The last fit used " + counted(fit.rows, "simulation") +
                      ". Why it ended: " + std::string(to_string(fit.stop_reason)) + ".";
  if (scored) words += " A training score that leaves the held-out one behind calls for more rows.";
  return html::section(
      "The fit", words,
      html::list("ul", fit.warnings) + (scored ? html::figure(plot::learning_curve(fit)) : ""));
}

inline std::string check_page(const CheckResult& result, const ModelInfo& model) {
  // A report is passed around, so it names the files but not their folders.
  const auto name = [](const std::string& path) {
    return path == "-" ? "standard input" : path_of(path).filename().string();
  };
  const Diagnosis& diagnosis = result.diagnosis;
  const std::string footer =
      "condflow checked " + name(result.arguments.model) + " on " +
      counted(diagnosis.rows, "simulation") + " from " + name(result.arguments.table) +
      ", with seed " + std::to_string(result.arguments.seed) +
      ". The checks average over the prior, so they can miss an error at one rare observation.";
  return html::page(
      name(result.arguments.model) + ": " + std::string(to_string(diagnosis.verdict)),
      verdict_header(result) + (result.given ? observation_section(*result.given, model) : "") +
          diagnosis_sections(diagnosis) + fit_section(result.fit) + html::text("footer", footer));
}

}  // namespace condflow::cli
