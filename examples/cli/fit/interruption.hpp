#pragma once

#include <atomic>
#include <csignal>
#include <ctime>

namespace condflow::cli {

/// While one lives, Ctrl-C and SIGTERM are noted and do not end the process. Another signal ends
/// it, unless it follows at once: wrappers such as `timeout` deliver one signal twice.
class Interruption {
 public:
  Interruption() : old_interrupt_(install(SIGINT)), old_terminate_(install(SIGTERM)) {}
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption() {
    std::signal(SIGINT, old_interrupt_);
    std::signal(SIGTERM, old_terminate_);
  }

  /// The signal that came, or 0.
  [[nodiscard]] static int received() { return received_; }

 private:
  using Handler = void (*)(int);

  static Handler install(int number) { return std::signal(number, &note); }

  static void note(int number) {
    const std::time_t now = std::time(nullptr);
    if (received_ == 0) {
      time_ = now;
      received_ = number;
    } else if (now - time_ >= 2) {
      std::signal(number, SIG_DFL);
      std::raise(number);
    }
  }

  static inline std::atomic<int> received_ = 0;
  static inline std::atomic<std::time_t> time_ = 0;
  Handler old_interrupt_;
  Handler old_terminate_;
};

}  // namespace condflow::cli
