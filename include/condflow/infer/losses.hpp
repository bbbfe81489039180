#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/infer/runs.hpp"
#include "condflow/verdict.hpp"

// What the batches so far say about the simulator's health: how large the next may be, and whether
// to go on at all. It all depends on counts alone, so that a resumed run decides the same.

namespace condflow::detail {

/// The largest batch of a simulator that may be slow: what a kill can cost each job.
inline constexpr Index usual_batch = 250;

/// Calls visit(round, batch) on the batches before a run of the last round, the latest first, while
/// it returns true.
template <std::predicate<Index, const Batch&> Visit>
void look_back(const std::vector<Round>& rounds, Index run, const Visit& visit) {
  for (Index r = std::ssize(rounds) - 1; r >= 0; --r) {
    const std::vector<Batch>& batches = at(rounds, r).batches;
    for (auto batch = batches.rbegin(); batch != batches.rend(); ++batch) {
      if (r + 1 == std::ssize(rounds) && batch->first >= run) continue;
      if (!visit(r, *batch)) return;
    }
  }
}

/// Batches start small, so that a broken simulator costs little. A crash takes the rest of its
/// batch with it, so they also stay small enough that most survive.
inline Index safe_batch_size(const std::vector<Round>& rounds, Index run, Index largest) {
  constexpr Index first_size = 4;
  constexpr Index growth = 8;              // the usual size is reached in the second wave
  constexpr Index remembered_batches = 8;  // an old crash stops counting after so many full ones
  constexpr Index batches_a_crash = 5;
  Index runs = 0;
  Index crashes = 0;
  Index successes = 0;
  look_back(rounds, run, [&](Index /*round*/, const Batch& batch) {
    runs += batch.y.rows();
    successes += batch.successes;
    crashes += batch.crashed ? 1 : 0;
    return runs < remembered_batches * largest;
  });
  // Past the usual size, a batch is no more than half of what has been seen to work.
  const Index grown =
      std::max(std::min(first_size + growth * successes, usual_batch), successes / 2);
  const Index size = crashes > 0 ? (successes + crashes) / (batches_a_crash * crashes) : grown;
  return std::clamp<Index>(size, 1, largest);
}

/// The batches on end without a success, before a run of the last round.
struct Streak {
  Index runs = 0;
  Index failures = 0;  ///< A large batch that crashed may have had but one.
  Index crashes = 0;
  bool after_success = false;
  std::string cause;

  Streak(const std::vector<Round>& rounds, Index run) {
    look_back(rounds, run, [&](Index /*round*/, const Batch& batch) {
      after_success = batch.successes > 0;
      if (after_success) return false;
      runs += batch.y.rows();
      failures += batch.crashed && batch.y.rows() > usual_batch ? 1 : batch.y.rows();
      crashes += batch.crashed ? 1 : 0;
      if (cause.empty()) cause = batch.failure;
      return true;
    });
  }

  /// Whether it is too long for bad luck.
  [[nodiscard]] bool shows_a_fault(Index round_size) const {
    constexpr Index most_crashes = 16;    // two waves
    constexpr Index most_failures = 250;  // a prior of which 2% works passes 99 times in 100
    constexpr Index chance_crashes = 3;   // which can be all the batches of a small round
    const bool unlucky = after_success && crashes > 0 && crashes <= chance_crashes;
    return crashes >= most_crashes ||
           (!unlucky && (failures >= most_failures || runs >= round_size));
  }
};

inline std::optional<Warning> broken_warning(const std::vector<Round>& rounds) {
  constexpr Index a_few = 3;
  Index broken = 0;
  std::string first;
  for (const Round& round : rounds) {
    for (const Batch& batch : round.batches) {
      if (broken == 0) first = batch.failure;
      broken += std::ssize(batch.broken);
    }
  }
  if (broken <= a_few) return std::nullopt;
  return Warning{
      "broken_runs",
      {},
      {{"runs", real(broken)}},
      sentence(broken, " of the ", runs_in(rounds),
               " runs were broken, and were left out. That bends the ",
               "posterior if they depend on their outcome, as an overflow does. In the first, ",
               first)};
}

inline std::optional<Warning> lost_warning(const std::vector<Round>& rounds) {
  Index batches = 0;
  Index lost = 0;
  std::string first;
  for (const Round& round : rounds) {
    for (const Batch& batch : round.batches) {
      if (batch.crashed && batches++ == 0) first = batch.failure;
      lost += batch.lost;
    }
  }
  if (batches == 0) return std::nullopt;
  Warning warning{.code = "lost_runs", .figures = {{"batches", real(batches)}}};
  const std::string where =
      sentence("runs were lost in ", batches, batches == 1 ? " batch" : " batches");
  if (lost > 0) warning.figures.emplace("runs", real(lost));
  warning.text = sentence(
      lost > 0 ? sentence(lost, " ", where, ", and were left out")
               : where + ", and count as failed, which biases the posterior",
      ". Have the simulator write NaN for a run that fails, and go on. In the first, ", first);
  return warning;
}

inline std::vector<Warning> loss_warnings(const std::vector<Round>& rounds) {
  std::vector<Warning> warnings;
  for (const std::optional<Warning>& warning : {lost_warning(rounds), broken_warning(rounds)}) {
    if (warning) warnings.push_back(*warning);
  }
  return warnings;
}

}  // namespace condflow::detail
