#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/diagnostics/diagnosis.hpp"
#include "condflow/diagnostics/findings.hpp"
#include "condflow/diagnostics/learning.hpp"
#include "condflow/diagnostics/posterior.hpp"
#include "condflow/diagnostics/ranks.hpp"
#include "condflow/error.hpp"
#include "condflow/model/observations.hpp"

namespace condflow {

namespace detail {

inline constexpr Index fewest_checked_rows = 20;

inline void require_diagnosable(const MatrixXd& x, const MatrixXd& y,
                                const DiagnosticOptions& options) {
  require(x.rows() == y.rows(), "x has ", x.rows(), " rows, but y has ", y.rows());
  require(options.parameter_names.empty() || std::ssize(options.parameter_names) == x.cols(),
          "there are ", options.parameter_names.size(), " parameter names, but x has ", x.cols(),
          " columns");
  constexpr Index fewest_draws = 19;  // with the truth, they resolve a rank of 5%
  require(options.draws >= fewest_draws, "draws must be at least ", fewest_draws);
  require(options.max_rows >= fewest_checked_rows, "max_rows must be at least ",
          fewest_checked_rows);
  require(options.false_alarm_rate >= 1e-6 && options.false_alarm_rate <= 0.5,
          "false_alarm_rate must lie between 1e-6 and 0.5");
  require(options.tolerance >= 0, "tolerance must not be negative");
  require(options.threads >= 0, "threads must not be negative");
}

/// The simulations that did not fail, in a random order.
inline std::vector<Index> checkable_rows(const MatrixXd& x, const MatrixXd& y,
                                         const ModelInfo& info, std::uint64_t seed) {
  Rng rng(seed);
  std::vector<Index> rows = permutation(x.rows(), rng);
  std::erase_if(rows,
                [&](Index i) { return !x.row(i).allFinite() || !has_usable_data(y, i, info); });
  require(std::ssize(rows) >= fewest_checked_rows, "a check needs at least ", fewest_checked_rows,
          " simulations that did not fail, but there are ", rows.size());
  return rows;
}

inline void judge_parameter(const ParameterRanks& ranks, const UniformBand& band,
                            const DiagnosticOptions& options, ParameterDiagnosis& result) {
  const VectorXd centrality = (2 * ranks.rank.array() - 1).abs();
  result.ranks = band.judge(ranks.rank.unaryExpr(&level_bin), options.tolerance);
  result.coverage = band.judge(centrality.unaryExpr(&level_bin), options.tolerance);
  result.verdict = std::max(result.ranks.verdict, result.coverage.verdict);
  result.coverage_90 = result.coverage.observed(level_count * 9 / 10);
  result.contraction = contraction(ranks, options.draws);
  result.information = information(ranks, options.draws);
  constexpr double least_information = 0.05;  // less is the noise of its estimate
  result.informative = result.information >= least_information;
  result.recovery = recovery(ranks);
  result.truth = ranks.truth;
  result.mean = ranks.mean;
  result.lower = ranks.lower;
  result.upper = ranks.upper;
}

/// Leaves the result of a continuous parameter as it is.
inline void count_confusions(const ParameterRanks& ranks, const ModelInfo& info,
                             ParameterDiagnosis& result) {
  const Discrete discrete{0, at(info.discrete_values, ranks.column), {}, {}};
  if (discrete.levels() < 2) return;
  if (ranks.column < std::ssize(info.labels)) result.values = at(info.labels, ranks.column);
  for (Index k = std::ssize(result.values); k < discrete.levels(); ++k) {
    result.values.push_back(sentence(at(discrete.values, k)));
  }
  result.confusion.setZero(discrete.levels(), discrete.levels());
  for (Index i = 0; i < ranks.truth.size(); ++i) {
    if (!discrete.takes(ranks.truth(i))) continue;
    ++result.confusion(discrete.level_of(ranks.truth(i)), discrete.level_of(ranks.commonest(i)));
  }
}

/// Keeps the worst curve of all pairs, and a finding for each pair that is wrongly correlated.
/// Returns what that curve is of.
inline std::string judge_pairs(const Ranks& ranks, const UniformBand& band, double tolerance,
                               Diagnosis& diagnosis) {
  std::vector<Finding>& findings = diagnosis.findings;
  std::string worst;
  for (const PairRanks& pair : ranks.pairs) {
    const Index first = at(ranks.parameters, pair.first).column;
    const Index second = at(ranks.parameters, pair.second).column;
    const CalibrationCurve curve = band.judge(pair.bins, tolerance);
    if (!diagnosis.pairs || worse(curve, *diagnosis.pairs)) {
      diagnosis.pairs = curve;
      worst = (pair.sign > 0 ? "the scaled sum of " : "the scaled difference of ") +
              at(diagnosis.parameters, first).name + " and " +
              at(diagnosis.parameters, second).name;
    }
    const std::optional<Finding> finding =
        correlation_finding(diagnosis, first, second, pair.sign, curve);
    if (!finding) continue;
    // A pair's sum and difference follow one another, and make one finding.
    if (findings.empty() || findings.back().parameters != finding->parameters) {
      findings.push_back(*finding);
    } else if (worse(*finding, findings.back())) {
      findings.back() = *finding;
    }
  }
  return worst;
}

inline Diagnosis diagnose_any(AnyPosterior posterior, const MatrixXd& x, MatrixXd y,
                              DiagnosticOptions options) {
  if (options.parameter_names.empty()) options.parameter_names = posterior.parameter_names;
  require_diagnosable(x, y, options);
  const ModelInfo info = posterior.info != nullptr ? *posterior.info : ModelInfo();
  // The simulations get the noise that those of the fit got.
  if (std::ssize(info.noise) == y.cols())
    y = with_noise(info.noise, std::move(y), Rng(~options.seed));
  std::vector<Index> rows = checkable_rows(x, y, info, options.seed);
  Diagnosis diagnosis;
  diagnosis.dropped_rows = x.rows() - std::ssize(rows);
  diagnosis.rows = std::min(std::ssize(rows), options.max_rows);
  rows.resize(static_cast<std::size_t>(diagnosis.rows));

  std::vector<Index> varying;
  for (Index j = 0; j < x.cols(); ++j) {
    ParameterDiagnosis& parameter = diagnosis.parameters.emplace_back();
    parameter.name = name_or_number(options.parameter_names, j, "x");
    parameter.constant = (x(rows, j).array() == x(rows.front(), j)).all();
    if (!parameter.constant) varying.push_back(j);
  }
  require(!varying.empty(), "no parameter varies: a check needs simulations drawn from the prior");
  // A density over all the parameters says nothing of a table that holds some of them still.
  if (std::ssize(varying) < x.cols()) posterior.log_density = nullptr;

  const Ranks ranks(posterior, x, y, rows, varying, options);
  const UniformBand band(diagnosis.rows, options.false_alarm_rate / real(ranks.curve_count()));
  diagnosis.resolution = band.half_width();
  for (const ParameterRanks& each : ranks.parameters) {
    ParameterDiagnosis& parameter = at(diagnosis.parameters, each.column);
    judge_parameter(each, band, options, parameter);
    if (each.column < std::ssize(info.discrete_values)) count_confusions(each, info, parameter);
    if (parameter.verdict == Verdict::calibrated) continue;
    diagnosis.findings.push_back(parameter_finding(parameter, each.column));
  }
  const std::string worst_pair = judge_pairs(ranks, band, options.tolerance, diagnosis);
  diagnosis.tarp = band.judge(ranks.tarp, options.tolerance);
  if (posterior.log_density) diagnosis.coverage = band.judge(ranks.density, options.tolerance);
  add_joint_finding(diagnosis, worst_pair);
  conclude(diagnosis);
  return diagnosis;
}

}  // namespace detail

/// Checks a posterior on simulations (x, y) from the prior, one a row, that it was not fitted to.
/// Rows with NaN or infinity are left out, except for gaps that the model allows.
///
///     const condflow::Diagnosis diagnosis = condflow::diagnose(flow, fresh_x, fresh_y);
///     if (diagnosis.verdict == condflow::Verdict::miscalibrated) std::cerr << diagnosis.summary;
template <Posterior P, class X, class Y>
[[nodiscard]] Diagnosis diagnose(const P& posterior, const Eigen::MatrixBase<X>& x,
                                 const Eigen::MatrixBase<Y>& y,
                                 const DiagnosticOptions& options = {}) {
  // The truth is rounded as the draws are, so that it can tie with them.
  using Scalar = typename detail::PosteriorScalar<P>::type;
  return detail::diagnose_any(detail::any_posterior(posterior),
                              x.template cast<Scalar>().template cast<double>(),
                              y.template cast<Scalar>().template cast<double>(), options);
}

}  // namespace condflow
