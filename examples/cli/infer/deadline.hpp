#pragma once

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <future>
#include <iostream>
#include <string>
#include <utility>

#include "fit/interruption.hpp"

namespace condflow::cli {

/// While one lives, SIGTERM ends the process within two seconds, even in work that does not look
/// for it. That is safe for work whose files are written atomically.
class Deadline {
 public:
  explicit Deadline(std::string last_words)
      : last_words_(std::move(last_words)),
        watcher_(
            std::async(std::launch::async, [this, done = done_.get_future()] { watch(done); })) {}
  Deadline(const Deadline&) = delete;
  Deadline& operator=(const Deadline&) = delete;
  ~Deadline() { done_.set_value(); }

 private:
  void watch(const std::future<void>& done) const {
    constexpr std::chrono::milliseconds poll(50);
    constexpr std::chrono::milliseconds grace(1400);  // leaves time to give back much memory
    while (Interruption::received() != SIGTERM) {
      if (done.wait_for(poll) == std::future_status::ready) return;
    }
    if (done.wait_for(grace) == std::future_status::ready) return;
    std::cerr << last_words_;
    std::_Exit(128 + SIGTERM);
  }

  std::string last_words_;
  std::promise<void> done_;
  std::future<void> watcher_;  ///< Waits for its thread when it is destroyed.
};

}  // namespace condflow::cli
