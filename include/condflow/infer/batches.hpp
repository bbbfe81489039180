#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <future>
#include <string>
#include <utility>
#include <vector>

#include "condflow/infer/losses.hpp"
#include "condflow/infer/options.hpp"
#include "condflow/infer/run_shape.hpp"
#include "condflow/infer/work_folder.hpp"

// Runs a round's simulations, in waves of batches. A wave depends only on the runs before it, so a
// run that is resumed makes the same batches with the same seeds. No run is tried twice.

namespace condflow::detail {

/// The next batches of a round: the runs from `run` on that have not been made, in stretches.
class Wave {
 public:
  std::vector<Range> batches;
  Index end;       ///< The run after its last stretch.
  Index runs = 0;  ///< At most `allowed`.

  /// A stretch ends where the runs' `course` changes.
  Wave(
      const Round& round, Index run, Index stretches, Index length, Index allowed,
      const std::function<Index(Index)>& course = [](Index) { return 0; })
      : end(run) {
    for (Index k = 0; k < stretches && end < round.x.rows(); ++k) {
      Index alike = 1;
      while (alike < std::min(length, round.x.rows() - end) && course(end + alike) == course(end))
        ++alike;
      add_stretch(round, alike, allowed);
    }
  }

 private:
  void add_stretch(const Round& round, Index length, Index allowed) {
    bool open = false;
    for (const Index stop = end + length; end < stop; ++end) {
      const bool wanted = runs < allowed && !round.has_run(end);
      if (wanted && !open) batches.push_back({end, 0});
      open = wanted;
      if (!wanted) continue;
      ++batches.back().count;
      ++runs;
    }
  }
};

class BatchRunner {
 public:
  /// `watch` is told the runs that have ended, on the calling thread. It may throw.
  BatchRunner(const Team& team, const BatchSimulator& simulator, const WorkFolder& folder,
              RunShape shape, const InferOptions& options, std::function<void(Index)> watch)
      : team_(team),
        simulator_(simulator),
        folder_(folder),
        shape_(std::move(shape)),
        options_(options),
        watch_(std::move(watch)) {
    require(simulator.run && simulator.jobs >= 1 && simulator.batch_size >= 0,
            "a batch simulator needs a function, at least one job, and no negative batch size");
  }

  /// Runs what is left of the last round, but at most `allowed` runs.
  void finish_round(std::vector<Round>& rounds, Index allowed) {
    for (Index run = 0; run < rounds.back().x.rows() && allowed > 0;) {
      const Wave wave(rounds.back(), run, in_a_wave(), batch_size(rounds, run), allowed,
                      [&](Index i) { return course_of(rounds.back(), i); });
      run = wave.end;
      allowed -= wave.runs;
      run_wave(rounds, wave.batches);
      if (wave.runs > 0) require_some_success(rounds, run);
    }
  }

 private:
  [[nodiscard]] Index course_of(const Round& round, Index run) const {
    const bool several = shape_.study != nullptr && shape_.study->layout.courses() > 1;
    return several ? shape_.study->layout.course_of(at(round.rows, run)) : 0;
  }

  [[nodiscard]] Index in_a_wave() const {
    constexpr Index fewest = 8;  // so many jobs, or fewer, make the same batches
    return std::max(fewest, Index{simulator_.jobs} * team_.size());
  }

  /// A study's budget shows how cheap its runs are, and so how many are worth a start of the
  /// simulator: it is spent in 4 to 32 waves, besides the first.
  [[nodiscard]] Index batch_size(const std::vector<Round>& rounds, Index run) const {
    constexpr Index fewest_waves = 4;
    constexpr Index most_waves = 32;
    if (simulator_.batch_size > 0) return simulator_.batch_size;
    const Index a_job = shape_.study != nullptr ? options_.simulations / in_a_wave() : 0;
    const Index even_share = ceil_div(rounds.back().x.rows() - run, in_a_wave());
    return std::min(safe_batch_size(rounds, run, std::max(usual_batch, a_job / fewest_waves)),
                    std::max(even_share, a_job / most_waves));
  }

