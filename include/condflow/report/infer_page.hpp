#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/version.hpp"
#include "condflow/report/html.hpp"
#include "condflow/report/infer_text.hpp"
#include "condflow/report/replicates.hpp"

// The page of `infer`: the verdict, the estimates, the data against the model, and how it was made.

namespace condflow::detail::reports {

/// Of one kind. More would make a page too large to send.
inline constexpr Index most_figures = 48;

/// Says which of some names have no picture, if any.
inline std::string not_drawn(const Names& names, const std::string& reason) {
  return names.empty() ? "" : html::text("p", "Not drawn, " + reason + ": " + as_list(names) + ".");
}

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

inline std::string pairs_part(const StudyInference& result, std::vector<Index> columns) {
  constexpr std::size_t most = 7;  // more would be wider than the page
  if (columns.size() < 2) return "";
  std::string words = "The outlines hold 50% and 90% of the draws.";
  if (columns.size() > most) {
    columns.resize(most);
    words += " These are the first " + counted(most, "parameter") + ".";
  }
  return html::text("h3", "In pairs") + html::text("p", words) +
         html::figure(corner_figure(result, columns));
}

inline std::string estimates_section(const StudyInference& result) {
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
  return html::section(
      "The estimates",
      "From " + draws_phrase(result) +
          ", rounded to their error. The 90% interval runs from 5% to 95%.",
      tables +
          html::text("p",
                     "The posterior is blue, with dashes at the ends of that interval. The prior "
                     "is grey: where it lies flat on the axis, it is far wider.") +
          html::panels(figures) + not_drawn(rest, "for want of room") +
          pairs_part(result, population));
}

inline std::string groups_section(const StudyInference& result) {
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
    markup += html::panels(figures) + tables;
  }
  if (markup.empty()) return "";
  return html::section("The groups", "Each group's median and 90% interval, in order.", markup);
}

inline constexpr const char* data_heading = "The data against the model";

/// For observations that were compared with single runs.
inline std::string predictive_section(const MatrixXd& simulated, const Design& table) {
  require(simulated.cols() == table.data.size(), "the result has ", simulated.cols(),
          " data columns, but the observation has ", table.data.size());
  std::vector<plot::Figure> figures;
  Names blank;
  Names rest;
  for (const NumberedColumns& series : series_in(table.data.names)) {
    const Index length = std::ssize(series.numbers);
    if (table.data.values.middleCols(series.first, length).array().isNaN().all()) {
      blank.push_back(series.name);
    } else if (std::ssize(figures) == most_figures) {
      rest.push_back(series.name);
    } else {
      const double width = length > 1 ? 1.5 * small_panel.width : small_panel.width;
      plot::Figure& figure =
          figures.emplace_back(plot::Layout{.width = width, .height = small_panel.height});
      draw_predictive(figure.panel(), series, simulated, table.data.values);
    }
  }
  return html::section(data_heading,
                       "These are the data of " + counted(simulated.rows(), "simulation") +
                           " whose parameters the posterior favours. About nine in ten observed "
                           "values should lie among the central 90% of them.",
                       html::panels(figures) + not_drawn(blank, "as not observed") +
                           not_drawn(rest, "for want of room"));
}

inline std::string blanks_part(const Measure& measure) {
  const auto share = [](const auto& values) {
    return real((!values.array().isFinite()).count()) / real(values.size());
  };
  if (share(measure.observed) + share(measure.simulated) == 0) return "";
  const auto percent = [](double part) { return with_digits(100 * part, 3) + "%"; };
  return html::text("p", "It is blank in " + percent(share(measure.observed)) +
                             " of the observed rows, and in " + percent(share(measure.simulated)) +
                             " of the simulated ones.");
}

inline std::string cell_text(const NamedColumns& all, Index row, Index column) {
  constexpr int digits = 6;
  const double value = all.values(row, column);
  if (std::isnan(value)) return "";
  return value == std::floor(value) ? all.text(row, column) : with_digits(value, digits);
}

/// The whole rows, as the table has them.
inline std::string worst_rows_part(const InferReport& report, const Study& study) {
  constexpr std::size_t most = 8;
  const bool surprises = report.row_surprises.size() > 0;
  const bool likelihoods = report.row_log_likelihoods.size() > 0;
  if (!surprises && !likelihoods) return "";
  VectorXd badness = surprises ? report.row_surprises : VectorXd(-report.row_log_likelihoods);
  for (double& value : badness) value = std::isnan(value) ? -infinity : value;
  std::vector<Index> worst = highest_first(badness);
  worst.resize(std::min(worst.size(), most));

  NamedColumns all{study.table, study.columns, study.words};
  all.words.resize(all.names.size());
  std::vector<Names> rows{{"row"}};
  rows.front().insert(rows.front().end(), all.names.begin(), all.names.end());
  if (surprises) rows.front().emplace_back("one in");
  if (likelihoods) rows.front().emplace_back("log-likelihood");
  for (const Index i : worst) {
    Names& row = rows.emplace_back(Names{std::to_string(i + 1)});
    for (Index k = 0; k < all.size(); ++k) row.push_back(cell_text(all, i, k));
    const double odds = std::exp(badness(i));
    if (surprises) row.push_back(rounded_to(odds, odds / 10));
    if (likelihoods) row.push_back(with_decimals(report.row_log_likelihoods(i), 1));
  }
  return html::text("h3", "The rows that fit worst") +
         (surprises ? html::text("p",
                                 "One in so many simulated rows is as unlikely. By chance alone "
                                 "the worst is about one in " +
                                     std::to_string(study.table.rows()) + ".")
                    : "") +
         html::table(rows);
}

