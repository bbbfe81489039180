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
#include "condflow/diagnostics/diagnosis.hpp"
#include "condflow/features/check_derivatives.hpp"
#include "condflow/fit/flow_methods.hpp"
#include "condflow/infer/options.hpp"
#include "condflow/infer/progress_text.hpp"
#include "condflow/infer/report.hpp"
#include "condflow/infer/route.hpp"
#include "condflow/infer/single_runs.hpp"
#include "condflow/model/observations.hpp"
#include "condflow/simulate.hpp"
#include "condflow/study.hpp"
#include "condflow/study/design_for_prior.hpp"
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

/// Whether this table calls for the study route, which learns the likelihood of one row and takes
/// the product over the table. Otherwise rounds of a `TwoWayModel` suit it, and `infer` should get
/// `study.table` as a matrix.
///
/// Conditions, a group, a series, named gaps and hidden columns always do. A table without them
/// keeps to the route that its work folder was begun on. Failing that, words do; a single row, a
/// summary, added noise and a table of runs do not; a blank without `allow_missing` does, and so do
/// many narrow trials on a large enough budget.
[[nodiscard]] CONDFLOW_INLINE bool is_study(const Study& study, const InferOptions& options);

namespace detail {

template <class F>
concept AnySimulator = std::same_as<F, BatchSimulator> || SimulatorType<F>;

template <class F>
concept StudySimulator = std::same_as<F, BatchSimulator> || SingleRuns<F>;

/// Only rank 0 looks at the work folder. Defined in infer/implementation.hpp, as are the next
/// three.
CONDFLOW_INLINE bool is_study_on(const Team& team, const Study& study, const InferOptions& options);

/// One observation or plain trials, as a table with names.
CONDFLOW_INLINE Study plain_study(const MatrixXd& observed, const InferOptions& options);

CONDFLOW_INLINE Inferred infer_two_way(const FlowMethods& methods, const Team& team,
                                       const Prior& prior, const Study& plain,
                                       const BatchSimulator& simulator,
                                       const InferOptions& options);

CONDFLOW_INLINE Inferred infer_study(const FlowMethods& methods, const Team& team,
                                     const Prior& prior, const Design& table,
                                     const BatchSimulator& simulator, const InferOptions& options);

/// These three are defined in infer/design_check.hpp.
CONDFLOW_INLINE StudyModel trials_model(const TwoWayParts& parts);
CONDFLOW_INLINE Design design_to_check(const StudyModel& model, const Study& design);
CONDFLOW_INLINE Diagnosis diagnose_design(const StudyModel& model, const Design& whole,
                                          const BatchSimulator& simulator, Index tables,
                                          const DiagnosticOptions& options);

template <class Feature, StudySimulator Simulator>
Inferred by_study_route(const Team& team, const Prior& prior, const Simulator& simulator,
                        const Study& study, const InferOptions& options) {
  check_derivatives<Feature>();
  const Design table = design_for(prior, {study.table, study.columns, study.words},
                                  {study.conditions,
                                   groups_of(study),
                                   study.series,
                                   study.gaps,
                                   {},
                                   study.hidden,
                                   study.ahead});
  return infer_study(flow_methods<Feature>(), team, prior, table,
                     in_batches(simulator, RunShape(table), options), options);
}

/// condflow/mpi.hpp declares this too, without the concept.
template <std::floating_point Scalar, class Feature, class Simulator>
Inference<Scalar, Feature> infer_on(const Team& team, const Prior& prior,
                                    const Simulator& simulator, const MatrixXd& observed,
                                    const InferOptions& given) {
  const InferOptions options = within_thread_level(team, given);
  require(prior.covariates().empty(), "the prior has the covariates ", as_list(prior.covariates()),
          ", so the observation must be a table of trials, with those columns");
  const Study plain = plain_study(observed, options);
  const RunShape shape(plain.table.cols(), options.allow_missing);
  auto [result, parts] = is_study_on(team, plain, options)
                             ? by_study_route<Feature>(team, prior, simulator, plain, options)
                             : infer_two_way(flow_methods<Feature>(), team, prior, plain,
                                             in_batches(simulator, shape, options), options);
  return {round_within<Scalar>(result.draws, prior.support().bounds), std::move(result.report),
          TwoWayAccess::make<TwoWayModel<Scalar, Feature>>(parts, options.summary)};
}

/// And this.
template <class Feature, class Simulator>
StudyInference infer_study_on(const Team& team, const Prior& prior, const Simulator& simulator,
                              const Study& study, const InferOptions& given) {
  return by_study_route<Feature>(team, prior, simulator, study, within_thread_level(team, given))
      .result;
}

}  // namespace detail

template <class Feature>
StudyModel StudyModel::load(const std::filesystem::path& path, const std::optional<Prior>& prior) {
  return read(detail::flow_methods<Feature>(), path, prior);
}

template <class Feature>
StudyModel StudyModel::load(std::istream& in, const std::optional<Prior>& prior) {
  return read(detail::flow_methods<Feature>(), in, prior);
}

template <class TwoWay>
StudyModel StudyModel::of_trials(const TwoWay& model) {
  const StudyModel own = detail::trials_model(detail::TwoWayAccess::parts(model));
  const std::optional<Prior>& other = detail::TwoWayAccess::other_prior(model);
  return other ? own.with_prior(*other) : own;
}

/// A recovery study: simulates so many whole `tables` of a design, infers each with the model, and
/// tells how often the intervals hold the truth and how far each parameter is narrowed.
///
/// The design gives the rows, with their conditions, groups and covariates, and needs no data. The
/// simulator is that of `infer`. The true parameters come from the part of the prior in which the
/// model was learnt. Of a parameter that has a value for each group, the first group's is checked.
template <detail::StudySimulator Simulator>
[[nodiscard]] Diagnosis check_design(const StudyModel& model, const Simulator& simulator,
                                     const Study& design, Eigen::Index tables = 200,
                                     const DiagnosticOptions& options = {}) {
  const detail::Design whole = detail::design_to_check(model, design);
  return detail::diagnose_design(
      model, whole,
      detail::in_batches(simulator, detail::RunShape(whole),
                         {.seed = ~options.seed, .threads = options.threads}),
      tables, options);
}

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
/// value look like a vector, so give their one name in `data_names`. NaN in a trial is a blank. A
/// run that throws, or gives NaN or infinity, has failed, which counts as evidence. The simulator
/// runs on many threads at once.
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
/// study. x has the prior's order. With groups or covariates it has one row's values of the names
/// that no other statement uses; docs/priors.md has the whole rule.
template <std::same_as<double> Scalar = double, class Feature = GaussianFeature,
          detail::StudySimulator Simulator, std::same_as<Study> Table>
[[nodiscard]] StudyInference infer(const Prior& prior, const Simulator& simulator,
                                   const Table& study, const InferOptions& options) {
  return detail::infer_study_on<Feature>(detail::Team(), prior, simulator, study, options);
}

}  // namespace condflow

#ifndef CONDFLOW_EXTERN_TEMPLATES
#include "condflow/infer/implementation.hpp"
#endif
