#pragma once

#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "condflow/prior/named_laws.hpp"
#include "condflow/prior/prior_file.hpp"
#include "condflow/prior/product_law.hpp"

// The laws of several parameters at once.

namespace condflow::detail {

/// Arguments that are wrong by more than rounding, underflow or overflow could explain.
struct ArgumentError : Error {
  using Error::Error;
};

/// x = μ + L z for standard normal z, where L Lᵀ is the covariance.
class MultiNormalFactor : public PriorFactor {
 public:
  /// The arguments are the means, and then the covariance's rows.
  MultiNormalFactor(std::vector<Index> members, const std::vector<double>& arguments)
      : members_(std::move(members)),
        mean_(VectorXd::Map(arguments.data(), size())),
        root_(MatrixXd::Zero(size(), size())) {
    constexpr double rounding = 1e-5;  // of a correlation that was written with six digits
    const auto covariance = [&](Index i, Index j) { return at(arguments, (i + 1) * size() + j); };
    for (Index i = 0; i < size(); ++i) {
      for (Index j = 0; j <= i; ++j) {
        const double slack = rounding * std::sqrt(covariance(i, i)) * std::sqrt(covariance(j, j));
        if (std::abs(covariance(i, j) - covariance(j, i)) > slack) {
          throw ArgumentError("the covariance of multi_normal must be symmetric");
        }
        double rest = covariance(i, j);
        for (Index k = 0; k < j; ++k) rest -= root_(i, k) * root_(j, k);
        root_(i, j) = j < i ? rest / root_(j, j) : std::sqrt(rest);
        if (j < i) continue;
        constexpr const char* wrong = "the covariance of multi_normal must be positive definite";
        if (rest < -slack) throw ArgumentError(wrong);
        require(rest > 0 && std::isfinite(rest), wrong);
      }
      log_peak_ -= std::log(root_(i, i)) + log_root_two_pi;
    }
  }

  void draw(VectorXd& x, Rng& rng) const override {
    for (Index i = 0; i < size(); ++i) x(at(members_, i)) = mean_(i);
    for (Index j = 0; j < size(); ++j) {
      const double z = rng.normal();
      for (Index i = j; i < size(); ++i) x(at(members_, i)) += root_(i, j) * z;
    }
  }

  void add_log_density(const MatrixXd& x, VectorXd& sum) const override {
    VectorXd z(size());
    for (Index row = 0; row < x.rows(); ++row) {
      sum(row) += log_peak_;
      for (Index i = 0; i < size(); ++i) {
        z(i) = x(row, at(members_, i)) - mean_(i);
        for (Index j = 0; j < i; ++j) z(i) -= root_(i, j) * z(j);
        z(i) /= root_(i, i);
        sum(row) -= 0.5 * square(z(i));
      }
    }
  }

 private:
  [[nodiscard]] Index size() const { return std::ssize(members_); }

  std::vector<Index> members_;
  VectorXd mean_;
  MatrixXd root_;
  double log_peak_ = 0;
};

inline bool is_joint(const WrittenLaw& law) {
  return law.name == dirichlet_name || law.name == multi_normal_name;
}

/// All that can be said against a law without its arguments' values.
inline void require_well_formed(const Declaration& declaration) {
  const WrittenLaw& law = declaration.law;
  const std::size_t names = declaration.members.size();
  if (law.name == dirichlet_name) {
    require(names >= 2, "dirichlet needs two or more names, as in a, b ~ dirichlet(1, 1)");
    require(law.arguments.size() == names, "dirichlet takes one argument for each of its ", names,
            " names, not ", law.arguments.size());
  } else if (law.name == multi_normal_name) {
    require(law.arguments.size() == names * (names + 1),
            "multi_normal takes one mean for each of its ", names, " names");
  } else if (law_named(law.name, law.arguments.size()).name == "circular") {
    require(!law.truncated(), "circular cannot be truncated: an arc is a uniform law");
    require(declaration.parents.empty(), "the ends of circular must be numbers");
  }
  require(!is_joint(law) || !law.truncated(), law.name, " cannot be truncated");
}

inline std::shared_ptr<const PriorFactor> joint_factor(const Declaration& declaration,
                                                       const std::vector<double>& arguments) {
  if (declaration.law.name == multi_normal_name) {
    return std::make_shared<const MultiNormalFactor>(declaration.members, arguments);
  }
  std::vector<double> alphas;
  for (std::size_t k = 0; k < arguments.size(); ++k) {
    alphas.push_back(LawArguments(dirichlet_name, arguments).shape(k, "alpha"));
  }
  return std::make_shared<const DirichletFactor>(declaration.members, alphas);
}

}  // namespace condflow::detail
