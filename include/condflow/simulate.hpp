#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <concepts>
#include <cstdint>
#include <exception>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/detail/parallel.hpp"
#include "condflow/detail/slice.hpp"
#include "condflow/detail/streams.hpp"
#include "condflow/error.hpp"
#include "condflow/rng.hpp"

namespace condflow {

/// A table of simulations, ready for `ConditionalFlow::fit`.
struct Simulations {
  Eigen::MatrixXd x;  ///< The parameters of the runs that worked, one a row, in the order of runs.
  Eigen::MatrixXd y;  ///< Their data.
  Eigen::Index failed = 0;    ///< Runs that threw, or gave NaN or infinity. They have no row.
  std::string first_failure;  ///< What went wrong in the first of them.
};

namespace detail {

template <class T>
concept Numbers = requires(const T& numbers) {
  { numbers.size() } -> std::integral;
  { numbers[0] } -> std::convertible_to<double>;
};

}  // namespace detail

/// Draws parameters: an Eigen vector, a std::vector or a std::array.
template <class F>
concept PriorType = detail::Numbers<std::invoke_result_t<const F&, Rng&>>;

/// Draws data for the given parameters, in any of the same types.
template <class F>
concept SimulatorType =
    detail::Numbers<std::invoke_result_t<const F&, const Eigen::VectorXd&, Rng&>>;

namespace detail {

/// A matrix is read row by row.
template <Numbers T>
VectorXd to_vector(const T& numbers) {
  VectorXd copy(static_cast<Index>(numbers.size()));
  if constexpr (requires { numbers.eval()(numbers.rows(), numbers.cols()); }) {
    const auto& matrix = numbers.eval();
    for (Index i = 0; i < copy.size(); ++i) {
      copy(i) = static_cast<double>(matrix(i / matrix.cols(), i % matrix.cols()));
    }
  } else {
    for (decltype(numbers.size()) i = 0; i < numbers.size(); ++i) {
      copy(static_cast<Index>(i)) = static_cast<double>(numbers[i]);
    }
  }
  return copy;
}

/// What `work` threw, in words. Empty if it did not.
template <std::invocable Work>
std::string failure_of(const Work& work) {
  try {
    work();
    return "";
  } catch (const std::exception& error) {
    return *error.what() != '\0' ? error.what() : "an exception without a message";
  } catch (...) {
    return "an exception that is not a std::exception";
  }
}

struct SimulatorRun {
  VectorXd x{};
  VectorXd y{};
  std::string failure{};  ///< Empty if the run worked.
};

template <PriorType Prior, SimulatorType Simulator>
SimulatorRun run_once(const Prior& prior, const Simulator& simulator, Rng rng) {
  SimulatorRun run;
  run.failure = failure_of([&] {
    run.x = to_vector(prior(rng));
    require(all_finite(run.x), "the prior gave NaN or infinity");
    run.y = to_vector(simulator(std::as_const(run.x), rng));
  });
  // A table has no gaps, so it leaves out more runs than `infer` may.
  if (run.failure.empty() && !all_finite(run.y)) run.failure = "the simulator gave NaN or infinity";
  if (run.failure.empty() && (run.x.size() == 0 || run.y.size() == 0)) {
    run.failure = "the result is an empty vector";
  }
  return run;
}

inline std::string describe_sizes(Index parameters, Index data) {
  return sentence(parameters, " parameters and ", data, " data values");
}

/// Gathers runs, in their order, into a table.
class SimulationCollector {
 public:
  explicit SimulationCollector(Index capacity) : capacity_(capacity) {}

  void add(Index index, const SimulatorRun& run) {
    if (!run.failure.empty()) {
      if (table_.failed++ == 0)
        table_.first_failure = sentence("run ", index + 1, ": ", run.failure);
      return;
    }
    if (rows_ == 0) {
      table_.x.resize(capacity_, run.x.size());
      table_.y.resize(capacity_, run.y.size());
    }
    if (run.x.size() != table_.x.cols() || run.y.size() != table_.y.cols()) {
      throw Error(sentence("run ", index + 1, " gave ", describe_sizes(run.x.size(), run.y.size()),
                           ", but earlier runs gave ",
                           describe_sizes(table_.x.cols(), table_.y.cols())));
    }
    copy_cells(as_row(run.x), rows_of(table_.x, rows_, 1));
    copy_cells(as_row(run.y), rows_of(table_.y, rows_++, 1));
  }

  Simulations finish() && {
    if (rows_ < table_.x.rows()) {
      table_.x = matrix_of(rows_of(table_.x, 0, rows_));
      table_.y = matrix_of(rows_of(table_.y, 0, rows_));
    }
    return std::move(table_);
  }

 private:
  Simulations table_;
  Index capacity_;
  Index rows_ = 0;
};

inline void check_simulation_request(Index count, int threads) {
  require(count >= 0, "the number of simulations is negative: ", count);
  require(threads >= 0, "the number of threads is negative: ", threads);
}

/// Far from the streams of fitting and sampling, so that one seed can serve all three.
inline Rng run_rng(std::uint64_t seed, Index run) {
  return Rng(seed, streams::simulator_runs + static_cast<std::uint64_t>(run));
}

/// The runs first, ..., first + count − 1. Each depends only on the seed and its own index.
template <PriorType Prior, SimulatorType Simulator>
Simulations simulate_runs(const Prior& prior, const Simulator& simulator, Index first, Index count,
                          std::uint64_t seed, int threads) {
  constexpr Index batch = Index{1} << 16U;  // runs held at once, as vectors of their own
  SimulationCollector collector(count);
  for (Index start = first; start < first + count; start += batch) {
    std::vector<SimulatorRun> runs(
        static_cast<std::size_t>(std::min(batch, first + count - start)));
    parallel_for(std::ssize(runs), thread_count(threads), [&](Index i) {
      at(runs, i) = run_once(prior, simulator, run_rng(seed, start + i));
    });
    for (Index i = 0; i < std::ssize(runs); ++i) collector.add(start + i, at(runs, i));
  }
  return std::move(collector).finish();
}

}  // namespace detail

/// Runs x = prior(rng) and y = simulator(x, rng) `count` times, on `threads` threads (0: all).
///
///     const auto prior = [](condflow::Rng& rng) { return std::array{rng.uniform(0, 5)}; };
///     const auto simulator = [](const Eigen::VectorXd& x, condflow::Rng& rng) {
///       return std::array{std::poisson_distribution(x[0])(rng)};
///     };
///     const auto table = condflow::simulate(prior, simulator, 10'000, /*seed=*/1);
///
/// Each run has its own random stream, so a seed gives the same rows on any number of threads, and
/// a larger `count` extends them. The callables run concurrently. A failed run is counted and left
/// out, even if all fail. Throws if the runs differ in the length of x or of y.
template <PriorType Prior, SimulatorType Simulator>
[[nodiscard]] Simulations simulate(const Prior& prior, const Simulator& simulator,
                                   Eigen::Index count, std::uint64_t seed, int threads = 0) {
  detail::check_simulation_request(count, threads);
  return detail::simulate_runs(prior, simulator, 0, count, seed, threads);
}

}  // namespace condflow
