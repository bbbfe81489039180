#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/sorted_values.hpp"
#include "condflow/plot/svg.hpp"

namespace condflow::detail {

/// The stretch of values that an axis shows. It starts empty.
struct AxisRange {
  double lower = infinity;
  double upper = -infinity;

  void include(double value) {
    if (!std::isfinite(value)) return;
    lower = std::min(lower, value);
    upper = std::max(upper, value);
  }

  [[nodiscard]] double span() const { return upper - lower; }

  /// 0 at the lower end and 1 at the upper.
  [[nodiscard]] double share(double value) const { return (value - lower) / span(); }

  /// With a margin at both ends, and always with a width that can be divided into ticks.
  [[nodiscard]] AxisRange padded(double margin) const {
    if (lower > upper) return {0, 1};
    constexpr double largest = 1e307;
    const AxisRange held{std::clamp(lower, -largest, largest),
                         std::clamp(upper, -largest, largest)};
    const double size = std::max(std::abs(held.lower), std::abs(held.upper));
    double extra = margin * held.span();
    if (held.span() <= 1e-14 * size + 1e-300) extra = size > 1e-290 ? 0.1 * size : 1;
    return {held.lower - extra, held.upper + extra};
  }
};

/// Where nearly all of a sample lies. Far outliers would squeeze the rest into a pixel.
inline AxisRange bulk_of(const Eigen::VectorXd& sample) {
  const SortedValues values(sample);
  if (values.size() == 0) return {};
  const double low = values.quantile(0.04);
  const double high = values.quantile(0.96);
  if (low == high) return {values.lowest(), values.highest()};
  return {std::max(values.lowest(), low - (high - low) / 2),
          std::min(values.highest(), high + (high - low) / 2)};
}

struct Tick {
  double value = 0;
  std::string label;
};

/// A tick stands at label × 10^exponent + offset.
struct Ticks {
  std::vector<Tick> marks;
  int exponent = 0;
  double offset = 0;
};

inline int decade_of(double size) { return static_cast<int>(std::floor(std::log10(size) + 1e-9)); }

inline std::string with_minus_sign(const std::string& number) {
  return number.starts_with('-') ? "\xe2\x88\x92" + number.substr(1) : number;
}

/// Ticks at the multiples of `step`, with labels of a few digits.
inline Ticks ticks_every(double step, const AxisRange& range) {
  Ticks ticks;
  if (std::abs(range.lower) > 2000 * range.span()) {
    const double unit = std::pow(10.0, decade_of(range.span()) + 1);
    ticks.offset = std::round(range.lower / unit) * unit;
  }
  const double lower = range.lower - ticks.offset;
  const double upper = range.upper - ticks.offset;
  const int decade = decade_of(std::max(std::abs(lower), std::abs(upper)));
  if (decade >= 5 || (decade < 0 && step < 0.99e-3)) ticks.exponent = decade;
  const double scale = std::pow(10.0, ticks.exponent);
  const int decimals = std::max(0, -decade_of(step / scale));
  const auto last = static_cast<long>(std::floor(upper / step + 1e-9));
  for (auto i = static_cast<long>(std::ceil(lower / step - 1e-9)); i <= last; ++i) {
    const double value = static_cast<double>(i) * step;
    ticks.marks.push_back(
        {value + ticks.offset, with_minus_sign(with_decimals(value / scale, decimals))});
  }
  return ticks;
}

inline double widest_label(const Ticks& ticks) {
  double width = 0;
  for (const Tick& tick : ticks.marks) {
    width = std::max(width, text_width(tick.label, TextStyle{}.size));
  }
  return width;
}

/// The finest step of 1, 2 or 5 × 10^k whose labels keep apart along `length` pixels.
inline Ticks round_ticks(const AxisRange& range, double length, bool horizontal) {
  Ticks finer;
  const double least_gap = std::max(24.0, length / 8);
  for (int decade = decade_of(range.span()) - 1;; ++decade) {
    for (const double multiple : {1.0, 2.0, 5.0}) {
      const double step = multiple * std::pow(10.0, decade);
      Ticks ticks = ticks_every(step, range);
      if (ticks.marks.size() < 2) return finer;
      const double gap = step / range.span() * length;
      if (gap >= least_gap && (!horizontal || gap >= widest_label(ticks) + 8)) return ticks;
      finer = std::move(ticks);
    }
  }
}

/// Markup for what the labels leave out, such as "×10⁻³ + 1000". Empty if they are plain.
inline std::string scale_note(const Ticks& ticks) {
  std::string note;
  if (ticks.exponent != 0) {
    note =
        "\xc3\x97"
        R"(10<tspan dy="-4" font-size="8">)" +
        with_minus_sign(std::to_string(ticks.exponent)) + "</tspan>";
  }
  if (ticks.offset == 0) return note;
  const std::string offset =
      (ticks.offset > 0 ? "+" : "\xe2\x88\x92") + with_digits(std::abs(ticks.offset), 15);
  return note.empty() ? offset : note + R"(<tspan dx="3" dy="4">)" + offset + "</tspan>";
}

}  // namespace condflow::detail
