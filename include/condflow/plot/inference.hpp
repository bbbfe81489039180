#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/detail/decimal.hpp"
#include "condflow/detail/messages.hpp"
#include "condflow/detail/sorted_values.hpp"
#include "condflow/detail/wording.hpp"
#include "condflow/infer/report.hpp"
#include "condflow/plot/figure.hpp"

// Pictures of what `infer` reports.

namespace condflow::detail {

/// The central 90% and 50% of each sample, and its median.
inline void draw_intervals(plot::Panel& panel, const VectorXd& positions,
                           const std::vector<SortedValues>& samples) {
  const auto at_level = [&](double level) {
    VectorXd values(positions.size());
    for (Index k = 0; k < values.size(); ++k) {
      values(k) = at(samples, k).size() > 0 ? at(samples, k).quantile(level) : not_a_number;
    }
    return values;
  };
  panel.band(positions, at_level(0.05), at_level(0.95), {.label = "central 90%", .opacity = 0.8});
  panel.band(positions, at_level(0.25), at_level(0.75), {.label = "central 50%", .opacity = 1.8});
  panel.line(positions, at_level(0.5), {.label = "median"});
}

/// Neighbouring columns whose names differ only in a last number, such as hare_1900, hare_1901, ...
struct NumberedColumns {
  std::string name;
  Index first = 0;
  std::vector<double> numbers;
};

/// A name as a stem and its last whole number, which is NaN if there is none. With `marks` = "."
/// the number may have decimals.
inline NumberedColumns split_name(const std::string& name, Index column, std::string_view marks) {
  constexpr std::size_t most_digits = 15;  // of a double
  const auto digits_before = [&](std::size_t end) {
    return end == 0 ? 0 : name.find_last_not_of("0123456789", end - 1) + 1;
  };
  const std::size_t end = name.find_last_not_of("])") + 1;
  std::size_t start = digits_before(end);
  if (start > 0 && start < end && marks.find(name[start - 1]) != std::string_view::npos &&
      digits_before(start - 1) < start - 1) {
    start = digits_before(start - 1);
  }
  const std::string digits = end - start < most_digits ? name.substr(start, end - start) : "";
  const double number = decimal_number(digits).value_or(not_a_number);
  const std::string stem = name.substr(0, start);
  return {stem.substr(0, stem.find_last_not_of("_ .[(") + 1), column, {number}};
}

/// The columns from `first` on, while they have one stem and rising numbers.
inline NumberedColumns numbered_from(const std::vector<std::string>& names, Index first,
                                     std::string_view marks) {
  NumberedColumns series = split_name(at(names, first), first, marks);
  for (Index next = first + 1; next < std::ssize(names); ++next) {
    const NumberedColumns part = split_name(at(names, next), next, marks);
    if (part.name != series.name || !(part.numbers.front() > series.numbers.back())) break;
    series.numbers.push_back(part.numbers.front());
  }
  return series;
}

/// A column that is in no series of four or more stands alone. A point is a decimal one, as in
/// t_0.5, unless the series is longer without it, as y1.9, y1.10, y1.11 is.
inline std::vector<NumberedColumns> series_in(const std::vector<std::string>& names) {
  constexpr Index shortest = 4;
  std::vector<NumberedColumns> all;
  for (Index k = 0; k < std::ssize(names); k += std::ssize(all.back().numbers)) {
    const NumberedColumns whole = numbered_from(names, k, "");
    const NumberedColumns decimal = numbered_from(names, k, ".");
    const NumberedColumns& series = whole.numbers.size() > decimal.numbers.size() ? whole : decimal;
    all.push_back(std::ssize(series.numbers) >= shortest ? series
                                                         : NumberedColumns{at(names, k), k, {0}});
  }
  return all;
}

/// The observed rows over the simulated ones: a band for a series, and a histogram for one column.
inline void draw_predictive(plot::Panel& panel, const NumberedColumns& series,
                            const MatrixXd& simulated, const MatrixXd& observed) {
  constexpr Index most_trials = 100;  // more would hide the simulations
  const plot::Style seen{
      .colour = plot::black, .label = "observed", .opacity = observed.rows() > 1 ? 0.4 : 1};
  const Index trials = std::min(observed.rows(), most_trials);
  const Index length = std::ssize(series.numbers);
  if (length == 1) {
    panel.labels(series.name, "density")
        .histogram(simulated.col(series.first), {.label = "simulated"});
    for (Index t = 0; t < trials; ++t) panel.vertical_line(observed(t, series.first), seen);
    return;
  }
  const VectorXd positions = VectorXd::Map(series.numbers.data(), length);
  std::vector<SortedValues> columns;
  for (Index k = 0; k < length; ++k) columns.emplace_back(column_of(simulated, series.first + k));
  draw_intervals(panel.labels("number in the column's name", series.name), positions, columns);
  for (Index t = 0; t < trials; ++t) {
    panel.points(positions, observed.row(t).segment(series.first, length), seen);
  }
}

inline constexpr Index most_panels = 24;

/// A panel for each of the first of `count` things, in a grid that fits the width of a page.
template <std::invocable<plot::Panel&, Index> Draw>
plot::Figure first_panels(Index count, const Draw& draw) {
  const Index panels = std::clamp<Index>(count, 1, most_panels);
  const Index columns = panels == 4 ? 2 : std::min<Index>(panels, 3);
  const double width = columns == 1 ? 640 : columns == 2 ? 370 : 230;
  plot::Figure figure({ceil_div(panels, columns), columns, width, columns == 3 ? 150.0 : 240.0});
  for (Index p = 0; p < std::min(count, panels); ++p)
    draw(figure.panel(p / columns, p % columns), p);
  return figure;
}

}  // namespace condflow::detail

