#pragma once

#include "condflow/detail/linkage.hpp"
#include "condflow/prior.hpp"
#include "condflow/prior/assemble.hpp"
#include "condflow/prior/check_support.hpp"
#include "condflow/prior/covariates.hpp"
#include "condflow/prior/prior_text.hpp"
#include "condflow/prior/user_law.hpp"

// The members of Prior. They are included for you unless CONDFLOW_EXTERN_TEMPLATES is defined. In
// that case condflow/instantiate_inference.hpp compiles them, and no other file may include this
// header.

namespace condflow {

CONDFLOW_INLINE Prior::Prior(std::vector<std::string> names, Support support,
                             std::shared_ptr<const detail::PriorLaw> law)
    : names_(std::move(names)),
      support_(detail::completed(std::move(support), names_)),
      law_(std::move(law)) {}

CONDFLOW_INLINE Prior::Prior(std::vector<std::string> names,
                             std::function<Eigen::VectorXd(Rng&)> draw,
                             std::function<double(const Eigen::VectorXd&)> log_density,
                             Support support)
    : Prior(std::move(names), std::move(support), nullptr) {
  law_ = std::make_shared<const detail::UserLaw>(names_, support_, std::move(draw),
                                                 std::move(log_density));
}

CONDFLOW_INLINE Prior Prior::from_quantiles(
    const std::vector<std::string>& names,
    std::function<Eigen::MatrixXd(const Eigen::MatrixXd&)> quantiles,
    std::function<Eigen::VectorXd(const Eigen::MatrixXd&)> log_density, Support support) {
  return {names, std::move(support),
          std::make_shared<const detail::QuantileLaw>(std::ssize(names), std::move(quantiles),
                                                      std::move(log_density))};
}

CONDFLOW_INLINE Prior Prior::parse(std::string_view text, const std::vector<std::string>& columns,
                                   const std::string& source) {
  return of(detail::prior_file_of(detail::read_statements(text, columns, source), columns, source));
}

CONDFLOW_INLINE Prior Prior::with_covariates(std::string_view text, const Eigen::MatrixXd& table,
                                             const std::vector<std::string>& columns,
                                             const std::vector<std::vector<std::string>>& words,
                                             const std::string& source) {
  detail::PriorStatements statements = detail::read_statements(text, {}, source);
  detail::declare_covariates(statements, detail::checked_table({table, columns, words}), source);
  return of(detail::prior_file_of(std::move(statements), {}, source));
}

CONDFLOW_INLINE std::vector<std::string> Prior::covariates() const {
  const auto* const stated = dynamic_cast<const detail::StatedLaw*>(law_.get());
  std::vector<std::string> columns;
  for (Eigen::Index j = 0; j < size() && stated != nullptr; ++j) {
    const std::string column = detail::column_behind(detail::at(names_, j));
    if (stated->file().is_covariate(j) && std::count(columns.begin(), columns.end(), column) == 0)
      columns.push_back(column);
  }
  return columns;
}

CONDFLOW_INLINE Prior Prior::of(const detail::PriorFile& file) {
  const detail::PriorAssembly assembly(file);
  Prior prior(file.names, assembly.support(), assembly.law());
  prior.text_ = detail::canonical_text(file);
  return prior;
}

CONDFLOW_INLINE Prior Prior::independent(const std::vector<Marginal>& marginals) {
  std::vector<std::string> all_names;
  Support joint;
  std::vector<detail::TruncatedLaw> laws;
  for (const Marginal& marginal : marginals) {
    const auto law = detail::with_place("the prior of " + detail::shown(marginal.name_), [&] {
      return detail::TruncatedLaw(marginal.law_, marginal.truncation_);
    });
    laws.push_back(law);
    all_names.push_back(marginal.name_);
    joint.bounds.push_back(law.bounds());
    joint.kinds.push_back(law.kind());
  }
  const auto draw = [laws](Rng& rng) {
    Eigen::VectorXd x(std::ssize(laws));
    for (Eigen::Index j = 0; j < x.size(); ++j) x(j) = detail::at(laws, j).draw(rng);
    return x;
  };
  const auto density = [laws](const Eigen::VectorXd& x) {
    double sum = 0;
    for (Eigen::Index j = 0; j < x.size(); ++j) sum += detail::at(laws, j).log_density(x(j));
    return sum;
  };
  return {all_names, draw, density, joint};
}

CONDFLOW_INLINE Eigen::MatrixXd Prior::sample(Eigen::Index count, std::uint64_t seed) const {
  detail::require(count >= 0, "the number of draws is negative: ", count);
  return count > 0 ? law_->sample(count, seed) : Eigen::MatrixXd(0, size());
}

CONDFLOW_INLINE Eigen::VectorXd Prior::log_density(const Eigen::MatrixXd& x) const {
  detail::require(x.cols() == size(), "the prior has ", size(), " parameters, but the points have ",
                  x.cols(), " columns");
  const std::vector<Eigen::Index> rows = detail::rows_inside(support_, x, law_->derived());
  Eigen::VectorXd result = Eigen::VectorXd::Constant(x.rows(), -detail::infinity);
  if (std::ssize(rows) == x.rows() && !rows.empty()) {
    result = law_->log_density(x);
  } else if (!rows.empty()) {
    result(rows) = law_->log_density(x(rows, Eigen::seqN(0, size())));
  }
  return result.array().isNaN().select(-detail::infinity, result);
}

}  // namespace condflow
