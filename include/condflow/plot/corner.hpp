#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "condflow/error.hpp"
#include "condflow/plot/density.hpp"
#include "condflow/plot/figure.hpp"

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
};

}  // namespace condflow::plot

namespace condflow::detail {

struct CornerSample {
  Eigen::MatrixXd draws;
  plot::Style style;
  MarkShape shape = MarkShape::region;  ///< A second sample is not tinted: the tints would mix.
};

inline Eigen::MatrixXd finite_draws(const Eigen::MatrixXd& draws) {
  std::vector<Index> rows;
  for (Index i = 0; i < draws.rows(); ++i) {
    if (draws.row(i).allFinite()) rows.push_back(i);
  }
  if (rows.empty() || draws.cols() == 0) throw Error("a corner plot needs some finite draws");
  return draws(rows, Eigen::all);
}

inline std::vector<CornerSample> corner_samples(const Eigen::MatrixXd& draws,
                                                const plot::CornerOptions& options) {
  const auto require_columns = [&](Index count, const std::string& what) {
    if (count == draws.cols()) return;
    throw Error("the draws have " + std::to_string(draws.cols()) + " columns, but there are " +
                std::to_string(count) + " " + what);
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

/// Some of the draws as dots, under the regions that hold 90% and 50% of them.
inline void draw_pair(plot::Panel& panel, const CornerSample& sample, Index row, Index column) {
  const Eigen::MatrixXd& draws = sample.draws;
  const Index pairs = draws.cols() * (draws.cols() - 1) / 2;
  const Index dots = std::clamp<Index>(6000 / pairs, 1, 1500);
  const auto shown = Eigen::seq(0, draws.rows() - 1, (draws.rows() + dots - 1) / dots);
  const bool has_area = draws.rows() >= 50 && (draws.col(row).array() != draws(0, row)).any() &&
                        (draws.col(column).array() != draws(0, column)).any();
  panel.points(
      draws(shown, column), draws(shown, row),
      {.colour = sample.style.colour, .size = has_area ? 1.6 : 3, .opacity = has_area ? 0.3 : 0.8});
  if (!has_area) return;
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
                                   const CornerOptions& options = {}) {
  const std::vector<detail::CornerSample> samples = detail::corner_samples(draws, options);
  const Eigen::Index size = draws.cols();
  const double side = std::clamp(560 / static_cast<double>(size), 100.0, 220.0);
  Figure figure({size, size, size == 1 ? 340 : side, side, true});
  std::vector<detail::AxisRange> ranges;
  const Style truth{.colour = black, .label = options.truth_label, .size = 1, .dashed = true};
  for (Eigen::Index row = 0; row < size; ++row) {
    ranges.push_back(detail::corner_range(samples, options, row));
    for (Eigen::Index column = 0; column <= row; ++column) {
      const detail::AxisRange& x_range = detail::at(ranges, column);
      Panel& panel = figure.panel(row, column).x_range(x_range.lower, x_range.upper);
      panel.labels(detail::name_or_number(options.names, column, "x"),
                   row == column ? "density" : detail::name_or_number(options.names, row, "x"));
      if (row == column) {
        detail::PanelContent& content = detail::PanelAccess::content(panel);
        for (const auto& sample : samples) {
          panel.histogram(sample.draws.col(row), sample.style);
          content.marks.back().shape = sample.shape;
        }
        content.y.ticks = size == 1;
      } else {
        panel.y_range(ranges.back().lower, ranges.back().upper);
        for (const auto& sample : samples) detail::draw_pair(panel, sample, row, column);
        if (options.truth) panel.horizontal_line((*options.truth)(row), truth);
      }
      if (options.truth) panel.vertical_line((*options.truth)(column), truth);
    }
  }
  return figure;
}

}  // namespace condflow::plot
