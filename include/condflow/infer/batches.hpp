#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <future>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "condflow/infer/options.hpp"
#include "condflow/infer/work_folder.hpp"

// Runs a round's simulations, in waves of batches. A wave depends only on the runs before it, so a
// run that is resumed makes the same batches with the same seeds. No run is tried twice.

namespace condflow::detail {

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
/// batch with it, so they also stay small enough that about four in five survive.
inline Index safe_batch_size(const std::vector<Round>& rounds, Index run) {
  constexpr Index first_size = 4;
  constexpr Index largest = 250;  // what a kill can cost each job
  constexpr Index remembered_runs = 2000;
  Index runs = 0;
  Index crashes = 0;
  Index successes = 0;
  look_back(rounds, run, [&](Index /*round*/, const Batch& batch) {
    runs += batch.y.rows();
    successes += batch.successes;
    crashes += batch.crashed ? 1 : 0;
    return runs < remembered_runs;
  });
  const Index size =
      crashes > 0 ? (successes + crashes) / (5 * crashes) : first_size + 8 * successes;
  return std::clamp<Index>(size, 1, largest);
}

class BatchRunner {
 public:
  /// `watch` is told the runs that have ended, on the calling thread. It may throw.
  BatchRunner(const Team& team, const BatchSimulator& simulator, const WorkFolder& folder,
              Index data_columns, const InferOptions& options, std::function<void(Index)> watch)
      : team_(team),
        simulator_(simulator),
        folder_(folder),
        data_columns_(data_columns),
        options_(options),
        watch_(std::move(watch)) {}

  /// Runs what is left of the last round, but at most `allowed` runs.
  void finish_round(std::vector<Round>& rounds, Index allowed) {
    constexpr Index fewest_in_a_wave = 8;
    const Index in_a_wave = std::max(fewest_in_a_wave, Index{simulator_.jobs} * team_.size());
    const Index size = rounds.back().x.rows();
    for (Index run = 0; run < size && allowed > 0;) {
      const Index batch_size =
          simulator_.batch_size > 0
              ? simulator_.batch_size
              : std::min(safe_batch_size(rounds, run), ceil_div(size - run, in_a_wave));
      std::vector<Range> wave;
      for (Index k = 0; k < in_a_wave && run < size; ++k) {
        const Index end = run + std::min(batch_size, size - run);
        for (const Index start = run; run < end; ++run) {
          if (allowed == 0 || rounds.back().has_run(run)) continue;
          if (run == start || rounds.back().has_run(run - 1)) wave.push_back({run, 0});
          ++wave.back().count;
          --allowed;
        }
      }
      run_wave(rounds, wave);
      if (!wave.empty()) require_some_success(rounds, run);
    }
  }

 private:
  [[nodiscard]] Batch run_batch(const std::vector<Round>& rounds, Range range) const {
    const Index number = std::ssize(rounds) - 1;
    Index first = range.first;
    for (Index r = 0; r < number; ++r) first += at(rounds, r).x.rows();
    // An odd multiple keeps the seeds distinct, and those of neighbours far apart.
    const std::uint64_t seed =
        Rng(options_.seed)() + 0x9e3779b1U * static_cast<std::uint64_t>(first);
    BatchSimulator::Reply reply =
        simulator_.run({.x = rounds.back().x.middleRows(range.first, range.count),
                        .first = first,
                        .seed = static_cast<std::uint32_t>(seed % 0x80000000U),
                        .folder = folder_.round_path(number),
                        .cancelled = [this] { return cancelled_.load(); }});
    const Index rows = reply.y.rows();
    if (rows > range.count || (rows < range.count && reply.failure.empty())) {
      reply = {{}, sentence("the simulator gave ", rows, " rows for ", range.count, " runs")};
    } else if (reply.y.size() > 0 && reply.y.cols() != data_columns_) {
      reply = {{},
               sentence("the simulator gave ", reply.y.cols(),
                        " values a run, but the observation has ", data_columns_)};
    }
    Batch batch{range.first, MatrixXd::Constant(range.count, data_columns_, not_a_number),
                reply.failure, reply.y.rows() < range.count};
    if (reply.y.size() > 0) batch.y.topRows(reply.y.rows()) = reply.y;
    batch.successes = std::ssize(successful_rows(batch.y, options_.allow_missing));
    folder_.save_batch(number, rounds.back(), batch);
    return batch;
  }

  /// This rank's batches, on `jobs` threads. After an error, the ones that are running may end.
  std::vector<Batch> run_own(const std::vector<Round>& rounds, const std::vector<Range>& wave) {
    std::atomic<Index> next = 0;
    std::atomic<Index> ended = 0;
    const auto work = [&] {
      std::vector<Batch> batches;
      try {
        for (Index k = 0; (k = next++ * team_.size() + team_.rank()) < std::ssize(wave);) {
          batches.push_back(run_batch(rounds, at(wave, k)));
          ended += at(wave, k).count * team_.size();
        }
      } catch (...) {
        next = std::ssize(wave);
        throw;
      }
      return batches;
    };
    std::vector<std::future<std::vector<Batch>>> jobs;
    try {
      while (std::ssize(jobs) < std::min<Index>(simulator_.jobs, std::ssize(wave))) {
        jobs.push_back(std::async(std::launch::async, work));
      }
      for (const auto& job : jobs) {
        do {
          watch_(ended);
        } while (job.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready);
      }
    } catch (...) {
      next = std::ssize(wave);
      cancelled_ = true;
      throw;  // the futures wait for their threads
    }
    std::vector<Batch> all;
    for (auto& job : jobs) {
      for (Batch& batch : job.get()) all.push_back(std::move(batch));
    }
    return all;
  }

  void run_wave(std::vector<Round>& rounds, const std::vector<Range>& wave) {
    std::vector<Batch> own;
    together(team_, [&] { own = run_own(rounds, wave); });
    for (int rank = 0; rank < team_.size(); ++rank) {
      for (Batch& batch : broadcast_items(team_, own, rank)) rounds.back().add(std::move(batch));
    }
  }

  /// After a long streak of failures the simulator is broken. They then say nothing about the
  /// parameters, so they are forgotten, and run again once it is mended.
  void require_some_success(const std::vector<Round>& rounds, Index run) const {
    constexpr Index most_crashes = 16;
    constexpr Index most_failures = 250;
    Index crashes = 0;
    Index failures = 0;
    std::string cause;
    look_back(rounds, run, [&](Index /*round*/, const Batch& batch) {
      if (batch.successes > 0) return false;
      crashes += batch.crashed ? 1 : 0;
      failures += batch.y.rows();
      if (cause.empty()) cause = batch.failure;
      return true;
    });
    const bool whole_round = failures >= rounds.back().x.rows();
    if (crashes < most_crashes && failures < most_failures && !whole_round) return;
    look_back(rounds, run, [&](Index round, const Batch& batch) {
      if (batch.successes > 0 || round + 1 < std::ssize(rounds)) return false;
      if (team_.rank() == 0) folder_.forget_batch(round, batch);
      return true;
    });
    throw Error(sentence("the last ", failures, " runs all failed, so nothing more was spent: ",
                         cause.empty() ? "the simulator gave NaN or infinity" : cause));
  }

  const Team& team_;
  const BatchSimulator& simulator_;
  const WorkFolder& folder_;
  Index data_columns_;
  const InferOptions& options_;
  std::function<void(Index)> watch_;
  std::atomic<bool> cancelled_ = false;
};

}  // namespace condflow::detail
