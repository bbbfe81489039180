#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <iostream>
#include <string>

#include "system/system.hpp"

namespace condflow::cli {

/// Shows long work on standard error: as one changing line on a terminal, and as a line now and
/// then in a log.
class StatusLine {
 public:
  explicit StatusLine(bool shown) : shown_(shown) {}
  StatusLine(const StatusLine&) = delete;
  StatusLine& operator=(const StatusLine&) = delete;
  ~StatusLine() {
    if (terminal_ && drawn_) std::cerr << erase_line;
  }

  /// Such as "checking [####....] " and then `detail`.
  void show(const std::string& activity, double fraction, const std::string& detail) {
    if (seconds() >= next_) show_now(activity, fraction, detail);
  }

  void show_now(const std::string& activity, double fraction, const std::string& detail) {
    constexpr std::size_t width = 20;
    if (!shown_) return;
    next_ = seconds() + interval();
    drawn_ = true;
    const auto filled = static_cast<std::size_t>(std::clamp(fraction, 0.0, 1.0) * width);
    const std::string text = activity + " [" + std::string(filled, '#') +
                             std::string(width - filled, '.') + "] " + detail;
    // A line that wraps could not be drawn over.
    std::cerr << (terminal_ ? erase_line + text.substr(0, terminal_width().value_or(80) - 1)
                            : text + "\n");
  }

  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(Clock::now() - start_).count();
  }

  [[nodiscard]] std::string elapsed() const {
    return std::to_string(std::lround(seconds())) + " s";
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr const char* erase_line = "\r\x1B[K";

  [[nodiscard]] double interval() const { return terminal_ ? 0.1 : 10; }

  bool shown_;
  bool drawn_ = false;
  bool terminal_ = terminal_width().has_value();
  Clock::time_point start_ = Clock::now();
  double next_ = terminal_ ? 0 : interval();
};

}  // namespace condflow::cli
