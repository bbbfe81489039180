#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/detail/messages.hpp"
#include "condflow/plot/density.hpp"
#include "condflow/plot/discrete_axis.hpp"
#include "condflow/plot/figure.hpp"
#include "condflow/rng.hpp"

namespace condflow::plot {

struct CornerOptions {
  /// One for each column of the draws. Empty: x1, x2, ...
  std::vector<std::string> names{};
  std::string label = "posterior";
  /// A point to mark, such as the true parameters.
  std::optional<Eigen::VectorXd> truth{};
  std::string truth_label = "true value";
  /// A second sample to compare with, in the same columns. Empty: none.
  Eigen::MatrixXd second{};
  std::string second_label = "reference";
  /// As in `ModelInfo`: a column that has values gets bars of probability, with its words if any.
  std::vector<std::vector<double>> discrete_values{};
  std::vector<std::vector<std::string>> value_labels{};
};

}  // namespace condflow::plot

namespace condflow::detail {

struct CornerSample {
  Eigen::MatrixXd draws;
  plot::Style style;
  MarkShape shape = MarkShape::region;  ///< A second sample is not tinted: the tints would mix.
};

inline Eigen::MatrixXd finite_draws(const Eigen::MatrixXd& draws) {
  MatrixXd finite = picked(draws, finite_rows(draws));
  require(finite.size() > 0, "a corner plot needs some finite draws");
  return finite;
}

inline std::vector<CornerSample> corner_samples(const Eigen::MatrixXd& draws,
                                                const plot::CornerOptions& options) {
  const auto require_columns = [&](Index count, const std::string& what) {
    require(count == draws.cols(), "the draws have ", draws.cols(), " columns, but there are ",
            count, " ", what);
  };
  if (!options.names.empty()) require_columns(std::ssize(options.names), "names");
  if (options.truth) require_columns(options.truth->size(), "true values");
  std::vector<CornerSample> samples{{finite_draws(draws), {.label = options.label}}};
  if (options.second.size() > 0) {
    require_columns(options.second.cols(), "in the second sample");
    samples.push_back({finite_draws(options.second),
                       {.colour = plot::orange, .label = options.second_label, .size = 1.3},
                       MarkShape::line});
  }
  return samples;
}

inline AxisRange corner_range(const std::vector<CornerSample>& samples,
                              const plot::CornerOptions& options, Index column) {
  AxisRange range;
  for (const CornerSample& sample : samples) {
    const AxisRange bulk = bulk_of(sample.draws.col(column));
    range.include(bulk.lower);
    range.include(bulk.upper);
  }
  if (options.truth) range.include((*options.truth)(column));
  return range.padded(0.05);
}

/// An axis for each column. Moves the values of the discrete ones to their places on it; draws are
/// scattered a little, so that their dots show how many they are.
inline std::vector<DiscreteAxis> place_discrete(std::vector<CornerSample>& samples,
                                                plot::CornerOptions& options) {
  constexpr double scatter = 0.3;
  const auto columns = static_cast<std::size_t>(samples.front().draws.cols());
  options.discrete_values.resize(columns);
  options.value_labels.resize(columns);
  std::vector<DiscreteAxis> axes;
  Rng rng(0);
  for (Index k = 0; k < samples.front().draws.cols(); ++k) {
    const DiscreteAxis& axis =
        axes.emplace_back(at(options.discrete_values, k), at(options.value_labels, k));
    if (axis.size() == 0) continue;
    if (options.truth) (*options.truth)(k) = axis.place((*options.truth)(k));
    for (CornerSample& sample : samples) {
      for (double& value : sample.draws.col(k))
        value = axis.place(value) + rng.uniform(-scatter, scatter);
    }
  }
  return axes;
}

/// A column's histogram, or its probabilities.
inline void draw_margin(plot::Panel& panel, const std::vector<CornerSample>& samples, Index column,
                        const DiscreteAxis& axis) {
  for (const CornerSample& sample : samples) {
    const Eigen::VectorXd values = sample.draws.col(column);
    PanelAccess::content(panel).marks.push_back(
        {sample.shape, sample.style,
         axis.size() > 0 ? axis.bars(values) : histogram_outline(values, 0)});
  }
  if (axis.size() > 0) panel.y_range(0, 1).title(axis.likeliest(samples.front().draws.col(column)));
}

/// Some of the draws as dots, under the regions that hold 90% and 50% of them.
inline void draw_pair(plot::Panel& panel, const CornerSample& sample, Index row, Index column,
                      const std::vector<DiscreteAxis>& axes) {
  const Eigen::MatrixXd& draws = sample.draws;
  const Index pairs = draws.cols() * (draws.cols() - 1) / 2;
  const Index dots = std::clamp<Index>(6000 / pairs, 1, 1500);
  const auto shown = Eigen::seq(0, draws.rows() - 1, (draws.rows() + dots - 1) / dots);
  const bool has_area = draws.rows() >= 50 && (draws.col(row).array() != draws(0, row)).any() &&
                        (draws.col(column).array() != draws(0, column)).any();
  panel.points(
      draws(shown, column), draws(shown, row),
      {.colour = sample.style.colour, .size = has_area ? 1.6 : 3, .opacity = has_area ? 0.3 : 0.8});
  if (!has_area || at(axes, row).size() > 0 || at(axes, column).size() > 0) return;
  const PlaneDensity density(draws.col(column), draws.col(row));
  for (const double share : {0.9, 0.5}) {
    PanelAccess::content(panel).marks.push_back(
        {sample.shape, sample.style, density.region(share)});
  }
}

}  // namespace condflow::detail

