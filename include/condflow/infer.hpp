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
#include "condflow/fit/flow_methods.hpp"
#include "condflow/infer/options.hpp"
#include "condflow/infer/report.hpp"
#include "condflow/infer/single_runs.hpp"
#include "condflow/infer/study_source.hpp"
#include "condflow/model/observations.hpp"
#include "condflow/simulate.hpp"
#include "condflow/study.hpp"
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

template <class F>
concept StudySimulator = std::same_as<F, BatchSimulator> || SingleRuns<F>;

struct Inferred {
  MatrixXd draws;
  InferReport report;
  std::shared_ptr<const TwoWayParts> parts;
};

/// Defined in infer/rounds.hpp.
CONDFLOW_INLINE Inferred run_rounds(const FlowMethods& methods, const Team& team,
                                    const Prior& prior, const BatchSimulator& simulator,
                                    const MatrixXd& observed, const InferOptions& options);

/// Whether the options or the work folder rule out the product over a table's rows. Defined in
/// infer/routes.hpp, as are the next three.
CONDFLOW_INLINE bool needs_rounds(const Team& team, const InferOptions& options);

/// Whether the table takes that product. Plain trials may take the rounds instead.
CONDFLOW_INLINE bool is_a_study(const Team& team, const StudyTable& table,
                                const InferOptions& options);

CONDFLOW_INLINE InferredStudy infer_study(const FlowMethods& methods, const Team& team,
                                          const Prior& prior, const StudyTable& table,
                                          const BatchSimulator& simulator,
                                          const InferOptions& options);

/// One observation or plain trials, by the route that suits them.
CONDFLOW_INLINE Inferred infer_rows(const FlowMethods& methods, const Team& team,
                                    const Prior& prior, const BatchSimulator& simulator,
                                    const MatrixXd& rows, const InferOptions& options);

inline StudyTable table_of(const Study& study) {
  return study_table({study.table, study.columns, study.words}, study.conditions, study.group,
                     study.series);
}

/// condflow/mpi.hpp declares this too, without the concept.
template <std::floating_point Scalar, class Feature, class Simulator>
Inference<Scalar, Feature> infer_on(const Team& team, const Prior& prior,
                                    const Simulator& simulator, const MatrixXd& observed,
                                    const InferOptions& given) {
  const InferOptions options = within_thread_level(team, given);
  // A column is one observation, unless the names say that it is trials of one value.
  const bool upright = observed.cols() == 1 && options.data_names.size() != 1;
  const MatrixXd rows = upright ? transposed(observed) : observed;
  const RunShape shape(rows.cols(), options.allow_missing);
  Inferred result = infer_rows(flow_methods<Feature>(), team, prior,
                               in_batches(simulator, shape, options), rows, options);
  return {round_within<Scalar>(result.draws, prior.support().bounds), std::move(result.report),
          TwoWayAccess::make<TwoWayModel<Scalar, Feature>>(result.parts, options.summary)};
}

/// And this.
template <class Feature, class Simulator>
StudyInference infer_study_on(const Team& team, const Prior& prior, const Simulator& simulator,
                              const Study& study, const InferOptions& given) {
  const InferOptions options = within_thread_level(team, given);
  const StudyTable table = table_of(study);
  return infer_study(flow_methods<Feature>(), team, prior, table,
                     in_batches(simulator, RunShape(table), options), options)
      .result;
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

/// The same for a whole study: trials under their conditions, groups, or a series.
///
///     const auto weight = [](const Eigen::VectorXd& x, const Eigen::VectorXd& age, Rng& rng) {
///       return std::array{rng.normal(x[0] + x[1] * age[0], x[2])};
///     };
///     const auto result = condflow::infer(prior, weight, study, {.simulations = 100'000});
///
/// The simulator is (x, rng), (x, conditions, rng) or a `BatchSimulator`. It gives the data of one
/// trial, or a whole series as a matrix with a row for each step. A word is its number in the
/// study. x has the prior's order, with one value for `name[group]`, and without the parameters
/// that act only through the groups.
template <std::same_as<double> Scalar = double, class Feature = GaussianFeature,
          detail::StudySimulator Simulator, std::same_as<Study> Table>
[[nodiscard]] StudyInference infer(const Prior& prior, const Simulator& simulator,
                                   const Table& study, const InferOptions& options) {
  return detail::infer_study_on<Feature>(detail::Team(), prior, simulator, study, options);
}

}  // namespace condflow

#ifndef CONDFLOW_EXTERN_TEMPLATES
#include "condflow/infer/routes.hpp"
#endif
