#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <string>
#include <utility>
#include <vector>

#include "condflow/diagnostics/diagnosis.hpp"
#include "condflow/plot/figure.hpp"

namespace condflow::detail {

/// A grid of up to four columns, with a panel for each of `count` things.
template <std::invocable<plot::Panel&, Index> Draw>
plot::Figure panel_grid(Index count, const Draw& draw) {
  if (count == 0) throw Error("the diagnosis has nothing to plot");
  const Index rows = ceil_div(count, 4);
  const Index columns = ceil_div(count, rows);
  const double side = columns > 3 ? 155 : 220;
  plot::Figure figure({rows, columns, columns == 1 ? 280 : side, side});
  for (Index i = 0; i < count; ++i) draw(figure.panel(i / columns, i % columns), i);
  return figure;
}

/// A panel for each parameter that is not constant, under its name.
template <std::invocable<plot::Panel&, const ParameterDiagnosis&> Draw>
plot::Figure parameter_grid(const Diagnosis& diagnosis, const Draw& draw) {
  std::vector<const ParameterDiagnosis*> shown;
  for (const ParameterDiagnosis& parameter : diagnosis.parameters) {
    if (!parameter.constant) shown.push_back(&parameter);
  }
  return panel_grid(std::ssize(shown), [&](plot::Panel& panel, Index i) {
    draw(panel.title(at(shown, i)->name), *at(shown, i));
  });
}

/// Draws a curve and its band, less `baseline`.
inline void draw_curve(plot::Panel& panel, const CalibrationCurve& curve,
                       const Eigen::VectorXd& baseline) {
  const Eigen::VectorXd& level = curve.expected;
  plot::Style style{.colour = plot::blue, .label = "inside the band"};
  if (curve.verdict == Verdict::slightly_off) {
    style = {.colour = plot::purple, .label = "slightly off", .size = 2, .dashed = true};
  } else if (curve.verdict == Verdict::miscalibrated) {
    style = {.colour = plot::red, .label = "miscalibrated", .size = 2.4};
  }
  panel.x_range(0, 1)
      .band(level, curve.lower - baseline, curve.upper - baseline,
            {.colour = plot::grey, .label = "band of an exact posterior"})
      .line(level, level - baseline, {.colour = plot::grey, .size = 0.8})
      .line(level, curve.observed - baseline, style);
}

inline void draw_coverage(plot::Panel& panel, const CalibrationCurve& curve) {
  draw_curve(panel.labels("stated probability", "share holding the truth").y_range(0, 1), curve,
             Eigen::VectorXd::Zero(curve.expected.size()));
}

}  // namespace condflow::detail

namespace condflow::plot {

/// For each parameter, the distribution function of the truth's rank among the draws, less that of
/// uniform ranks. A hump is a shift. A wave that starts upward is too narrow; downward, too wide.
[[nodiscard]] inline Figure ranks(const Diagnosis& diagnosis) {
  double reach = diagnosis.resolution;
  for (const auto& parameter : diagnosis.parameters) reach = std::max(reach, parameter.ranks.error);
  return detail::parameter_grid(diagnosis, [&](Panel& panel, const ParameterDiagnosis& parameter) {
    panel.labels("rank of the truth", "excess share below").y_range(-1.15 * reach, 1.15 * reach);
    detail::draw_curve(panel, parameter.ranks, parameter.ranks.expected);
  });
}

/// For each parameter, how often its central intervals hold the truth. Below the diagonal they are
/// too narrow; above it, too wide.
[[nodiscard]] inline Figure coverage(const Diagnosis& diagnosis) {
  return detail::parameter_grid(diagnosis, [](Panel& panel, const ParameterDiagnosis& parameter) {
    detail::draw_coverage(panel, parameter.coverage);
  });
}

/// The same for the joint posterior: its regions of highest density, TARP, and the worst pair.
[[nodiscard]] inline Figure joint_coverage(const Diagnosis& diagnosis) {
  std::vector<std::pair<std::string, const CalibrationCurve*>> curves;
  if (diagnosis.coverage) curves.emplace_back("Regions of highest density", &*diagnosis.coverage);
  curves.emplace_back("Random balls (TARP)", &diagnosis.tarp);
  if (diagnosis.pairs) curves.emplace_back("Worst pair of parameters", &*diagnosis.pairs);
  return detail::panel_grid(std::ssize(curves), [&](Panel& panel, Eigen::Index i) {
    const auto& [title, curve] = detail::at(curves, i);
    detail::draw_coverage(panel.title(title), *curve);
  });
}

/// For each parameter, the posterior mean and 90% interval against the truth, in 150 simulations.
[[nodiscard]] inline Figure recovery(const Diagnosis& diagnosis) {
  return detail::parameter_grid(diagnosis, [](Panel& panel, const ParameterDiagnosis& parameter) {
    const Eigen::Index count = std::min<Eigen::Index>(parameter.truth.size(), 150);
    const Eigen::VectorXd truth = parameter.truth.head(count);
    Eigen::Matrix3Xd bars(3, count);  // The NaN ends a bar.
    bars << parameter.lower.head(count).transpose(), parameter.upper.head(count).transpose(),
        Eigen::RowVectorXd::Constant(count, detail::not_a_number);
    const detail::AxisRange range = detail::bulk_of(parameter.truth).padded(0.05);
    const Eigen::Vector2d diagonal(range.lower, range.upper);
    panel.labels("true value", "estimate")
        .x_range(range.lower, range.upper)
        .y_range(range.lower, range.upper)
        .line(truth.transpose().replicate(3, 1).reshaped(), bars.reshaped(),
              {.label = "90% interval", .size = 0.8, .opacity = 0.3})
        .points(truth, parameter.mean.head(count), {.label = "posterior mean", .size = 3})
        .line(diagonal, diagonal, {.colour = black, .label = "truth", .size = 1, .dashed = true});
  });
}

}  // namespace condflow::plot
