#pragma once

#include <Eigen/Core>
#include <utility>

#include "condflow/infer.hpp"
#include "condflow/report/accounts.hpp"

// What the command reports, for any program: as text, as JSON, and as a page that needs no other
// file. The values and the functions that write them are in report/accounts.hpp.
//
//     const auto result = condflow::infer(prior, simulator, observed, options);
//     std::ofstream("report.html") << as_page(condflow::account_of(result, observed, options));

namespace condflow {

[[nodiscard]] inline InferAccount account_of(StudyInference result, Study observed,
                                             const Prior& prior, const InferOptions& options) {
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

}  // namespace condflow

#ifndef CONDFLOW_EXTERN_TEMPLATES
#include "condflow/report/implementation.hpp"
#endif
