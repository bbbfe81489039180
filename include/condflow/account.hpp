#pragma once

#include <Eigen/Core>
#include <utility>

#include "condflow/diagnostics.hpp"
#include "condflow/infer.hpp"
#include "condflow/model/training_rows.hpp"
#include "condflow/report/accounts.hpp"

// What the command reports, for any program: as text, as JSON, and as a page that needs no other
// file. The values and the functions that write them are in report/accounts.hpp.
//
//     const auto result = condflow::infer(prior, simulator, observed, options);
//     std::ofstream("report.html") << as_page(condflow::account_of(result, observed, options));

namespace condflow {

[[nodiscard]] inline InferAccount account_of(StudyInference result, Study observed,
                                             const Prior& prior, const InferOptions& options) {
  // The pictures treat a covariate as they do a condition.
  for (const std::string& name : prior.covariates()) {
    const std::vector<std::string> groups = detail::groups_of(observed);
    if (std::count(groups.begin(), groups.end(), name) == 0) observed.conditions.push_back(name);
  }
  return {std::move(result), std::move(observed), "", prior.text(), options.seed};
}

/// `observed` and `options` are those that `infer` was given.
template <std::floating_point Scalar, class Feature>
[[nodiscard]] InferAccount account_of(const Inference<Scalar, Feature>& result,
                                      const Eigen::MatrixXd& observed,
                                      const InferOptions& options) {
  const Prior& prior = result.model.prior();
  Study table{.table = observed, .columns = options.data_names};
  if (observed.cols() == 1 && options.data_names.size() != 1) table.table.transposeInPlace();
  table.columns = detail::names_or_default(table.columns, table.table.cols(), "y");
  return account_of({.names = prior.names(),
                     .draws = result.draws.template cast<double>(),
                     .report = result.report},
                    std::move(table), prior, options);
}

/// Checks a flow or a two-way model on simulations, as `diagnose` does. A model does better on the
/// rows that it learnt from, so the account of those has no diagnosis.
template <Posterior Model>
[[nodiscard]] CheckAccount account_of(const Model& model,
                                      const Eigen::Ref<const detail::PosteriorMatrix<Model>>& x,
                                      const Eigen::Ref<const detail::PosteriorMatrix<Model>>& y,
                                      const DiagnosticOptions& options = {}) {
  using Scalar = typename detail::PosteriorScalar<Model>::type;
  detail::require(x.rows() == y.rows(), "x has ", x.rows(), " rows, but y has ", y.rows());
  CheckAccount check{.model = model.info(), .fit = model.report(), .seed = options.seed};
  check.training_rows = detail::training_rows_in(check.model, detail::row_reader<Scalar>(x),
                                                 detail::row_reader<Scalar>(y));
  if (!detail::is_training_table(check.model, check.training_rows, x.rows())) {
    check.diagnosis = diagnose(model, x, y, options);
  }
  return check;
}

}  // namespace condflow

#ifndef CONDFLOW_EXTERN_TEMPLATES
#include "condflow/report/implementation.hpp"
#endif
