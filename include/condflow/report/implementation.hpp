#pragma once

#include <string>
#include <vector>

#include "condflow/report/accounts.hpp"
#include "condflow/report/check_json.hpp"
#include "condflow/report/check_page.hpp"
#include "condflow/report/infer_json.hpp"
#include "condflow/report/infer_page.hpp"
#include "condflow/report/infer_text.hpp"

// The functions of accounts.hpp, here and in the headers above. They are included for you unless
// CONDFLOW_EXTERN_TEMPLATES is defined. Then include this header in exactly one translation unit.

namespace condflow {

CONDFLOW_INLINE std::string as_json(const CheckAccount& account) {
  return detail::reports::check_json(account).line();
}

CONDFLOW_INLINE std::string as_json(const PosteriorVerdict& verdict) {
  return detail::reports::Json::object(detail::reports::verdict_members(verdict)).line();
}

CONDFLOW_INLINE std::string as_text(const Eigen::MatrixXd& draws, const ModelInfo& model,
                                    const std::optional<Eigen::VectorXd>& mode) {
  const Eigen::Index parameters = std::ssize(model.parameter_names);
  detail::require(
      draws.rows() > 0 && draws.cols() == parameters && (!mode || mode->size() == parameters),
      "a summary needs draws of the model's ", parameters, " parameters");
  std::string text;
  for (const auto& rows : detail::reports::posterior_tables(draws, model, mode)) {
    text += (text.empty() ? "" : "\n") + detail::reports::aligned_text(rows);
  }
  return text;
}

CONDFLOW_INLINE std::string CheckAccount::summary() const {
  return diagnosis ? diagnosis->summary : detail::reports::no_verdict;
}

CONDFLOW_INLINE std::vector<std::string> CheckAccount::warnings() const {
  return detail::reports::warnings_of(*this);
}

}  // namespace condflow