namespace condflow::plot {

/// A histogram of each column of `draws`, and below them every pair of columns, with the regions
/// that hold 50% and 90% of the draws.
[[nodiscard]] inline Figure corner(const Eigen::MatrixXd& draws,
                                   const CornerOptions& settings = {}) {
  CornerOptions options = settings;
  std::vector<detail::CornerSample> samples = detail::corner_samples(draws, options);
  const std::vector<detail::DiscreteAxis> axes = detail::place_discrete(samples, options);
  const Eigen::Index size = draws.cols();
  const double side = std::clamp(560 / static_cast<double>(size), 100.0, 220.0);
  Figure figure({size, size, size == 1 ? 340 : side, side, true});
  std::vector<detail::AxisRange> ranges;
  const Style truth{.colour = black, .label = options.truth_label, .size = 1, .dashed = true};
  for (Eigen::Index row = 0; row < size; ++row) {
    const detail::DiscreteAxis& axis = detail::at(axes, row);
    ranges.push_back(axis.size() > 0 ? axis.range() : detail::corner_range(samples, options, row));
    for (Eigen::Index column = 0; column <= row; ++column) {
      const detail::AxisRange& x_range = detail::at(ranges, column);
      Panel& panel = figure.panel(row, column).x_range(x_range.lower, x_range.upper);
      panel.labels(detail::name_or_number(options.names, column, "x"),
                   row == column ? (axis.size() > 0 ? "probability" : "density")
                                 : detail::name_or_number(options.names, row, "x"));
      detail::PanelContent& content = detail::PanelAccess::content(panel);
      content.x.named = detail::at(axes, column).ticks();
      if (row == column) {
        detail::draw_margin(panel, samples, row, axis);
        content.y.ticks = size == 1;
      } else {
        content.y.named = axis.ticks();
        panel.y_range(ranges.back().lower, ranges.back().upper);
        for (const auto& sample : samples) detail::draw_pair(panel, sample, row, column, axes);
        if (options.truth) panel.horizontal_line((*options.truth)(row), truth);
      }
      if (options.truth) panel.vertical_line((*options.truth)(column), truth);
    }
  }
  return figure;
}

}  // namespace condflow::plot
