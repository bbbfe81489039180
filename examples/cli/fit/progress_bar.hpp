#pragma once

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <iostream>
#include <string>

#include "condflow/report.hpp"
#include "console.hpp"

namespace condflow::cli {

/// Shows a fit on standard error: as a bar on a terminal, and as a line now and then in a log.
class ProgressBar {
 public:
  ProgressBar() = default;
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() {
    if (terminal_) std::cerr << erase_line;
  }

  void show(const Progress& progress) {
    const double now = seconds();
    if (now < next_) return;
    next_ = now + interval();
    const std::string text = describe(progress, now);
    std::cerr << (terminal_ ? erase_line + text.substr(0, terminal_width() - 1) : text + "\n");
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr const char* erase_line = "\r\x1B[K";

  [[nodiscard]] double interval() const { return terminal_ ? 0.1 : 10; }

  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(Clock::now() - start_).count();
  }

  static std::string describe(const Progress& progress, double seconds) {
    constexpr std::size_t width = 20;
    const auto filled = static_cast<std::size_t>(std::clamp(progress.fraction, 0.0, 1.0) * width);
    const bool network = progress.stage == Stage::network;
    std::string text = network ? "network   [" : "transport [";
    text += std::string(filled, '#') + std::string(width - filled, '.');
    text += (network ? "] round " : "] step ") + std::to_string(progress.iteration);
    if (!std::isnan(progress.held_out_score)) {
      text += ", held-out score " + rounded(progress.held_out_score);
    }
    return text + ", " + std::to_string(std::lround(seconds)) + " s";
  }

  /// A line that wraps could not be drawn over.
  static std::size_t terminal_width() {
    winsize size{};
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
  }

  bool terminal_ = isatty(STDERR_FILENO) != 0;
  Clock::time_point start_ = Clock::now();
  double next_ = terminal_ ? 0 : interval();
};

}  // namespace condflow::cli