  [[nodiscard]] BatchSimulator::Request request_for(const std::vector<Round>& rounds,
                                                    Range range) const {
    const Round& round = rounds.back();
    Index first = range.first - round.x.rows();
    for (const Round& each : rounds) first += each.x.rows();
    // An odd multiple keeps the seeds distinct, and those of neighbours far apart.
    constexpr std::uint64_t stride = 0x9e3779b1U;
    constexpr std::uint64_t seeds = 0x80000000U;  // R takes no larger one
    const std::uint64_t seed = Rng(options_.seed)() + stride * static_cast<std::uint64_t>(first);
    BatchSimulator::Request request{.x = round.x.middleRows(range.first, range.count),
                                    .first = first,
                                    .seed = static_cast<std::uint32_t>(seed % seeds),
                                    .folder = folder_.round_path(std::ssize(rounds) - 1),
                                    .cancelled = [this] { return cancelled_.load(); },
                                    .names = folder_.parameters()};
    if (shape_.study == nullptr) return request;
    const Design& table = *shape_.study;
    if (table.series) {
      request.rows = table.layout.rows(round.rows.empty() ? 0 : at(round.rows, range.first));
      request.steps = std::ssize(request.rows);
    } else {
      const auto start = round.rows.begin() + range.first;
      request.rows.assign(start, start + range.count);
    }
    request.conditions = picked(table.conditions.values, request.rows);
    if (table.one_series()) request.rows.clear();
    if (table.layout.courses() > 1 && !request.folder.empty())
      request.folder /= sentence("design_", course_of(round, range.first) + 1);
    return request;
  }

  /// A reply whose rows cannot be matched to the runs is lost.
  [[nodiscard]] Batch batch_of(BatchSimulator::Reply reply, Range range, Index steps) const {
    const Index rows = reply.y.rows();
    if (rows > range.count || (rows < range.count && reply.failure.empty())) {
      reply = {{}, sentence("the simulator gave ", rows, " rows for ", range.count, " runs")};
    } else if (reply.y.size() > 0 && !shape_.takes(reply.y.cols(), steps)) {
      reply = {{}, shape_.wrong_length(reply.y.cols(), steps)};
    }
    Batch batch{range.first, MatrixXd::Constant(range.count, shape_.values, not_a_number),
                reply.failure, reply.y.rows() < range.count};
    if (shape_.study != nullptr) batch.lost = range.count - reply.y.rows();
    if (reply.y.size() > 0)
      batch.y.topLeftCorner(reply.y.rows(), shape_.values_in(steps)) =
          reply.y.leftCols(shape_.values_in(steps));
    std::sort(reply.broken.begin(), reply.broken.end());
    for (const Index row : reply.broken) {
      require(row >= 0 && row < reply.y.rows(), "the reply has no row ", row, " to call broken");
      if (batch.broken.empty() || batch.broken.back() != row) batch.broken.push_back(row);
      batch.y.row(row).setConstant(not_a_number);
    }
    batch.successes = shape_.successes(batch);
    if (batch.successes == range.count) batch.failure.clear();  // its NaNs were only blanks
    return batch;
  }

  [[nodiscard]] Batch run_batch(const std::vector<Round>& rounds, Range range) const {
    const BatchSimulator::Request request = request_for(rounds, range);
    Batch batch = batch_of(simulator_.run(request), range, request.steps);
    folder_.save_batch(std::ssize(rounds) - 1, rounds.back(), batch);
    return batch;
  }

  /// This rank's batches, on `jobs` threads. After an error, the ones that are running may end.
  std::vector<Batch> run_own(const std::vector<Round>& rounds, const std::vector<Range>& wave) {
    constexpr std::chrono::milliseconds between_looks(50);  // Ctrl-C seems to act at once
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
        } while (job.wait_for(between_looks) != std::future_status::ready);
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
    const Streak streak(rounds, run);
    if (!streak.shows_a_fault(rounds.back().x.rows())) return;
    look_back(rounds, run, [&](Index round, const Batch& batch) {
      if (batch.successes > 0 || round + 1 < std::ssize(rounds)) return false;
      if (team_.rank() == 0) folder_.forget_batch(round, batch);
      return true;
    });
    throw Error(
        sentence("the last ", streak.runs, " runs all failed, so nothing more was spent: ",
                 streak.cause.empty() ? "the simulator gave NaN or infinity" : streak.cause));
  }

  const Team& team_;
  const BatchSimulator& simulator_;
  const WorkFolder& folder_;
  RunShape shape_;
  const InferOptions& options_;
  std::function<void(Index)> watch_;
  std::atomic<bool> cancelled_ = false;
};

}  // namespace condflow::detail
