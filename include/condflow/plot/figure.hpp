#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <filesystem>
#include <ostream>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/io/atomic_file.hpp"
#include "condflow/plot/frame.hpp"
#include "condflow/plot/panel.hpp"

namespace condflow::plot {

/// The grid of a figure.
struct Layout {
  Eigen::Index rows = 1;
  Eigen::Index columns = 1;
  /// The size of a panel's plotting area, in pixels.
  double width = 300;
  double height = 220;
  /// Sets the panels close together, with numbers and labels on the outer axes only. The panels of
  /// a column should then be given one x range, and those of a row one y range.
  bool shared_axes = false;
};

/// A grid of panels under one title and one legend. A panel without marks stays blank.
///
///     condflow::plot::Figure figure({.columns = 2});
///     figure.panel(0, 0).labels("time", "prey").line(time, prey, {.label = "model"});
///     figure.panel(0, 1).labels("rate", "density").histogram(rates);
///     figure.save("figure.svg");
class Figure {
 public:
  explicit Figure(const Layout& layout = {}) : layout_(layout) {
    const bool visible = layout.width >= 20 && layout.height >= 20;
    detail::require(layout.rows >= 1 && layout.columns >= 1 && visible,
                    "a figure needs at least one panel, of at least 20 by 20 pixels");
    panels_.resize(static_cast<std::size_t>(layout.rows * layout.columns));
  }

  Figure& title(std::string text) {
    title_ = std::move(text);
    return *this;
  }

  Panel& panel(Eigen::Index row = 0, Eigen::Index column = 0) {
    detail::require(row >= 0 && row < layout_.rows && column >= 0 && column < layout_.columns,
                    "the figure has no panel (", row, ", ", column, ")");
    return detail::at(panels_, row * layout_.columns + column);
  }

  /// A whole SVG document, which can also stand inside a web page.
  [[nodiscard]] std::string svg() const {
    const std::vector<detail::PanelFrame> frames = make_frames();
    Eigen::VectorXd left = Eigen::VectorXd::Zero(layout_.columns);
    for (Eigen::Index i = 0; i < std::ssize(frames); ++i) {
      const detail::PanelFrame& frame = detail::at(frames, i);
      if (!frame.blank()) left(i % left.size()) = std::max(left(i % left.size()), frame.left());
    }
    const double width = 2 * margin + left.sum() +
                         static_cast<double>(left.size()) * (layout_.width + gap()) - gap();
    double y = margin;
    std::string body = draw_title(width, y);
    body += draw_legend(width, y);
    for (Eigen::Index row = 0; row < layout_.rows; ++row) body += draw_row(frames, row, left, y);
    return document(body, width, y - gap() + margin);
  }

  /// Replaces the file atomically.
  void save(const std::filesystem::path& path) const {
    detail::write_atomically(path, [this](std::ostream& out) { out << svg(); });
  }

 private:
  static constexpr double margin = 10;

  [[nodiscard]] double gap() const { return layout_.shared_axes ? 12 : 18; }

  [[nodiscard]] std::vector<detail::PanelFrame> make_frames() const {
    const auto content = [this](Eigen::Index i) -> const detail::PanelContent& {
      return detail::PanelAccess::content(detail::at(panels_, i));
    };
    std::vector<detail::PanelFrame> frames;
    for (Eigen::Index i = 0; i < std::ssize(panels_); ++i) {
      const Eigen::Index below = i + layout_.columns;
      const bool lowest = below >= std::ssize(panels_) || content(below).marks.empty();
      frames.emplace_back(content(i), layout_.width, layout_.height, !layout_.shared_axes || lowest,
                          !layout_.shared_axes || i % layout_.columns == 0);
    }
    return frames;
  }

  // Each of these draws from height y down, and moves y past what it drew.
  std::string draw_title(double width, double& y) const {
    if (title_.empty()) return "";
    y += 24;
    return detail::label_element({width / 2, y - 10}, title_, width - 2 * margin, {.size = 15});
  }

  std::string draw_legend(double width, double& y) const {
    constexpr double key_room = 25;
    constexpr double line_height = 18;
    const double room = width - 2 * margin;
    std::set<std::string> listed{""};
    std::string svg;
    std::string line;
    double x = 0;
    const auto centre_line = [&] {
      const std::string shift = "translate(" + detail::pixels((width - x) / 2) + ")";
      svg +=
          "<g" + detail::attribute("transform", shift) + ">\n" + std::exchange(line, "") + "</g>";
      x = 0;
      y += line_height;
    };
    for (const Panel& each : panels_) {
      for (const detail::Mark& mark : detail::PanelAccess::content(each).marks) {
        if (!listed.insert(mark.style.label).second) continue;
        const double entry = std::min(key_room + detail::text_width(mark.style.label, 12), room);
        if (x > 0 && x + 16 + entry > room) centre_line();
        if (x > 0) x += 16;
        line += detail::legend_key(mark, {x, y});
        line += detail::label_element({x + key_room, y + 10}, mark.style.label, room - key_room,
                                      {.size = 12, .anchor = "start"});
        x += entry;
      }
    }
    if (line.empty()) return "";
    centre_line();
    y += 4;
    return svg;
  }

  std::string draw_row(const std::vector<detail::PanelFrame>& frames, Eigen::Index row,
                       const Eigen::VectorXd& left, double& y) const {
    double top = 0;
    double bottom = 0;
    for (Eigen::Index column = 0; column < layout_.columns; ++column) {
      const detail::PanelFrame& frame = detail::at(frames, row * layout_.columns + column);
      if (frame.blank()) continue;
      top = std::max(top, frame.top());
      // Under shared axes, an upper row is numbered only where a blank panel leaves room.
      if (!layout_.shared_axes || row + 1 == layout_.rows)
        bottom = std::max(bottom, frame.bottom());
    }
    std::string svg;
    double x = margin;
    for (Eigen::Index column = 0; column < layout_.columns; ++column) {
      const detail::PanelFrame& frame = detail::at(frames, row * layout_.columns + column);
      if (!frame.blank()) svg += frame.draw({x + left(column), y + top}, left(column));
      x += left(column) + layout_.width + gap();
    }
    y += top + layout_.height + bottom + gap();
    return svg;
  }

  [[nodiscard]] std::string document(const std::string& body, double width, double height) const {
    using detail::attribute;
    const std::string size = attribute("width", width) + attribute("height", height);
    return R"(<svg xmlns="http://www.w3.org/2000/svg")" + size +
           attribute("viewBox", "0 0 " + detail::pixels(width) + " " + detail::pixels(height)) +
           attribute("font-family", "Helvetica, Arial, sans-serif") + attribute("fill", black) +
           ">\n" + (title_.empty() ? "" : "<title>" + detail::escaped(title_) + "</title>\n") +
           "<rect" + size + attribute("fill", "#fff") + "/>\n" + body + "</svg>\n";
  }

  Layout layout_;
  std::string title_;
  std::vector<Panel> panels_;
};

}  // namespace condflow::plot
