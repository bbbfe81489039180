#pragma once

#include <Eigen/Core>
#include <concepts>
#include <string>
#include <type_traits>
#include <utility>

#include "condflow/infer/options.hpp"
#include "condflow/infer/run_shape.hpp"
#include "condflow/simulate.hpp"

// Makes batches of a simulator of single runs.

namespace condflow {

/// Draws data for the given parameters and conditions. Those of a trial come as an Eigen vector,
/// and those of a series as a matrix with a row for each step.
template <class F>
concept ConditionalSimulatorType = detail::Numbers<
    std::invoke_result_t<const F&, const Eigen::VectorXd&, const Eigen::MatrixXd&, Rng&>>;

namespace detail {

template <class F>
concept SingleRuns = SimulatorType<F> || ConditionalSimulatorType<F>;

template <SingleRuns Simulator>
VectorXd single_run(const Simulator& simulator, const BatchSimulator::Request& request, Index i,
                    Rng rng) {
  const VectorXd x = row_of(request.x, i);
  if constexpr (ConditionalSimulatorType<Simulator>) {
    if (request.steps > 0 || request.rows.empty())
      return to_vector(simulator(x, request.conditions, rng));
    const MatrixXd conditions = row_of(request.conditions, i);
    return to_vector(simulator(x, conditions, rng));
  } else {
    return to_vector(simulator(x, rng));
  }
}

inline BatchSimulator in_batches(const BatchSimulator& simulator, const RunShape& /*shape*/,
                                 const InferOptions& /*options*/) {
  return simulator;
}

/// Each run has its own random stream, whatever batch it is in. The result refers to `simulator`.
/// A run that throws has failed, and a series that stops early is blank from there on.
template <SingleRuns Simulator>
BatchSimulator in_batches(const Simulator& simulator, const RunShape& shape,
                          const InferOptions& options) {
  require(ConditionalSimulatorType<Simulator> || shape.study == nullptr ||
              shape.study->conditions.size() == 0,
          "the study has conditions, so its simulator must take (x, conditions, rng)");
  const auto run = [&simulator, shape,
                    seed = options.seed](const BatchSimulator::Request& request) {
    const bool series = shape.study != nullptr && shape.study->series;
    BatchSimulator::Reply reply{MatrixXd::Constant(request.x.rows(), shape.values, not_a_number)};
    for (Index i = 0; i < request.x.rows(); ++i) {
      require(!request.cancelled(), "the inference was interrupted");
      VectorXd y;
      const std::string failure = failure_of([&] {
        y = single_run(simulator, request, i, run_rng(seed, request.first + i));
        require(y.size() > 0 || series, "the result is an empty vector");
      });
      if (reply.failure.empty()) reply.failure = failure;
      if (!failure.empty() && shape.blank_is_outcome()) reply.broken.push_back(i);
      if (!failure.empty()) continue;
      const bool early =
          series && y.size() < shape.values && y.size() % shape.study->data.size() == 0;
      if (y.size() != shape.values && !early)
        throw Error(shape.wrong_length(y.size(), request.steps));
      for (Index k = 0; k < y.size(); ++k) reply.y(i, k) = y(k);
    }
    return reply;
  };
  return {.run = run, .jobs = thread_count(options.threads)};
}

}  // namespace detail
}  // namespace condflow
