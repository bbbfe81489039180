#pragma once

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/prior/check_support.hpp"
#include "condflow/prior/prior_law.hpp"

namespace condflow::detail {

/// A user's two functions. Each draw is held to the support that was declared with them.
class UserLaw : public PriorLaw {
 public:
  using Draw = std::function<VectorXd(Rng&)>;
  using Density = std::function<double(const VectorXd&)>;

  UserLaw(std::vector<std::string> names, Support support, Draw user_draw, Density user_density)
      : names_(std::move(names)),
        support_(std::move(support)),
        draw_(std::move(user_draw)),
        log_density_(std::move(user_density)) {
    require(draw_ && log_density_, "a prior needs both a function that draws and a log-density");
  }

  [[nodiscard]] VectorXd draw(Rng& rng) const override {
    VectorXd x = draw_(rng);
    require(x.size() == std::ssize(names_), "the prior has ", names_.size(), " names, but drew ",
            x.size(), " values");
    for (Index j = 0; j < x.size(); ++j) {
      if (!is_possible(x(j), at(support_.bounds, j), at(support_.kinds, j))) {
        throw Error(sentence("the prior drew ", x(j), " for ", shown(at(names_, j)),
                             ", which is outside its support"));
      }
    }
    require(support_.shares.empty() || !rows_inside(support_, x.transpose()).empty(),
            "the prior drew shares that do not sum to 1");
    return x;
  }

  [[nodiscard]] VectorXd log_density(const MatrixXd& x) const override {
    VectorXd result(x.rows());
    VectorXd point;
    for (Index i = 0; i < x.rows(); ++i) {
      point = x.row(i);
      result(i) = log_density_(point);
    }
    return result;
  }

 private:
  std::vector<std::string> names_;
  Support support_;
  Draw draw_;
  Density log_density_;
};

/// A user's two functions of many rows at once.
class QuantileLaw : public PriorLaw {
 public:
  using Quantiles = std::function<MatrixXd(const MatrixXd&)>;  ///< Of uniform numbers.
  using Density = std::function<VectorXd(const MatrixXd&)>;

  QuantileLaw(Index size, Quantiles quantiles, Density density)
      : size_(size), quantiles_(std::move(quantiles)), density_(std::move(density)) {
    require(quantiles_ && density_, "a prior needs both its quantiles and a log-density");
  }

  [[nodiscard]] VectorXd draw(Rng& rng) const override { return sample(1, rng()).row(0); }

  [[nodiscard]] MatrixXd sample(Index count, std::uint64_t seed) const override {
    Rng rng(seed, streams::prior_draws);
    MatrixXd levels(count, size_);
    for (auto row : levels.rowwise()) {
      for (double& level : row) level = rng.uniform();
    }
    MatrixXd x = quantiles_(levels);
    require(x.rows() == count && x.cols() == size_,
            "the prior's quantiles must have the shape of their levels");
    return x;
  }

  [[nodiscard]] VectorXd log_density(const MatrixXd& x) const override {
    VectorXd values = density_(x);
    require(values.size() == x.rows(), "the prior's log-density must have a value for each row");
    return values;
  }

 private:
  Index size_;
  Quantiles quantiles_;
  Density density_;
};

}  // namespace condflow::detail
