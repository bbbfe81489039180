// Exact answers for studies in which everything is jointly normal.
#pragma once

#include <Eigen/Dense>
#include <cmath>
#include <numbers>
#include <vector>

#include "support/catch.hpp"

namespace normal_studies {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// For values with mean 0 and this covariance, of which the first are observed.
struct Exact {
  VectorXd means, sds;  ///< Of the others.
  MatrixXd covariance;
  double log_evidence;

  Exact(const MatrixXd& joint, const VectorXd& observed) {
    const Index n = observed.size();
    const Index rest = joint.rows() - n;
    const Eigen::LLT<MatrixXd> factor(joint.topLeftCorner(n, n));
    const MatrixXd weights = factor.solve(joint.topRightCorner(n, rest));
    means = weights.transpose() * observed;
    covariance = joint.bottomRightCorner(rest, rest) - joint.bottomLeftCorner(rest, n) * weights;
    sds = covariance.diagonal().cwiseSqrt();
    log_evidence = -observed.dot(factor.solve(observed)) / 2 -
                   factor.matrixLLT().diagonal().array().log().sum() -
                   static_cast<double>(n) * std::log(2 * std::numbers::pi) / 2;
  }

  /// The means must lie within so many standard deviations.
  void check(const MatrixXd& draws, double allowed) const {
    REQUIRE(draws.cols() == means.size());
    for (Index k = 0; k < means.size(); ++k) {
      CAPTURE(k);
      const double mean = draws.col(k).mean();
      CHECK(mean == Approx(means(k)).margin(allowed * sds(k)));
      CHECK(std::sqrt((draws.col(k).array() - mean).square().mean()) ==
            Approx(sds(k)).epsilon(0.2));
    }
  }
};

/// The covariance of some weighted sums of independent N(0, 1) shocks, one sum a row.
inline MatrixXd covariance_of(const MatrixXd& loadings) { return loadings * loadings.transpose(); }

}  // namespace normal_studies
