#pragma once

#include <algorithm>
#include <atomic>
#include <exception>
#include <vector>

#include "condflow/detail/callback.hpp"
#include "condflow/detail/messages.hpp"
#include "condflow/detail/vectors.hpp"
#include "condflow/error.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace condflow::detail {

inline void check_threads(int threads) {
  constexpr int most = 4096;  // more is a slip, which OpenMP would answer by ending the program
  require(threads >= 0 && threads <= most, "threads must be from 0 to ", most, ", not ", threads);
}

/// The threads to use when `requested` are asked for. 0 means all; a parallel region gets one.
inline int thread_count([[maybe_unused]] int requested = 0) {
#ifdef _OPENMP
  if (omp_in_parallel() != 0) return 1;
  return requested > 0 ? requested : omp_get_max_threads();
#else
  return 1;
#endif
}

/// While it lives, "all threads" means this many on the calling thread. 0 changes nothing.
class ThreadLimit {
 public:
#ifdef _OPENMP
  explicit ThreadLimit(int threads) { omp_set_num_threads(threads > 0 ? threads : previous_); }
  ~ThreadLimit() { omp_set_num_threads(previous_); }
#else
  explicit ThreadLimit(int /*threads*/) {}
  ~ThreadLimit() {}  // NOLINT(modernize-use-equals-default): marks a guard as used
#endif
  ThreadLimit(const ThreadLimit&) = delete;
  ThreadLimit& operator=(const ThreadLimit&) = delete;

#ifdef _OPENMP
 private:
  int previous_ = omp_get_max_threads();
#endif
};

/// Keeps Eigen from threading its products on the calling thread: their rounding would depend on
/// the number of threads.
struct SerialEigen : ThreadLimit {
  SerialEigen() : ThreadLimit(1) {}
};

/// Lets a host such as Python end any work at Ctrl-C: once the flag is true, this thread's loops
/// throw. It is visible so that a shared library and its caller have the same one.
[[gnu::visibility("default")]] inline thread_local const std::atomic<bool>* stop_flag = nullptr;

inline void throw_if_stopped() {
  if (stop_flag != nullptr && *stop_flag) throw Error("the work was interrupted");
}

/// Calls body(i) for i = 0, ..., count − 1, and rethrows the exception of the lowest i that threw.
inline void parallel_for(Index count, [[maybe_unused]] int threads, Callback<Index> body) {
  const SerialEigen serial;
  std::exception_ptr failure;
  Index failed_at = count;
  const std::atomic<bool>* const stop = stop_flag;
#ifdef _OPENMP
#pragma omp parallel for schedule(dynamic) num_threads(threads) if (count > 1)
#endif
  for (Index i = 0; i < count; ++i) {
    if (stop != nullptr && *stop) continue;
    stop_flag = stop;  // for the loops within
    try {
      body(i);
    } catch (...) {
#ifdef _OPENMP
#pragma omp critical(condflow_failure)
#endif
      if (i < failed_at) {
        failed_at = i;
        failure = std::current_exception();
      }
    }
  }
  throw_if_stopped();
  if (failure) std::rethrow_exception(failure);
}

/// Rows that a thread takes at a time.
inline constexpr Index block_rows = 256;

/// Calls body(first, count) on consecutive blocks of rows.
inline void for_blocks(Index rows, int threads, Callback<Index, Index> body) {
  parallel_for(ceil_div(rows, block_rows), threads, [&](Index block) {
    const Index first = block * block_rows;
    body(first, std::min(block_rows, rows - first));
  });
}

/// The total of what body(first, count, sum) adds to `sum` over all blocks of rows. The order of
/// the additions depends on `rows` alone, so any number of threads gives the same bits.
inline MatrixXd sum_blocks(Index rows, int threads, const MatrixXd& zero,
                           Callback<Index, Index, MatrixXd&> body) {
  const Index blocks = ceil_div(rows, block_rows);
  // So many threads can share the work; each part holds a sum.
  constexpr Index most_parts = 64;
  const Index parts = std::min(blocks, most_parts);
  std::vector<MatrixXd> sums(static_cast<std::size_t>(parts));
  parallel_for(parts, threads, [&](Index part) {
    MatrixXd sum = zero;
    for (Index block = part * blocks / parts; block < (part + 1) * blocks / parts; ++block) {
      const Index first = block * block_rows;
      body(first, std::min(block_rows, rows - first), sum);
    }
    at(sums, part) = std::move(sum);
  });
  MatrixXd total = zero;
  for (const MatrixXd& sum : sums) add_scaled(cells(total), 1.0, cells(sum));
  return total;
}

}  // namespace condflow::detail