namespace condflow::plot {

/// The observation, with a row for each trial, over simulated rows of data. Numbered columns make
/// bands, and each of the others a histogram. At most 24 panels are drawn.
[[nodiscard]] inline Figure predictive(const Eigen::MatrixXd& simulated,
                                       const Eigen::MatrixXd& observed,
                                       const std::vector<std::string>& names) {
  using detail::Index;
  detail::require(simulated.size() > 0 && observed.cols() == simulated.cols() &&
                      std::ssize(names) == simulated.cols(),
                  "a predictive plot needs simulations, an observation and names of one width");
  const std::vector<detail::NumberedColumns> all = detail::series_in(names);
  Figure figure = detail::first_panels(std::ssize(all), [&](Panel& panel, Index p) {
    detail::draw_predictive(panel, detail::at(all, p), simulated, observed);
  });
  if (std::ssize(all) > detail::most_panels) {
    figure.title(detail::sentence("The first ", detail::at(all, detail::most_panels).first, " of ",
                                  names.size(), " columns"));
  }
  return figure;
}

/// Each parameter's posterior after each round. At most 24 are drawn.
[[nodiscard]] inline Figure rounds(const InferReport& report,
                                   const std::vector<std::string>& names) {
  using detail::Index;
  detail::require(!report.rounds.empty(), "there are no rounds to draw");
  const Index all = report.rounds.back().draws.cols();
  Figure figure = detail::first_panels(all, [&](Panel& panel, Index p) {
    Eigen::VectorXd spent(std::ssize(report.rounds));
    std::vector<detail::SortedValues> samples;
    for (const RoundReport& round : report.rounds) {
      const Index r = std::ssize(samples);
      spent(r) = (r > 0 ? spent(r - 1) : 0) + detail::real(round.simulations);
      samples.emplace_back(round.draws.rows() > 0 ? Eigen::VectorXd(round.draws.col(p))
                                                  : Eigen::VectorXd());
    }
    detail::draw_intervals(panel.labels("simulations", detail::name_or_number(names, p, "x")),
                           spent, samples);
  });
  if (all > detail::most_panels) {
    figure.title(detail::sentence("The first ", detail::most_panels, " of ", all, " parameters"));
  }
  return figure;
}

}  // namespace condflow::plot
