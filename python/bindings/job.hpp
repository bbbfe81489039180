#pragma once

#include <atomic>
#include <mutex>
#include <string>
#include <utility>

#include "condflow/detail/parallel.hpp"
#include "condflow/report.hpp"

namespace condflow::python {

/// One call into the library, on a thread of its own. Python's thread watches it, and may stop it.
/// Progress is left here to be read, so that the work never waits for the GIL.
class Job {
 public:
  using Status = std::pair<std::string, double>;  ///< What is being done, and the share so far.

  /// The calling thread works for this job from now on, and must end before it.
  void enter() {
    current_ = this;
    detail::stop_flag = &stopped_;
  }

  void stop() { stopped_ = true; }

  [[nodiscard]] Status status() const {
    const std::lock_guard lock(mutex_);
    return status_;
  }

  /// Tells the calling thread's job. Returns whether to go on.
  static bool show(std::string text, double fraction) {
    if (current_ == nullptr) return true;
    const std::lock_guard lock(current_->mutex_);
    current_->status_ = {std::move(text), fraction};
    return !current_->stopped_;
  }

  static bool show_fit(const Progress& now) {
    return show(std::string(now.part) + (now.part.empty() ? "" : ": ") +
                    (now.stage == Stage::network ? "networks" : "transport"),
                now.fraction);
  }

 private:
  static inline thread_local Job* current_ = nullptr;

  std::atomic<bool> stopped_ = false;
  mutable std::mutex mutex_;
  Status status_;
};

}  // namespace condflow::python
