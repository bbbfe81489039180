#pragma once

#include <string>
#include <vector>

#include "condflow/report/accounts.hpp"
#include "condflow/report/check_json.hpp"
#include "condflow/report/check_page.hpp"
#include "condflow/report/infer_json.hpp"
#include "condflow/report/infer_page.hpp"
#include "condflow/report/infer_text.hpp"

// The functions of accounts.hpp. They are included for you unless CONDFLOW_EXTERN_TEMPLATES is
// defined. In that case include this header in exactly one translation unit.

namespace condflow {

CONDFLOW_INLINE std::string as_text(const InferAccount& account) {
  return detail::reports::infer_text(detail::reports::checked(account));
}

CONDFLOW_INLINE std::string as_json(const InferAccount& account) {
  return detail::reports::infer_json(detail::reports::checked(account)).line();
}

CONDFLOW_INLINE std::string as_page(const InferAccount& account) {
  return detail::reports::infer_page(detail::reports::checked(account));
}

CONDFLOW_INLINE std::string as_text(const CheckAccount& account) {
  return detail::reports::check_text(account);
}

CONDFLOW_INLINE std::string as_json(const CheckAccount& account) {
  return detail::reports::check_json(account).line();
}

CONDFLOW_INLINE std::string as_page(const CheckAccount& account) {
  return detail::reports::check_page(account);
}

CONDFLOW_INLINE std::string as_text(const PosteriorVerdict& verdict) {
  return detail::reports::verdict_text(verdict);
}

CONDFLOW_INLINE std::string as_json(const PosteriorVerdict& verdict) {
  return detail::reports::Json::object(detail::reports::verdict_members(verdict)).line();
}

CONDFLOW_INLINE std::vector<std::string> detail::check_warnings(const CheckAccount& account) {
  return reports::warnings_of(account);
}

CONDFLOW_INLINE std::string detail::check_summary(const CheckAccount& account) {
  return account.diagnosis ? account.diagnosis->summary : reports::no_verdict;
}

}  // namespace condflow