inline std::string replicates_section(const InferAccount& account, const Design& table) {
  const InferReport& report = account.result.report;
  std::string markup;
  Index drawn = 0;
  Names rest;
  for (Index k = 0; k < table.data.size(); ++k) {
    if (drawn >= most_figures) {
      rest.push_back(at(table.data.names, k));
      continue;
    }
    const Measure measure = measure_of(table, report.replicates, k);
    const std::vector<plot::Figure> figures =
        column_figures(table, measure, at(table.data.words, k));
    drawn += std::ssize(figures);
    markup += html::text("h3", measure.name) + blanks_part(measure) + html::panels(figures);
  }
  return html::section(
      data_heading,
      "The data are black. Blue shows " + counted(report.replicates.size(), "table") +
          " like yours, simulated from the posterior. A bar holds the central 90% of them, so "
          "about nine in ten dots should lie on theirs.",
      markup + not_drawn(rest, "for want of room") + worst_rows_part(report, account.observed));
}

inline std::string data_section(const InferAccount& account) {
  const InferReport& report = account.result.report;
  const Study& study = account.observed;
  const Design table = design_of({study.table, study.columns, study.words},
                                 {study.conditions, groups_of(study), study.series});
  if (!report.replicates.empty()) return replicates_section(account, table);
  if (report.predictive.size() > 0) return predictive_section(report.predictive, table);
  return html::section(data_heading, "There were no simulations to compare them with.",
                       worst_rows_part(report, study));
}

/// The shared parameters that the simulator reads, and one group of each family.
inline std::string audit_part(const StudyInference& result) {
  const MatrixXd& truths = result.report.audit_truths;
  if (truths.size() == 0) return "";
  std::vector<Index> columns = population_of(result);
  for (const Family& family : families_of(result))
    columns.push_back(family.columns[family.columns.size() / 2]);
  std::vector<plot::Figure> figures;
  for (const Index k : columns) {
    if (truths.col(k).allFinite() && std::ssize(figures) < most_figures)
      figures.push_back(recovery_figure(result, k));
  }
  return html::text("h3", "The test on simulated tables") +
         html::text("p", "Each dot is one of " + counted(truths.rows(), "simulated table") +
                             " like yours, which the likelihood had not learnt from. The dots "
                             "should lie evenly about the line. "
                             "The band reaches two posterior standard deviations from it, and "
                             "should hold about 95% of them.") +
         html::panels(figures);
}

inline std::string checks_section(const StudyInference& result) {
  const InferReport& report = result.report;
  Names lines = check_lines(result);
  for (const std::string& note : report.notes) lines.push_back(as_sentence(note));
  std::string rounds = html::table(round_rows(report));
  const Index size = result.draws.cols();
  const auto has_draws = [&](const RoundReport& round) {
    return round.draws.rows() > 0 && round.draws.cols() == size;
  };
  const auto fits = [&](const RoundReport& round) {
    return round.draws.rows() == 0 || has_draws(round);
  };
  if (report.rounds.size() > 1 && has_draws(report.rounds.back()) &&
      std::all_of(report.rounds.begin(), report.rounds.end(), fits)) {
    rounds +=
        html::text(
            "p",
            "If the intervals still change at the right, a larger budget would improve them.") +
        html::figure(plot::rounds(report, result.names));
  }
  return html::section(
      "How it was computed",
      "The simulator ran in " + counted(report.rounds.size(), "round") +
          ", each near the posterior so far.",
      html::list("ul", lines) + audit_part(result) + html::folded("The rounds", rounds));
}

inline std::string origin_section(const InferAccount& account) {
  return html::section("To reproduce it",
                       sentence("condflow ", library_version, ", with seed ",
                                std::to_string(account.seed), " and a budget of ",
                                counted(spent_in(account.result.report.rounds), "simulation"), "."),
                       (account.command.empty() ? "" : html::listing(account.command)) +
                           html::text("h3", "The prior") +
                           (account.prior.empty() ? html::text("p", "It was given as code.")
                                                  : html::listing(account.prior)));
}

}  // namespace condflow::detail::reports

CONDFLOW_INLINE std::string condflow::as_page(const InferAccount& account) {
  using namespace detail::reports;
  const StudyInference& result = checked(account).result;
  return html::page("condflow infer", verdict_section(result.report.verdict) +
                                          estimates_section(result) + groups_section(result) +
                                          data_section(account) + checks_section(result) +
                                          origin_section(account));
}
