#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "condflow/prior/prior_law.hpp"
#include "condflow/prior/special_laws.hpp"
#include "condflow/prior/truncated_law.hpp"

namespace condflow::detail {

/// The law of some parameters, with numbers for its arguments.
struct PriorFactor {
  virtual ~PriorFactor() = default;

  /// Sets its own entries of x.
  virtual void draw(VectorXd& x, Rng& rng) const = 0;
  virtual void add_log_density(const MatrixXd& x, VectorXd& sum) const = 0;
};

using PriorFactors = std::vector<std::shared_ptr<const PriorFactor>>;

inline void add_column_density(const TruncatedLaw& law, const MatrixXd& x, Index column,
                               VectorXd& sum) {
  for (Index i = 0; i < x.rows(); ++i) sum(i) += law.log_density(x(i, column));
}

class SingleFactor : public PriorFactor {
 public:
  SingleFactor(Index member, TruncatedLaw law) : member_(member), law_(std::move(law)) {}

  void draw(VectorXd& x, Rng& rng) const override { x(member_) = law_.draw(rng); }
  void add_log_density(const MatrixXd& x, VectorXd& sum) const override {
    add_column_density(law_, x, member_, sum);
  }

 private:
  Index member_;
  TruncatedLaw law_;
};

/// Shares xₖ = Gₖ / Σ G with Gₖ ~ gamma(αₖ, 1). Their density is Γ(Σ α) Π xₖ^(αₖ − 1) / Γ(αₖ).
class DirichletFactor : public PriorFactor {
 public:
  DirichletFactor(const std::vector<Index>& members, const std::vector<double>& alphas)
      : log_scale_(log_gamma(std::accumulate(alphas.begin(), alphas.end(), 0.0))) {
    for (std::size_t k = 0; k < members.size(); ++k) {
      const auto raised = std::make_shared<const GammaLaw>(alphas[k] + 1, 1.0);
      shares_.push_back({members[k], alphas[k], TruncatedLaw(raised, {}, TruncatedLaw::Untried{})});
      log_scale_ -= log_gamma(alphas[k]);
    }
  }

  /// G(α) = G(α + 1) u^(1/α) in law. Its logarithm is finite where a small α underflows G itself.
  void draw(VectorXd& x, Rng& rng) const override {
    double log_total = -infinity;
    for (const Share& share : shares_) {
      const double raised = share.raised.draw(rng);
      x(share.member) = std::log(raised) + std::log(rng.uniform()) / share.alpha;
      log_total = log_sum(log_total, x(share.member));
    }
    for (const Share& share : shares_) {
      const double value = std::exp(x(share.member) - log_total);
      x(share.member) = std::clamp(value, drawn_.lower, drawn_.upper);
    }
  }

  void add_log_density(const MatrixXd& x, VectorXd& sum) const override {
    sum.array() += log_scale_;
    for (const Share& share : shares_) {
      if (share.alpha == 1) continue;
      const double least = share.alpha < 1 ? drawn_.lower : 0;  // just inside a pole
      sum.array() += (share.alpha - 1) * x.col(share.member).array().max(least).log();
    }
  }

 private:
  struct Share {
    Index member;
    double alpha;
    TruncatedLaw raised;  ///< gamma(α + 1, 1)
  };

  std::vector<Share> shares_;
  double log_scale_;
  Bounds drawn_ = interior({0, 1});
};

/// Independent factors that each cover their own parameters.
class ProductLaw : public PriorLaw {
 public:
  ProductLaw(Index size, PriorFactors factors) : size_(size), factors_(std::move(factors)) {}

  [[nodiscard]] VectorXd draw(Rng& rng) const override {
    VectorXd x = VectorXd::Zero(size_);
    for (const auto& factor : factors_) factor->draw(x, rng);
    return x;
  }

  [[nodiscard]] VectorXd log_density(const MatrixXd& x) const override {
    VectorXd sum = VectorXd::Zero(x.rows());
    for (const auto& factor : factors_) factor->add_log_density(x, sum);
    return sum;
  }

 private:
  Index size_;
  PriorFactors factors_;
};

}  // namespace condflow::detail
