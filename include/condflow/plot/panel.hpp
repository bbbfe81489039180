#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/plot/marks.hpp"

namespace condflow::detail {

struct PanelAccess;

struct AxisSettings {
  std::string label;
  std::optional<AxisRange> range;  ///< Empty: wide enough for the marks.
  bool ticks = true;
  std::vector<Tick> named{};  ///< In place of round numbers, unless it is empty.
};

/// All that a panel has been told to show.
struct PanelContent {
  std::string title;
  AxisSettings x;
  AxisSettings y;
  std::vector<Mark> marks;
};

inline Polylines paired(const Eigen::VectorXd& x, const Eigen::VectorXd& y) {
  require(x.size() == y.size(), "cannot plot ", y.size(), " values against ", x.size());
  Polylines points;
  for (Index i = 0; i < x.size(); ++i) points.emplace_back(x(i), y(i));
  return points;
}

inline AxisRange checked_range(double lower, double upper) {
  require(std::isfinite(lower) && std::isfinite(upper) && lower < upper,
          "an axis needs finite limits, the lower one first");
  return AxisRange{lower, upper}.padded(0);
}

/// The outline of a histogram over a range, as a density of all the values.
inline Polylines outline_within(const SortedValues& values, const AxisRange& range, Index bins) {
  Polylines outline{Eigen::Vector2d(range.lower, 0)};
  for (Index bin = 0; bin < bins; ++bin) {
    const double left = std::lerp(range.lower, range.upper, real(bin) / real(bins));
    const double right = std::lerp(range.lower, range.upper, real(bin + 1) / real(bins));
    const Index end = bin + 1 < bins ? values.count_below(right) : values.count_up_to(right);
    const double share = real(end - values.count_below(left)) / std::max(real(values.size()), 1.0);
    for (const double x : {left, right}) outline.emplace_back(x, share * real(bins) / range.span());
  }
  outline.emplace_back(range.upper, 0);
  return outline;
}

/// The outline of a histogram, scaled as a density of all the finite values.
inline Polylines histogram_outline(const Eigen::VectorXd& sample, Index bins) {
  const SortedValues values(sample);
  if (values.size() == 0) return {};
  const auto count = static_cast<double>(values.size());
  if (bins <= 0) bins = std::clamp<Index>(detail::nearest_index(2 * std::cbrt(count)), 5, 60);
  AxisRange range = bulk_of(sample).padded(0);
  if (values.lowest() == values.highest()) {  // One narrow bar.
    range = {std::lerp(range.lower, range.upper, 0.48), std::lerp(range.lower, range.upper, 0.52)};
    bins = 1;
  }
  return outline_within(values, range, bins);
}

}  // namespace condflow::detail

namespace condflow::plot {

/// One pair of axes of a `Figure`. Calls chain, and later marks are drawn over earlier ones.
/// Values that are not finite are left out, and break a line.
class Panel {
 public:
  Panel& title(std::string text) {
    content_.title = std::move(text);
    return *this;
  }

  Panel& labels(std::string x_label, std::string y_label) {
    content_.x.label = std::move(x_label);
    content_.y.label = std::move(y_label);
    return *this;
  }

  /// Without a range, an axis fits the marks.
  Panel& x_range(double lower, double upper) {
    content_.x.range = detail::checked_range(lower, upper);
    return *this;
  }

  Panel& y_range(double lower, double upper) {
    content_.y.range = detail::checked_range(lower, upper);
    return *this;
  }

  Panel& line(const Eigen::VectorXd& x, const Eigen::VectorXd& y, const Style& style = {}) {
    return add({detail::MarkShape::line, style, detail::paired(x, y)});
  }

  Panel& points(const Eigen::VectorXd& x, const Eigen::VectorXd& y, const Style& style = {}) {
    return add({detail::MarkShape::points, style, detail::paired(x, y)});
  }

  /// Tints the area between two curves.
  Panel& band(const Eigen::VectorXd& x, const Eigen::VectorXd& lower, const Eigen::VectorXd& upper,
              const Style& style = {}) {
    detail::Polylines outline = detail::paired(x, lower);
    const detail::Polylines top = detail::paired(x, upper);
    outline.insert(outline.end(), top.rbegin(), top.rend());
    std::erase_if(outline, [](const Eigen::Vector2d& point) { return !point.allFinite(); });
    return add({detail::MarkShape::band, style, std::move(outline)});
  }

  /// Scaled as a density, without far outliers. 0 bins: as many as suit the sample.
  Panel& histogram(const Eigen::VectorXd& values, const Style& style = {}, Eigen::Index bins = 0) {
    return add({detail::MarkShape::region, style, detail::histogram_outline(values, bins)});
  }

  /// The lines on which z has each of the `levels`, where z(i, j) is the height at (x(i), y(j)).
  Panel& contours(const Eigen::VectorXd& x, const Eigen::VectorXd& y, const Eigen::MatrixXd& z,
                  const std::vector<double>& levels, const Style& style = {}) {
    detail::require(z.rows() == x.size() && z.cols() == y.size(),
                    "contours need a row of heights for each x, and a column for each y");
    for (const double level : levels) {
      add({detail::MarkShape::line, style, detail::contour_lines(x, y, z, level)});
    }
    return *this;
  }

  Panel& vertical_line(double x, const Style& style = {}) {
    if (!std::isfinite(x)) return *this;
    return add(
        {detail::MarkShape::vertical_rule, style, {Eigen::Vector2d(x, detail::not_a_number)}});
  }

  Panel& horizontal_line(double y, const Style& style = {}) {
    if (!std::isfinite(y)) return *this;
    return add(
        {detail::MarkShape::horizontal_rule, style, {Eigen::Vector2d(detail::not_a_number, y)}});
  }

 private:
  friend struct detail::PanelAccess;

  Panel& add(detail::Mark mark) {
    content_.marks.push_back(std::move(mark));
    return *this;
  }

  detail::PanelContent content_;
};

}  // namespace condflow::plot

/// The library's own way into a panel.
struct condflow::detail::PanelAccess {
  static PanelContent& content(plot::Panel& panel) { return panel.content_; }
  static const PanelContent& content(const plot::Panel& panel) { return panel.content_; }
};
