#pragma once

#include <array>
#include <charconv>
#include <chrono>
#include <cstddef>
#include <string>

#include "system/shell_command.hpp"

// When a shell command is stopped, and what is kept of it, on any system.

namespace condflow::cli {

inline constexpr std::size_t kept_error_bytes = 4096;
inline constexpr int longest_wait_ms = 20;

/// Cuts between characters: UTF-8 has up to three continuation bytes, each 10xxxxxx.
inline void keep_last_errors(std::string& text) {
  if (text.size() <= kept_error_bytes) return;
  std::size_t cut = text.size() - kept_error_bytes;
  for (int k = 0; k < 3 && (static_cast<unsigned char>(text[cut]) >> 6U) == 2; ++k) ++cut;
  text.erase(0, cut);
}

inline std::string timeout_text(double seconds) {
  std::array<char, 32> digits{};
  char* const last = digits.data() + digits.size();
  char* const end = std::to_chars(digits.data(), last, seconds, std::chars_format::general, 9).ptr;
  return "ran past the timeout of " + std::string(digits.data(), end) + " s";
}

class ShellLimits {
 public:
  explicit ShellLimits(const ShellRequest& request) : request_(request) {}

  /// Notes what has been added to the output since the last call.
  void count_lines(const std::string& output) {
    for (std::size_t at = counted_; (at = output.find('\n', at)) != std::string::npos; ++at)
      ++lines_;
    counted_ = output.size();
  }

  /// Whether a command that has written so much must stop. The result is told why.
  bool reached(std::size_t output_bytes, ShellResult& result) const {
    const double seconds = std::chrono::duration<double>(Clock::now() - start_).count();
    if (request_.cancelled && request_.cancelled()) {
      result.cancelled = true;
      result.failure = "was cancelled";
    } else if (request_.timeout_seconds > 0 && seconds > request_.timeout_seconds) {
      result.failure = timeout_text(request_.timeout_seconds);
    }
    return output_bytes > request_.most_output || lines_ > request_.most_lines ||
           !result.failure.empty();
  }

  /// Gives the result its failure, which is `status` unless a limit was reached.
  void conclude(const std::string& status, ShellResult& result) {
    count_lines(result.output);
    const bool too_long = result.output.size() > request_.most_output;
    result.overflowed = too_long || lines_ > request_.most_lines;
    const std::string limit = too_long ? std::to_string(request_.most_output) + " bytes"
                                       : std::to_string(request_.most_lines) + " lines";
    if (result.failure.empty())
      result.failure = result.overflowed ? "wrote more than " + limit : status;
    if (too_long) result.output.resize(request_.most_output);
  }

 private:
  using Clock = std::chrono::steady_clock;

  const ShellRequest& request_;
  Clock::time_point start_ = Clock::now();
  std::size_t lines_ = 0;
  std::size_t counted_ = 0;  // bytes
};

}  // namespace condflow::cli
