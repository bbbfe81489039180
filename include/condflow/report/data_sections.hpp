// The part of the page of `infer` that sets the data against the model.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/report/accounts.hpp"
#include "condflow/report/gallery.hpp"
#include "condflow/report/series_figures.hpp"
#include "condflow/study/hidden_cells.hpp"

namespace condflow::detail::reports {

/// Of one kind. More would make a page too large to send.
inline constexpr Index most_figures = 48;

/// Says which of some names have no picture, if any.
inline std::string not_drawn(const Names& names, const std::string& reason) {
  return names.empty() ? "" : html::text("p", "Not drawn, " + reason + ": " + as_list(names) + ".");
}

inline constexpr const char* data_heading = "The data against the model";

/// For observations that were compared with single runs.
inline std::string predictive_section(Gallery& gallery, const MatrixXd& simulated,
                                      const Design& table) {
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
                       gallery.panels("data", figures) + not_drawn(blank, "as not observed") +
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
                                 "For each, the table says how rarely a simulated row is as "
                                 "unlikely. By chance alone, the worst row would be about one in " +
                                     std::to_string(study.table.rows()) + ".")
                    : "") +
         html::table(rows);
}

inline std::string replicates_section(Gallery& gallery, const InferAccount& account,
                                      const Design& table) {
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
    std::vector<plot::Figure> figures = column_figures(table, measure, at(table.data.words, k));
    for (Index l = 0; l < table.data.size() && std::ssize(figures) < most_figures; ++l) {
      const std::vector<plot::Figure> split =
          split_figures(measure, measure_of(table, report.replicates, l), at(table.data.words, l));
      figures.insert(figures.begin() + 1, split.begin(), split.end());
    }
    drawn += std::ssize(figures);
    markup +=
        html::text("h3", measure.name) + blanks_part(measure) + gallery.panels("data", figures);
  }
  return html::section(
      data_heading,
      "The data are black. Blue shows " + counted(report.replicates.size(), "table") +
          " like yours, simulated from the posterior. A bar holds the central 90% of them, so "
          "about nine in ten dots should lie on theirs.",
      markup + not_drawn(rest, "for want of room") + worst_rows_part(report, account.observed));
}

inline std::string series_section(Gallery& gallery, const InferAccount& account,
                                  const Design& table) {
  constexpr Index most_series = 12;
  if (!table.series) return "";
  const Timeline time = timeline_of(table, account.ignored);
  const SeriesFigure figure_of(account.result, table, time);
  std::vector<plot::Figure> figures;
  const Index count = std::min(table.blocks(), most_series);
  for (Index k = 0; k < count; ++k) figures.push_back(figure_of(k * table.blocks() / count));
  return html::section("The series",
                       "Blue shows " + counted(account.result.report.replicates.size(), "run") +
                           " of the model from the start, with parameters from the posterior. " +
                           (account.result.hidden_rows.empty()
                                ? ""
                                : "Orange shows what was not observed, given all that was. ") +
                           "The bands hold the central 50% and 90%." +
                           (count < table.blocks() ? sentence(" These are ", count, " of the ",
                                                              table.blocks(), " series.")
                                                   : ""),
                       gallery.panels("series", figures));
}

inline std::string hidden_section(const StudyInference& result) {
  constexpr Index most_rows = 400;
  std::string markup;
  for (const auto& [name, by_row] : hidden_columns(result)) {
    const Index count = std::min(std::ssize(by_row), most_rows);
    markup += html::folded(
        "The table of " + name + ", in " + (count < std::ssize(by_row) ? "its first " : "") +
            counted(count, "unobserved row"),
        html::table(estimate_rows(result, index_range(by_row.begin()->second, count))));
  }
  return markup.empty()
             ? ""
             : html::section("What was not observed",
                             "Each value is given all that was observed, before and after it.",
                             markup);
}

inline std::string data_section(Gallery& gallery, const InferAccount& account) {
  const InferReport& report = account.result.report;
  const Study& study = account.observed;
  const Design whole =
      design_of({study.table, study.columns, study.words}, {.conditions = study.conditions,
                                                            .groups = groups_of(study),
                                                            .series = study.series,
                                                            .hidden = study.hidden});
  const Design table = seen_part(whole, seen_columns(whole));
  if (!report.replicates.empty()) {
    const std::string first =
        series_section(gallery, account, table) + hidden_section(account.result);
    return first + replicates_section(gallery, account, table);
  }
  if (report.predictive.size() > 0) return predictive_section(gallery, report.predictive, table);
  return html::section(data_heading, "There were no simulations to compare them with.",
                       worst_rows_part(report, study));
}

}  // namespace condflow::detail::reports
