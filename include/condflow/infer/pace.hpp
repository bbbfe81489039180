#pragma once

#include <chrono>
#include <functional>

#include "condflow/detail/messages.hpp"
#include "condflow/infer/options.hpp"

namespace condflow::detail {

/// Tells the user where an inference stands, and how long it may still take.
class Pace {
 public:
  explicit Pace(const InferOptions& options) : options_(options) {}

  /// Starts to simulate, or to fit.
  void begin(const InferProgress& next) {
    if (stage_.simulating) {
      simulating_seconds_ += seconds();
      timed_runs_ += next.simulations - stage_.simulations;
    } else if (stage_.round > 0) {
      fit_seconds_ = seconds();
    }
    stage_ = next;
    start_ = Clock::now();
  }

  /// False if the user asks to stop.
  bool proceed(Index spent = 0) {
    if (!options_.progress || stopped_) return !stopped_;
    InferProgress progress = stage_;
    progress.simulations = std::min(std::max(spent, stage_.simulations), options_.simulations);
    progress.seconds_left = seconds_left(progress);
    stopped_ = !options_.progress(progress);
    return !stopped_;
  }

  /// Throws if the user asks to stop.
  void pause(Index spent = 0) { require_running(proceed(spent)); }

  void require_running(bool running) const {
    require(running, "the inference was interrupted",
            options_.work.empty() ? "" : "; its simulations are kept, so it can go on from here");
  }

 private:
  using Clock = std::chrono::steady_clock;
  /// The last fit is a thorough one, on the most rows.
  static constexpr double last_fit_in_fits = 4;
  /// Until one has been timed.
  static constexpr double usual_fit_seconds = 2;

  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(Clock::now() - start_).count();
  }

  [[nodiscard]] double seconds_left(const InferProgress& now) const {
    const Index runs = timed_runs_ + now.simulations - stage_.simulations;
    if (runs == 0) return not_a_number;
    const double a_run = (simulating_seconds_ + (now.simulating ? seconds() : 0)) / real(runs);
    const double fits = fit_seconds_ * (real(now.rounds - now.round) + last_fit_in_fits);
    return a_run * real(options_.simulations - now.simulations) +
           std::max(fits - (now.simulating ? 0 : seconds()), 0.0);
  }

  const InferOptions& options_;
  InferProgress stage_;
  Clock::time_point start_ = Clock::now();
  double simulating_seconds_ = 0;
  Index timed_runs_ = 0;
  double fit_seconds_ = usual_fit_seconds;
  bool stopped_ = false;
};

}  // namespace condflow::detail
