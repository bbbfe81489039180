#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <string>

#include "condflow/plot/panel.hpp"

namespace condflow::detail {

/// The range that was asked for, or else one that holds a coordinate of all the marks.
inline AxisRange shown_range(const PanelContent& panel, Index coordinate) {
  const AxisSettings& axis = coordinate == 0 ? panel.x : panel.y;
  if (axis.range) return *axis.range;
  AxisRange marks;
  bool histogram = false;
  for (const Mark& mark : panel.marks) {
    for (const Eigen::Vector2d& point : mark.points) marks.include(point(coordinate));
    histogram = histogram || mark.shape == MarkShape::region;
  }
  AxisRange range = marks.padded(0.05);
  if (coordinate == 1 && histogram && marks.lower == 0) range.lower = 0;
  return range;
}

/// A panel with its ticks and labels, ready to be placed on the page.
class PanelFrame {
 public:
  /// An axis that is not `numbered` keeps its tick marks only.
  PanelFrame(const PanelContent& panel, double width, double height, bool x_numbered,
             bool y_numbered)
      : panel_(&panel),
        view_{shown_range(panel, 0), shown_range(panel, 1), width, height},
        x_ticks_(ticks_of(panel.x, round_ticks(view_.x, width, true))),
        y_ticks_(ticks_of(panel.y, round_ticks(view_.y, height, false))),
        x_numbered_(x_numbered && panel.x.ticks),
        y_numbered_(y_numbered && panel.y.ticks) {}

  [[nodiscard]] bool blank() const { return panel_->marks.empty(); }

  // The room that the text takes around the plotting area.
  [[nodiscard]] double top() const { return panel_->title.empty() ? 0 : 20; }
  [[nodiscard]] double left() const {
    return y_numbered_ ? 8 + widest_label(y_ticks_) + caption_room(panel_->y, y_ticks_) : 0;
  }
  [[nodiscard]] double bottom() const {
    return x_numbered_ ? 19 + caption_room(panel_->x, x_ticks_) : 0;
  }

  /// `left_room` is that of the whole column of panels, so that their labels line up.
  [[nodiscard]] std::string draw(Pixel origin, double left_room) const {
    std::string marks;
    for (const Mark& mark : panel_->marks) marks += mark_elements(mark, view_);
    std::string svg =
        clipped(marks, {}, view_) + outline() +
        label_element({view_.width / 2, -7}, panel_->title, view_.width, {.size = 13});
    if (x_numbered_) svg += x_text();
    if (y_numbered_) svg += y_text(left_room);
    const std::string shift = "translate(" + pixels(origin.x) + " " + pixels(origin.y) + ")";
    return "<g" + attribute("transform", shift) + ">\n" + svg + "</g>\n";
  }

 private:
  static constexpr double label_room = 18;
  static constexpr double note_room = 15;

  static Ticks ticks_of(const AxisSettings& axis, const Ticks& round) {
    if (!axis.ticks) return {};
    return axis.named.empty() ? round : Ticks{.marks = axis.named};
  }

  static double caption_room(const AxisSettings& axis, const Ticks& ticks) {
    return (axis.label.empty() ? 0 : label_room) + (scale_note(ticks).empty() ? 0 : note_room);
  }

  [[nodiscard]] Pixel place(const Tick& tick) const {
    return view_.place({tick.value, tick.value});
  }

  [[nodiscard]] std::string outline() const {
    std::string steps = "M0 0H" + pixels(view_.width) + "V" + pixels(view_.height) + "H0z";
    for (const Tick& tick : x_ticks_.marks) {
      steps += path_step('M', {place(tick).x, view_.height}) + "v4";
    }
    for (const Tick& tick : y_ticks_.marks) steps += path_step('M', {0, place(tick).y}) + "h-4";
    return path_element(steps, R"( fill="none" stroke="#555" stroke-width="0.8")");
  }

  [[nodiscard]] std::string x_text() const {
    std::string svg;
    for (const Tick& tick : x_ticks_.marks) {
      // A number that sticks out far could touch those of the next panel.
      const double reach = text_width(tick.label, TextStyle{}.size) / 2 - 4;
      const double x = std::min(std::max(place(tick).x, reach), view_.width - reach);
      svg += text_element({x, view_.height + 16}, escaped(tick.label), {});
    }
    if (const std::string note = scale_note(x_ticks_); !note.empty()) {
      svg += text_element({view_.width / 2, view_.height + 16 + note_room}, note, {});
    }
    return svg + label_element({view_.width / 2, view_.height + bottom() - 3}, panel_->x.label,
                               view_.width + 6, {.size = 12.5});
  }

  [[nodiscard]] std::string y_text(double left_room) const {
    std::string svg;
    for (const Tick& tick : y_ticks_.marks) {
      svg += text_element({-6, place(tick).y + 4}, escaped(tick.label), {.anchor = "end"});
    }
    if (const std::string note = scale_note(y_ticks_); !note.empty()) {
      const double x = caption_room(panel_->y, y_ticks_) - left_room - 4;
      svg += text_element({x, view_.height / 2}, note, {.upright = true});
    }
    return svg + label_element({11 - left_room, view_.height / 2}, panel_->y.label,
                               view_.height + 6, {.size = 12.5, .upright = true});
  }

  const PanelContent* panel_;
  Viewport view_;
  Ticks x_ticks_;
  Ticks y_ticks_;
  bool x_numbered_;
  bool y_numbered_;
};

}  // namespace condflow::detail
