#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <string>

#include "condflow/diagnostics/findings.hpp"
#include "condflow/plot.hpp"
#include "condflow/report/check_text.hpp"
#include "condflow/report/html.hpp"
#include "condflow/report/posterior_tables.hpp"

namespace condflow::detail::reports {

inline std::string verdict_header(const CheckAccount& result) {
  const Diagnosis& diagnosis = *result.diagnosis;
  const bool doubtful = diagnosis.verdict == Verdict::uninformative ||
                        observation_is_unusual(result) || result.training_rows > 0 ||
                        is_coarse(diagnosis);
  std::string kind = doubtful ? "doubtful" : "good";
  if (diagnosis.verdict == Verdict::miscalibrated) kind = "bad";
  // The summary's first sentence is the headline.
  const std::string headline = verdict_in_words(diagnosis);
  std::string markup = html::text("h1", headline);
  if (diagnosis.summary != headline) {
    markup += html::text("p", diagnosis.summary.substr(headline.size() + 1));
  }
  markup += html::list("ul", finding_lines(diagnosis));
  for (const std::string& warning : warnings_of(result))
    markup += html::text("p", warning, "warning");
  markup += html::text("h2", "What to do next") + html::list("ol", next_steps(result));
  return html::element("header", markup, kind);
}

inline std::string observation_section(const CheckAccount& result) {
  if (!result.observation) return "";
  const ModelInfo& model = result.model;
  const MatrixXd& draws = result.draws.points;
  if (draws.size() == 0)
    return html::section("Your observation", as_sentence(result.observation->message), "");
  const Names& names = model.parameter_names;
  constexpr Eigen::Index most_drawn = 7;  // More would be wider than the page.
  const Eigen::Index drawn = std::min(draws.cols(), most_drawn);
  std::string words = as_sentence(result.observation->message) + " This is its posterior, from " +
                      counted(draws.rows(), "draw") + ".";
  if (drawn > 1) words += " The outlines hold 50% and 90% of them.";
  if (drawn < draws.cols()) {
    words += " The picture shows the first " + counted(drawn, "parameter") +
             "; condflow sample --plot draws them all.";
  }
  const plot::Figure corner =
      plot::corner(draws.leftCols(drawn), {.names = Names(names.begin(), names.begin() + drawn),
                                           .discrete_values = model.discrete_values,
                                           .value_labels = model.labels});
  std::string tables;
  for (const auto& rows : posterior_tables(draws, model, std::nullopt)) tables += html::table(rows);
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
      std::count_if(fit.learning_curve.begin(), fit.learning_curve.end(), has_score) > 1;
  std::string words = "The last fit used " + counted(fit.rows, "simulation") +
                      ". Why it ended: " + std::string(to_string(fit.stop_reason)) + ".";
  if (scored) words += " A training score that leaves the held-out one behind calls for more rows.";
  return html::section(
      "The fit", words,
      html::list("ul", fit.warnings) + (scored ? html::figure(plot::learning_curve(fit)) : ""));
}

inline std::string page_without_verdict(const CheckAccount& result) {
  std::string header = html::text("h1", no_verdict);
  for (const std::string& warning : warnings_of(result))
    header += html::text("p", warning, "warning");
  for (const std::string& step : next_steps(result)) header += html::text("p", step);
  return html::page("no verdict",
                    html::element("header", header, "doubtful") + observation_section(result));
}

}  // namespace condflow::detail::reports

CONDFLOW_INLINE std::string condflow::as_page(const CheckAccount& account) {
  using namespace detail::reports;
  if (!account.diagnosis) return page_without_verdict(account);
  const Diagnosis& diagnosis = *account.diagnosis;
  const std::string footer =
      "condflow checked " + account.model_name + " on " + checked_on(account) + " from " +
      account.table_name + ", with seed " + std::to_string(account.seed) +
      (account.of_design
           ? ". The true parameters came from the part of the prior in which the model was learnt."
           : ". The checks average over the prior, so they can miss an error at one rare "
             "observation.");
  return html::page(
      account.model_name + ": " + std::string(to_string(diagnosis.verdict)),
      verdict_header(account) + observation_section(account) + diagnosis_sections(diagnosis) +
          (account.of_design ? "" : fit_section(account.fit)) + html::text("footer", footer));
}
