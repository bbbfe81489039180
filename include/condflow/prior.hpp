#pragma once

#include <Eigen/Core>
#include <concepts>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/error.hpp"
#include "condflow/prior/marginal.hpp"
#include "condflow/prior/prior_law.hpp"
#include "condflow/prior/support.hpp"
#include "condflow/rng.hpp"

namespace condflow {

namespace detail {
struct PriorAccess;
struct PriorFile;

}  // namespace detail

struct Study;

/// A law of named parameters that can be drawn from and evaluated.
///
///     const auto prior = condflow::Prior::parse(R"(
///       rate ~ uniform(0.1, 1.5)
///       sigma ~ normal(1, 0.5) T[0, ]
///     )");
///     const auto table = condflow::simulate(prior, simulator, 10'000, /*seed=*/1);
///
/// It is an immutable value, and safe to use from many threads. Mistakes throw `Error`.
class Prior {
 public:
  /// The text of a prior file. `columns`: a table's column names, for globs, and to check names
  /// against. With columns, the parameters come in the columns' order; without, in the order of
  /// the text. `source` names the file in messages.
  [[nodiscard]] static Prior parse(std::string_view text,
                                   const std::vector<std::string>& columns = {},
                                   const std::string& source = "the prior");

  /// The prior of a study, in which a name that has no statement may be a column of its table: a
  /// covariate. Each gets the statement `name ~ covariate(lowest, highest)`, so it is among the
  /// `names`, and is uniform wherever there is no table.
  template <std::same_as<Study> Table>
  [[nodiscard]] static Prior parse(std::string_view text, const Table& study,
                                   const std::string& source = "the prior") {
    return with_covariates(text, study.table, study.columns, study.words, source);
  }

  /// Independent parameters, each with a distribution of Boost.Math and perhaps a truncation.
  ///
  ///     Prior::independent({{"rate", boost::math::gamma_distribution<>(2, 1)},
  ///                         {"sigma", boost::math::normal(1, 0.5), {.lower = 0}}});
  [[nodiscard]] static Prior independent(const std::vector<Marginal>& marginals);

  /// A law of your own. The log-density need not be normalised, and is never called outside the
  /// support. Empty `kinds` mean continuous, and empty `bounds` unbounded. A draw outside the
  /// support throws.
  Prior(std::vector<std::string> names, std::function<Eigen::VectorXd(Rng&)> draw,
        std::function<double(const Eigen::VectorXd&)> log_density, Support support = {});

  /// The same from functions of many rows at once, for where a call is slow. `quantiles` turns rows
  /// of independent uniform numbers into draws.
  [[nodiscard]] static Prior from_quantiles(
      const std::vector<std::string>& names,
      std::function<Eigen::MatrixXd(const Eigen::MatrixXd&)> quantiles,
      std::function<Eigen::VectorXd(const Eigen::MatrixXd&)> log_density, Support support = {});

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] Eigen::Index size() const { return std::ssize(names_); }
  [[nodiscard]] const Support& support() const { return support_; }

  /// The columns of a study's table that it reads. They are not data.
  [[nodiscard]] std::vector<std::string> covariates() const;

  /// One draw. This makes a `Prior` a `PriorType`, for `simulate`.
  [[nodiscard]] Eigen::VectorXd operator()(Rng& rng) const { return law_->draw(rng); }

  /// One draw a row. Row i depends only on the seed and on i.
  [[nodiscard]] Eigen::MatrixXd sample(Eigen::Index count, std::uint64_t seed) const;

  /// The log-density of each row: −∞ outside the support, and for a row with a NaN. It is a mass
  /// in whole parameters. In a group of shares it is the density of all but the last, and their
  /// sum may miss 1 by 1e-5. At a bound where the density has a pole, it is the value just inside.
  /// The columns of derived quantities are not read.
  ///
  /// It is normalised. That is exact for a chain a < b < c of one fixed law. Under other order
  /// constraints the constant is estimated from seeded draws, to about 1% if they often hold.
  [[nodiscard]] Eigen::VectorXd log_density(const Eigen::MatrixXd& x) const;

  /// Statements that `parse(text(), names())` turns back into this prior: globs expanded, numbers
  /// exact, and no comments. Empty for a prior that was not parsed.
  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  friend struct detail::PriorAccess;

  Prior(std::vector<std::string> names, Support support,
        std::shared_ptr<const detail::PriorLaw> law);
  static Prior with_covariates(std::string_view text, const Eigen::MatrixXd& table,
                               const std::vector<std::string>& columns,
                               const std::vector<std::vector<std::string>>& words,
                               const std::string& source);
  static Prior of(const detail::PriorFile& file);

  std::vector<std::string> names_;
  Support support_;
  std::shared_ptr<const detail::PriorLaw> law_;
  std::string text_;
};

namespace detail {

/// How other parts of the library make priors of their own kind, and recognise them.
struct PriorAccess {
  /// Fills in and checks the support, as the public constructor does.
  static Prior make(std::vector<std::string> names, Support support,
                    std::shared_ptr<const PriorLaw> law) {
    return {std::move(names), std::move(support), std::move(law)};
  }

  static Prior make(const PriorFile& file) { return Prior::of(file); }
  static const PriorLaw& law(const Prior& prior) { return *prior.law_; }
};

}  // namespace detail
}  // namespace condflow

#ifndef CONDFLOW_EXTERN_TEMPLATES
#include "condflow/prior/implementation.hpp"
#endif
