#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "condflow/plot/corner.hpp"
#include "condflow/plot/inference.hpp"
#include "condflow/report/estimates.hpp"

// Pictures of the posterior, each small enough for a phone.

namespace condflow::detail::reports {

inline constexpr plot::Layout small_panel{.width = 220, .height = 130};

/// One law in front of another: bars if they take a few whole values, and else histograms over the
/// bulk of the one in front.
inline void draw_over(plot::Panel& panel, const VectorXd& front, const plot::Style& front_style,
                      const VectorXd& behind, const plot::Style& behind_style,
                      const Names& words = {}) {
  constexpr Index most_bins = 36;
  constexpr double margin = 0.15;  // shows how the law behind goes on
  PanelContent& content = PanelAccess::content(panel);
  VectorXd both(front.size() + behind.size());
  both << front, behind;
  std::vector<double> values = few_values(both);
  if (!words.empty()) {
    values.clear();
    while (values.size() < words.size()) values.push_back(real(std::ssize(values) + 1));
  }
  if (!values.empty()) {
    const DiscreteAxis axis(values, words);
    const auto bars = [&](const VectorXd& all) {
      VectorXd places = picked_values(all, finite_rows(all));
      for (double& place : places) place = axis.place(place);
      return places.size() > 0 ? axis.bars(places) : Polylines();
    };
    content.marks = {{MarkShape::region, behind_style, bars(behind)},
                     {MarkShape::region, front_style, bars(front)}};
    content.x.named = axis.ticks();
    content.x.range = axis.range();
    content.y.label = "probability";
    return;
  }
  const SortedValues sorted(front);
  AxisRange window = bulk_of(front).padded(margin);
  Index bins = std::clamp<Index>(nearest_index(2 * std::cbrt(real(sorted.size()))), 2, most_bins);
  if ((both.array() >= 0 || both.array().isNaN()).all()) window.lower = std::max(window.lower, 0.0);
  if ((both.array() == both.array().floor() || both.array().isNaN())
          .all()) {  // each bar takes equally many whole numbers
    const double width = std::ceil(window.span() / real(bins));
    bins = nearest_index(std::ceil(window.span() / width));
    window.lower = std::floor(window.lower);
    window.upper = window.lower + width * real(++bins) * (1 - 1e-9);
  }
  content.marks = {
      {MarkShape::region, behind_style, outline_within(SortedValues(behind), window, bins)},
      {MarkShape::region, front_style, outline_within(sorted, window, bins)}};
  content.x.range = window;
  content.y.label = "density";
}

/// A parameter's posterior with its 90% interval, in front of its prior.
inline plot::Figure marginal_figure(const StudyInference& result, Index column) {
  const MatrixXd& prior = result.report.prior_draws;
  const VectorXd draws = result.draws.col(column);
  plot::Figure figure(small_panel);
  plot::Panel& panel = figure.panel().labels(at(result.names, column), "");
  draw_over(panel, draws, {}, prior.size() > 0 ? VectorXd(prior.col(column)) : VectorXd(),
            {.colour = plot::grey});
  if (!PanelAccess::content(panel).x.named.empty()) return figure;
  const Estimate e(draws);
  for (const double end : {e.low, e.high})
    panel.vertical_line(end, {.colour = plot::black, .dashed = true});
  return figure;
}

/// Each group's 90% interval and median, from the lowest up.
inline plot::Figure family_figure(const StudyInference& result, const Family& family) {
  constexpr Index most_named = 100;
  constexpr double line_height = 14;
  const Index count = std::ssize(family.columns);
  const bool named = count <= most_named;
  plot::Figure figure({.width = small_panel.width,
                       .height = named ? line_height * real(count + 1) : 2 * small_panel.height});
  plot::Panel& panel = figure.panel().labels(family.name, named ? "" : "groups, in order");
  VectorXd medians(count);
  Polylines intervals;
  for (Index g = 0; g < count; ++g) {
    const Index column = at(family.columns, g);
    const Estimate e(result.draws.col(column));
    medians(g) = e.median;
    for (const double end : {e.low, e.high, not_a_number}) intervals.emplace_back(end, real(g + 1));
    if (named)
      PanelAccess::content(panel).y.named.push_back(
          {real(g + 1), at(result.levels, level_of(result, column))});
  }
  PanelAccess::content(panel).marks.push_back({MarkShape::line, {}, intervals});
  panel.y_range(0, real(count + 1))
      .points(medians, VectorXd::LinSpaced(count, 1, real(count)), {.colour = plot::black});
  return figure;
}

/// What was recovered from the audit's tables, against their truth.
/// A parameter that the simulator lacks has no one true value in a table, so its errors stand
/// alone.
inline plot::Figure recovery_figure(const StudyInference& result, Index column) {
  const VectorXd truths = result.report.audit_truths.col(column);
  const std::string& name = at(result.names, column);
  const bool known = truths.allFinite();
  const VectorXd across =
      known ? truths : VectorXd::LinSpaced(truths.size(), 1, real(truths.size())).eval();
  const VectorXd ends{{across.minCoeff(), across.maxCoeff()}};
  const double slope = known ? 1 : 0;
  const VectorXd line = slope * ends;
  const double reach = 2 * Estimate(result.draws.col(column)).sd;
  plot::Figure figure({.width = small_panel.width, .height = 1.3 * small_panel.height});
  figure.panel()
      .labels(known ? "true " + name : name + ", by table", known ? "recovered" : "error")
      .band(ends, line.array() - reach, line.array() + reach, {.colour = plot::grey})
      .points(across, slope * across + result.report.audit_errors.col(column),
              {.size = 3, .opacity = 0.7})
      .line(ends, line, {.colour = plot::black, .size = 1});
  return figure;
}

inline plot::Figure corner_figure(const StudyInference& result, const std::vector<Index>& columns) {
  plot::CornerOptions options;
  for (const Index k : columns) {
    options.names.push_back(at(result.names, k));
    options.discrete_values.push_back(few_values(result.draws.col(k)));
  }
  return plot::corner(picked_columns(result.draws, columns), options);
}

}  // namespace condflow::detail::reports
