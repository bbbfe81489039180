#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <string>

#include "condflow/plot/axis.hpp"
#include "condflow/plot/contours.hpp"
#include "condflow/plot/style.hpp"
#include "condflow/plot/svg.hpp"

namespace condflow::detail {

enum class MarkShape : std::uint8_t {
  line,
  band,             ///< A tinted polygon.
  region,           ///< A tinted polygon with an outline.
  points,           ///< Markers.
  vertical_rule,    ///< A line across the panel, at the x of its one point.
  horizontal_rule,  ///< Likewise, at its y.
};

/// One thing drawn in a panel, in the units of the data.
struct Mark {
  MarkShape shape = MarkShape::line;
  plot::Style style;
  Polylines points;
};

/// The values that a rectangle of pixels stands for.
struct Viewport {
  AxisRange x;
  AxisRange y;
  double width = 0;
  double height = 0;

  [[nodiscard]] Pixel place(const Eigen::Vector2d& point) const {
    return {x.share(point.x()) * width, (1 - y.share(point.y())) * height};
  }
};

inline std::string stroke_attributes(const plot::Style& style, double usual_width) {
  return attribute("stroke", style.colour) +
         attribute("stroke-width", style.size > 0 ? style.size : usual_width) +
         (style.dashed ? attribute("stroke-dasharray", "5 3") : "") +
         (style.opacity < 1 ? attribute("stroke-opacity", with_digits(style.opacity, 2)) : "");
}

inline std::string fill_attributes(plot::Colour colour, double opacity) {
  return attribute("fill", colour) + attribute("fill-opacity", with_digits(opacity, 2));
}

inline std::string line_steps(const Polylines& points, const Viewport& view) {
  std::string steps;
  std::string previous;
  for (const Eigen::Vector2d& point : points) {
    if (!point.allFinite()) {
      previous.clear();
      continue;
    }
    const std::string step = path_step(previous.empty() ? 'M' : 'L', view.place(point));
    if (step != previous) steps += step;
    previous = step;
  }
  return steps;
}

/// A circle is a line of no length with round ends, which takes a quarter of a <circle>'s bytes.
inline std::string marker_elements(const Mark& mark, const Viewport& view) {
  const double size = mark.style.size > 0 ? mark.style.size : 4;
  const bool circle = mark.style.marker == plot::Marker::circle;
  const std::string outline = circle ? "h0"
                                     : path_step('m', {0, -0.7 * size}) +
                                           path_step('l', {0.6 * size, 1.05 * size}) + "h" +
                                           pixels(-1.2 * size) + "z";
  // Markers of one path do not darken where they overlap, so a path holds only a few.
  constexpr int markers_a_path = 40;
  std::string paths;
  std::string steps;
  int count = 0;
  for (const Eigen::Vector2d& point : mark.points) {
    const Pixel pixel = view.place(point);
    const bool visible = std::abs(pixel.x - view.width / 2) < view.width / 2 + size &&
                         std::abs(pixel.y - view.height / 2) < view.height / 2 + size;
    if (!visible) continue;
    steps += path_step('M', pixel) + outline;
    if (++count % markers_a_path != 0) continue;
    paths += path_element(steps, "");
    steps.clear();
  }
  const plot::Style pen{.colour = mark.style.colour, .opacity = mark.style.opacity};
  const std::string paint =
      circle ? stroke_attributes(pen, size) + attribute("stroke-linecap", "round")
             : fill_attributes(pen.colour, pen.opacity);
  return "<g" + paint + ">\n" + paths + path_element(steps, "") + "</g>\n";
}

inline std::string mark_elements(const Mark& mark, const Viewport& view) {
  const plot::Style& style = mark.style;
  const std::string tint =
      fill_attributes(style.colour, 0.25 * style.opacity) + attribute("fill-rule", "evenodd");
  switch (mark.shape) {
    case MarkShape::points:
      return marker_elements(mark, view);
    case MarkShape::band:
      return path_element(line_steps(mark.points, view), tint);
    case MarkShape::region:
      return path_element(line_steps(mark.points, view), tint + stroke_attributes(style, 1.1));
    case MarkShape::vertical_rule:
      return path_element("M" + pixels(view.place(mark.points[0]).x) + " 0v" + pixels(view.height),
                          stroke_attributes(style, 1.2));
    case MarkShape::horizontal_rule:
      return path_element("M0 " + pixels(view.place(mark.points[0]).y) + "h" + pixels(view.width),
                          stroke_attributes(style, 1.2));
    case MarkShape::line:
      break;
  }
  return path_element(line_steps(mark.points, view), stroke_attributes(style, 1.6));
}

/// Draws marks in the viewport whose top left corner is `origin`, and cuts off what leaves it.
inline std::string clipped(const std::string& elements, Pixel origin, const Viewport& view) {
  return "<svg" + attribute("x", origin.x) + attribute("y", origin.y) +
         attribute("width", view.width) + attribute("height", view.height) +
         attribute("fill", "none") + attribute("stroke-linejoin", "round") + ">\n" + elements +
         "</svg>\n";
}

/// A small sample of a mark, for the legend.
inline std::string legend_key(const Mark& mark, Pixel origin) {
  const Viewport view{.x = {0, 1}, .y = {0, 1}, .width = 20, .height = 12};
  Mark key{.shape = mark.shape, .style = mark.style, .points = {}};
  if (key.shape == MarkShape::points) {
    key.style.size = 7;
    key.style.opacity = 1;
    key.points.emplace_back(0.5, 0.5);
  } else if (key.shape == MarkShape::band || key.shape == MarkShape::region) {
    key.points = {{0.05, 0.1}, {0.95, 0.1}, {0.95, 0.9}, {0.05, 0.9}, {0.05, 0.1}};
  } else {
    key.shape = MarkShape::line;
    key.style.opacity = std::max(key.style.opacity, 0.7);
    key.points = {{0.0, 0.5}, {1.0, 0.5}};
  }
  return clipped(mark_elements(key, view), origin, view);
}

}  // namespace condflow::detail
