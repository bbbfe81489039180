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

  /// Whether a command that has written so much must stop. The result is told why.
  bool reached(std::size_t output_bytes, ShellResult& result) const {
    const double seconds = std::chrono::duration<double>(Clock::now() - start_).count();
    if (request_.cancelled && request_.cancelled()) {
      result.cancelled = true;
      result.failure = "was cancelled";
    } else if (request_.timeout_seconds > 0 && seconds > request_.timeout_seconds) {
      result.failure = timeout_text(request_.timeout_seconds);
    }
    return output_bytes > request_.most_output || !result.failure.empty();
  }

  /// Gives the result its failure, which is `status` unless a limit was reached.
  void conclude(const std::string& status, ShellResult& result) const {
    const bool overflowed = result.output.size() > request_.most_output;
    if (result.failure.empty()) {
      result.failure = overflowed
                           ? "wrote more than " + std::to_string(request_.most_output) + " bytes"
                           : status;
    }
    if (overflowed) result.output.resize(request_.most_output);
  }

 private:
  using Clock = std::chrono::steady_clock;

  const ShellRequest& request_;
  Clock::time_point start_ = Clock::now();
};

}  // namespace condflow::cli
