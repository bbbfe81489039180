#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/version.hpp"
#include "condflow/report/data_sections.hpp"
#include "condflow/report/infer_text.hpp"

// The page of `infer`: the verdict, the estimates, the data against the model, and how it was made.

namespace condflow::detail::reports {

inline std::string verdict_section(const PosteriorVerdict& verdict) {
  std::string markup = html::text("h1", headline(verdict)) +
                       html::list("ul", {accuracy_line(verdict), fit_line(verdict)});
  for (const Warning& warning : verdict.warnings)
    markup += html::text("p", as_sentence(warning.text), "warning");
  const char* kind = verdict.fit == Grade::doubtful    ? "bad"
                     : verdict.accuracy == Grade::good ? "good"
                                                       : "doubtful";
  return html::element("header", markup, kind);
}

inline std::string pairs_part(Gallery& gallery, const StudyInference& result,
                              std::vector<Index> columns) {
  constexpr std::size_t most = 7;  // more would be wider than the page

  if (columns.size() < 2) return "";
  std::string words = "The outlines hold 50% and 90% of the draws.";
  if (columns.size() > most) {
    columns.resize(most);
    words += " These are the first " + counted(most, "parameter") + ".";
  }
  const std::string whole = gallery.figure("posterior in pairs", corner_figure(result, columns));
  std::string on_a_phone =
      html::text("p", "A wider screen shows all the pairs.");  // whose text would be tiny here
  for (std::size_t k = 1; k < columns.size(); k += 2)
    on_a_phone += html::figure(corner_figure(result, {columns[k - 1], columns[k]}));
  return html::text("h3", "In pairs") + html::text("p", words) +
         (columns.size() == 2
              ? whole
              : html::element("div", whole, "wide") + html::element("div", on_a_phone, "narrow"));
}

inline std::string estimates_section(Gallery& gallery, const StudyInference& result) {
  if (result.draws.rows() == 0) return html::section("The estimates", "There are no draws.", "");
  const std::vector<Index> population = population_of(result);
  std::string tables;
  for (const auto& rows : population_tables(result)) tables += html::table(rows);
  std::vector<plot::Figure> figures;
  Names rest;
  for (const Index k : population) {
    if (std::ssize(figures) < most_figures) {
      figures.push_back(marginal_figure(result, k));
    } else {
      rest.push_back(at(result.names, k));
    }
  }
  const std::string marginals = gallery.panels("posterior", figures);
  return html::section(
      "The estimates",
      "From " + draws_phrase(result) +
          ", rounded to their error. The 90% interval runs from 5% to 95%.",
      tables +
          html::text("p",
                     "The posterior is blue, with dashes at the ends of that interval. The prior "
                     "is grey: where it lies flat on the axis, it is far wider.") +
          marginals + not_drawn(rest, "for want of room") +
          pairs_part(gallery, result, population));
}

inline std::string groups_section(Gallery& gallery, const StudyInference& result) {
  if (result.draws.rows() == 0) return "";
  const std::vector<Family> families = families_of(result);
  Names shown;
  std::string markup;
  for (const Family& first : families) {
    if (is_among(shown, first.grouping)) continue;
    shown.push_back(first.grouping);
    std::vector<plot::Figure> figures;
    std::string tables;
    for (const Family& family : families) {
      if (family.grouping != first.grouping) continue;
      figures.push_back(family_figure(result, family));
      tables += html::folded(
          "The table of " + family.name + ", in " + counted(family.columns.size(), "group"),
          html::table(estimate_rows(result, family.columns)));
    }
    if (!first.grouping.empty()) markup += html::text("h3", "By " + first.grouping);
    markup += gallery.panels("groups", figures) + tables;
  }
  if (markup.empty()) return "";
  return html::section("The groups", "Each group's median and 90% interval, in order.", markup);
}

/// The shared parameters, and one group of each family.
inline std::string audit_part(Gallery& gallery, const StudyInference& result) {
  const MatrixXd& truths = result.report.audit_truths;
  if (truths.size() == 0) return "";
  std::vector<Index> columns = population_of(result);
  for (const Family& family : families_of(result))
    columns.push_back(family.columns[family.columns.size() / 2]);
  std::vector<plot::Figure> figures;
  for (const Index k : columns) {
    if (std::ssize(figures) < most_figures) figures.push_back(recovery_figure(result, k));
  }
  return html::text("h3", "The test on simulated tables") +
         html::text("p", "Each dot is one of " + counted(truths.rows(), "simulated table") +
                             " like yours, which the likelihood had not learnt from. The dots "
                             "should lie evenly about the line. "
                             "The band reaches two posterior standard deviations from it, and "
                             "should hold 95% of them, or more where the prior matters.") +
         gallery.panels("test", figures);
}

inline std::string checks_section(Gallery& gallery, const StudyInference& result) {
  const InferReport& report = result.report;
  Names lines = check_lines(result);
  for (const std::string& note : report.notes) lines.push_back(as_sentence(note));
  if (report.rounds.empty()) {
    return html::section("How it was computed", "A saved model gave the draws, with no simulator.",
                         html::list("ul", lines));
  }
  std::string rounds = html::table(round_rows(report));
  const Index size = parameter_count(result);
  const auto has_draws = [&](const RoundReport& round) {
    return round.draws.rows() > 0 && round.draws.cols() == size;
  };
  const auto fits = [&](const RoundReport& round) {
    return round.draws.rows() == 0 || has_draws(round);
  };
  if (report.rounds.size() > 1 && has_draws(report.rounds.back()) &&
      std::all_of(report.rounds.begin(), report.rounds.end(), fits)) {
    rounds +=
        html::text("p",
                   "If the intervals still change in the last rounds, a larger budget would "
                   "improve them.") +
        gallery.figure("rounds",
                       plot::rounds(report, {result.names.begin(), result.names.begin() + size}));
  }
  return html::section(
      "How it was computed",
      "The simulator ran in " + counted(report.rounds.size(), "round") +
          ", each near the posterior so far.",
      html::list("ul", lines) + audit_part(gallery, result) + html::folded("The rounds", rounds));
}

inline std::string origin_section(const InferAccount& account) {
  const Index spent = spent_in(account.result.report.rounds);
  return html::section(
      "To reproduce it",
      sentence("condflow ", library_version, ", with seed ", std::to_string(account.seed),
               spent > 0 ? " and a budget of " + counted(spent, "simulation") : "", "."),
      (account.command.empty() ? "" : html::listing(account.command)) +
          html::text("h3", "The prior") +
          (account.prior.empty() ? html::text("p", "It was given as code.")
                                 : html::listing(account.prior)));
}

inline std::string infer_page(Gallery& gallery, const InferAccount& account) {
  const StudyInference& result = checked(account).result;
  std::string body = verdict_section(result.report.verdict) + estimates_section(gallery, result);
  body += groups_section(gallery, result);  // one by one, since the gallery numbers them
  body += data_section(gallery, account);
  body += checks_section(gallery, result);
  return html::page("condflow infer", body + origin_section(account));
}

}  // namespace condflow::detail::reports

CONDFLOW_INLINE std::string condflow::as_page(const InferAccount& account) {
  detail::reports::Gallery gallery;
  return infer_page(gallery, account);
}

CONDFLOW_INLINE std::map<std::string, std::string> condflow::figures_of(
    const InferAccount& account) {
  detail::reports::Gallery gallery;
  infer_page(gallery, account);
  return std::move(gallery.svgs);
}
