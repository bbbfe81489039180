#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <vector>

#include "condflow/detail/parallel.hpp"
#include "condflow/detail/random.hpp"
#include "condflow/detail/streams.hpp"
#include "condflow/detail/team.hpp"
#include "condflow/fit/setup/recipe.hpp"
#include "condflow/model/model.hpp"
#include "condflow/options.hpp"

namespace condflow::detail {

/// What the codings or the two-way model around a flow tell its fit. Empty for a flow that stands
/// alone.
struct Surroundings {
  /// Turns the flow so far into the model that a checkpoint must hold.
  std::function<void(Model&)> dress{};
  /// Warps for the first data columns, in place of the fit's own choice. The others get none.
  std::vector<Warp> data_warps{};
  /// The rows are in random order already. Neighbours may be copies, and must stay in one fold.
  bool shuffled = false;
  Index copies = 1;  ///< Of each row, with other noise or gaps. They tell little more than one.
  Recipe recipe{};
};

inline constexpr Index usual_step_budget = 2000;

/// What all stages of one fit share: its settings, its processes, and its line to the user.
class FitContext {
 public:
  const Options& options;
  const Team& team;
  const int threads;
  Surroundings around;

  FitContext(const Options& settings, const Team& processes, FitReport& report)
      : options(settings),
        team(processes),
        threads(thread_count(settings.threads)),
        report_(report) {}

  /// The same on every rank.
  [[nodiscard]] Rng shared_rng(Stream stream, Index part = 0) const {
    return Rng(stream == Stream::order ? order_seed_ : options.seed + salt_,
               static_cast<std::uint64_t>(stream) + (static_cast<std::uint64_t>(part) << 8U));
  }

  /// Different on each rank.
  [[nodiscard]] Rng own_rng(Stream stream, Index part = 0) const {
    return shared_rng(stream, part + (Index{team.rank()} << 32U));
  }

  /// An update gets new random numbers, but shuffles its rows as the first fit did.
  void continue_from(const Model& model) {
    salt_ = Rng(static_cast<std::uint64_t>(model.info.rows + model.info.steps))();
    order_seed_ = model.seed;
  }

  /// Tells the user. False once any rank's callback has asked to stop.
  bool proceed(const Progress& progress) {
    bool stop = false;
    together(team, [&] { stop = !stopped_ && options.progress && !options.progress(progress); });
    stopped_ = stopped_ || team_sum(team, stop ? 1.0 : 0.0) > 0;
    return !stopped_;
  }

  /// The most steps to try.
  [[nodiscard]] Index step_budget() const {
    return options.layers.transport ? options.max_steps.value_or(usual_step_budget) : 0;
  }

  [[nodiscard]] bool stopped() const { return stopped_; }
  void record(const Progress& progress) { report_.learning_curve.push_back(progress); }
  void warn(std::string sentence) { report_.warnings.push_back(std::move(sentence)); }

  /// True on rank 0 at the first call, and then whenever the interval has passed.
  bool checkpoint_due() {
    if (options.checkpoint.empty() || team.rank() != 0) return false;
    const double now = std::chrono::duration<double>(Clock::now() - start_).count();
    if (now < next_checkpoint_) return false;
    next_checkpoint_ = now + options.checkpoint_seconds;
    return true;
  }

  /// Keeps the last checkpoint in place while a rival flow is tried.
  void pause_checkpoints(bool paused) { next_checkpoint_ = paused ? infinity : 0; }

 private:
  using Clock = std::chrono::steady_clock;

  FitReport& report_;
  std::uint64_t salt_ = 0;
  std::uint64_t order_seed_ = options.seed;
  bool stopped_ = false;
  Clock::time_point start_ = Clock::now();
  double next_checkpoint_ = 0;
};

}  // namespace condflow::detail
