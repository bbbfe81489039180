#pragma once

// From a simulator, an observation and a budget to the posterior. This header brings in all that a
// program needs for that.

#include <Eigen/Core>
#include <concepts>
#include <cstdint>
#include <memory>
#include <utility>

#include "condflow/detail/linkage.hpp"
#include "condflow/detail/team.hpp"
#include "condflow/fit/engine.hpp"
#include "condflow/infer/options.hpp"
#include "condflow/infer/report.hpp"
#include "condflow/model/observations.hpp"
#include "condflow/simulate.hpp"
#include "condflow/two_way.hpp"

namespace condflow {

/// The result of `infer`.
template <std::floating_point Scalar = double, class Feature = GaussianFeature>
struct Inference {
  Eigen::MatrixX<Scalar> draws;  ///< From the posterior, one a row, in the prior's order.
  InferReport report;            ///< Read its warnings.
  /// For more draws, densities and the mode. It is only good near the observation.
  TwoWayModel<Scalar, Feature> model;
};

namespace detail {

template <class F>
concept AnySimulator = std::same_as<F, BatchSimulator> || SimulatorType<F>;

struct Inferred {
  MatrixXd draws;
  InferReport report;
  std::shared_ptr<const TwoWayParts> parts;
};

/// Defined in infer/rounds.hpp.
CONDFLOW_INLINE Inferred run_rounds(const Engine& engine, const Team& team, const Prior& prior,
                                    const BatchSimulator& simulator, const MatrixXd& observed,
                                    const InferOptions& options);

inline const BatchSimulator& in_batches(const BatchSimulator& simulator, const InferOptions&) {
  return simulator;
}

/// Each run has its own random stream, whatever batch it is in. The result refers to `simulator`.
template <SimulatorType Simulator>
BatchSimulator in_batches(const Simulator& simulator, const InferOptions& options) {
  const auto run = [&simulator, seed = options.seed](const BatchSimulator::Request& request) {
    BatchSimulator::Reply reply;
    for (Index i = 0; i < request.x.rows(); ++i) {
      require(!request.cancelled(), "the inference was interrupted");
      const auto given = [&](Rng& /*rng*/) { return row_of(request.x, i); };
      const SimulatorRun one = run_once(given, simulator, run_rng(seed, request.first + i));
      if (reply.failure.empty()) reply.failure = one.failure;
      if (!one.failure.empty()) continue;
      if (reply.y.size() == 0) reply.y.setConstant(request.x.rows(), one.y.size(), not_a_number);
      require(one.y.size() == reply.y.cols(), "the simulator gave ", reply.y.cols(),
              " values in one run, and ", one.y.size(), " in another");
      copy_cells(as_row(one.y), rows_of(reply.y, i, 1));
    }
    if (reply.y.size() == 0) reply.y.resize(request.x.rows(), 0);
    return reply;
  };
  return {.run = run, .jobs = thread_count(options.threads)};
}

/// condflow/mpi.hpp declares this too, without the concept.
template <std::floating_point Scalar, class Feature, class Simulator>
Inference<Scalar, Feature> infer_on(const Team& team, const Prior& prior,
                                    const Simulator& simulator, const MatrixXd& observed,
                                    const InferOptions& given) {
  const InferOptions options = within_thread_level(team, given);
  Inferred result = run_rounds(engine_for<Feature>(), team, prior, in_batches(simulator, options),
                               observed, options);
  return {round_within<Scalar>(result.draws, prior.support().bounds), std::move(result.report),
          TwoWayAccess::make<TwoWayModel<Scalar, Feature>>(result.parts, options.summary)};
}

}  // namespace detail

/// The posterior of the parameters given an observation, within a budget of simulations. It spends
/// them in rounds, each drawn near the posterior that a `TwoWayModel` of the earlier ones gives.
///
///     const auto prior = condflow::Prior::parse("rate ~ uniform(0, 5)");
///     const auto simulator = [](const Eigen::VectorXd& x, condflow::Rng& rng) {
///       return std::array{std::poisson_distribution(x[0])(rng)};
///     };
///     const auto result = condflow::infer(prior, simulator, observed, {.simulations = 1000});
///
/// The simulator makes single runs, as for `simulate`, or is a `BatchSimulator`.
/// `observed` is a vector, or has a row for each of several independent trials. Trials of a single
/// value look like a vector, so give their one name in `data_names`. A run that throws, or gives
/// NaN or infinity, has failed, which counts as evidence. The simulator runs on many threads at
/// once.
template <std::floating_point Scalar = double, class Feature = GaussianFeature,
          detail::AnySimulator Simulator>
[[nodiscard]] Inference<Scalar, Feature> infer(const Prior& prior, const Simulator& simulator,
                                               const Eigen::MatrixXd& observed,
                                               const InferOptions& options) {
  return detail::infer_on<Scalar, Feature>(detail::Team(), prior, simulator, observed, options);
}

}  // namespace condflow

#ifndef CONDFLOW_EXTERN_TEMPLATES
#include "condflow/infer/rounds.hpp"
#endif
