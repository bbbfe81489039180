#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "condflow/fit/flow_methods.hpp"
#include "condflow/posterior/study_parts.hpp"
#include "condflow/prior/learnt.hpp"
#include "condflow/two_way/data_view.hpp"
#include "condflow/two_way/products.hpp"
#include "condflow/two_way/row_model.hpp"

namespace condflow::detail {

/// A fitted two-way model as a value: all that its file holds. The flows of the parameters work in
/// the chart's coordinates z.
struct TwoWayParts {
  const FlowMethods* methods;
  Prior prior;  ///< Of the fit.
  Chart chart = chart_of(prior);
  ModelInfo info{};
  FitReport report{};
  Index user_summary_size = 0;
  DataCoding data_coding{};  ///< Makes the y that the flows see.

  Model direct{};                     ///< q(z | y)
  DataView view{};                    ///< Of y, for the likelihood.
  std::vector<Factors> products{};    ///< Of the parameters, which it gets beside them.
  std::optional<Model> likelihood{};  ///< L(view of y | x), for runs that succeed.
  std::optional<Model> success{};     ///< Its mean is S(x), the chance that a run succeeds.
  std::optional<Model> rows_law{};    ///< π̃(z), unless the rows were drawn from the prior.

  double weight = 0;         ///< w, for one observation.
  double trials_weight = 0;  ///< And for several.
  /// Where log π̃ is below this, there were hardly any rows.
  double thin_level = -infinity;

  std::shared_ptr<const Likelihood> of_rows{};
  bool of_study = false;  ///< Then that is all it has: there are no flows.

  /// Whether the likelihood of a row alone gives the posterior of so many trials.
  [[nodiscard]] bool by_rows(Index trials) const { return of_rows && (trials > 1 || !likelihood); }

  /// Fills in what `info` tells of the chart and of the coding.
  void describe_codings() {
    info.discrete_values.clear();
    for (Index k = 0; k < prior.size(); ++k) info.discrete_values.push_back(chart.few_values(k));
    info.noise = data_coding.noise;
    info.noise_free = data_coding.noise_free;
    info.allow_missing = data_coding.gaps.has_value() || by_rows(1);
  }

  /// log π̃ at z, which is the parameters x.
  [[nodiscard]] VectorXd log_rows_law(const MatrixXd& z, const MatrixXd& x) const {
    return rows_law ? methods->log_density(*rows_law, z, no_data()) : prior.log_density(x);
  }

  /// Some observations, as the likelihood is asked about them.
  [[nodiscard]] MatrixXd probes(const MatrixXd& y) const {
    return view.probes(view.of_estimate ? methods->scaled_mean(direct, y) : y);
  }

  /// Σ log L(y_t | x) S(x) over the `trials` observations that the probes stand for.
  [[nodiscard]] VectorXd log_likelihood(const MatrixXd& probes, Index trials,
                                        const MatrixXd& x) const {
    const MatrixXd inputs = chart.as_inputs(x);
    VectorXd sums = methods->log_likelihood(*likelihood, probes, with_products(inputs, products));
    sums *= real(trials) / real(probes.rows());
    if (success) sums += real(trials) * log_success(inputs);
    for (double& sum : cells(sums)) sum = std::isnan(sum) ? -infinity : sum;
    return sums;
  }

 private:
  /// A regression can dip below 0, so it bends into an exponential tail there.
  [[nodiscard]] VectorXd log_success(const MatrixXd& inputs) const {
    constexpr double bend = 0.005;
    constexpr double lowest_mean = -0.1;  // 20 nats down that tail
    const MatrixXd means = success->front.scaling.inverse(methods->scaled_mean(*success, inputs));
    VectorXd logs(means.rows());
    for (Index i = 0; i < logs.size(); ++i) {
      logs(i) = std::log(bend * log_sum(0, std::clamp(means(i), lowest_mean, 1.0) / bend));
    }
    return logs;
  }
};

/// A study of plain trials answers all that a two-way model is asked.
inline std::shared_ptr<const TwoWayParts> serving_two_way(const StudyParts& study) {
  TwoWayParts parts{.methods = study.methods,
                    .prior = study.prior,
                    .info = study.info,
                    .of_rows = study.likelihood,
                    .of_study = true};
  parts.report.rows = study.info.rows;
  return std::make_shared<const TwoWayParts>(std::move(parts));
}

}  // namespace condflow::detail
