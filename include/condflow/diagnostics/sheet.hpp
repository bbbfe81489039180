#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "condflow/detail/cholesky.hpp"
#include "condflow/detail/distances.hpp"
#include "condflow/detail/matrices.hpp"
#include "condflow/detail/polynomial_terms.hpp"
#include "condflow/detail/product.hpp"
#include "condflow/diagnostics/outliers.hpp"
#include "condflow/options.hpp"

namespace condflow::detail {

/// The distance from the sheet on which noise-free simulations lie. Near an observation the sheet
/// is a polynomial in x, fitted to the nearest examples; Gauss–Newton finds its closest point. With
/// many parameters that is crude, so a Mahalanobis distance also looks along the flat directions.
class SheetTest {
 public:
  /// `noise` is the trace that the fit added, which is how far off the flow expects data to be.
  SheetTest(MatrixXd x, const MatrixXd& y, const std::vector<Noise>& noise)
      : x_(std::move(x)), terms_(x_.cols(), degree_for(x_)) {
    constexpr Index most_columns = 200;
    for (Index k = 0; k < std::ssize(noise); k += ceil_div(std::ssize(noise), most_columns)) {
      if (at(noise, k).sd > 0) columns_.push_back(k);
    }
    y_.resize(y.rows(), std::ssize(columns_));
    thickness_.resize(y_.cols());
    spreads_.resize(y_.cols());
    for (Index k = 0; k < y_.cols(); ++k) {
      const VectorXd values = y.col(at(columns_, k));
      spreads_(k) = std::sqrt(variance_of(cells(values))) + at(noise, at(columns_, k)).sd;
      y_.col(k) = values / spreads_(k);
      thickness_(k) = at(noise, at(columns_, k)).sd / spreads_(k);
    }
    ellipsoid_.emplace(y_, thickness_.cwiseAbs2());
  }

  /// The two columns that are farthest off, or none if the observation is close enough.
  [[nodiscard]] std::vector<Index> culprits(const VectorXd& observed) const {
    constexpr double well_off = 4;  // the root mean square, in thicknesses: rounding stays below it
    if (y_.cols() <= x_.cols() || x_.rows() < rows_per_term * terms_.size()) return {};
    const VectorXd point = VectorXd(observed(columns_)).cwiseQuotient(spreads_);
    VectorXd misses = offsets(point).cwiseAbs2();
    if (!(misses.mean() > square(well_off))) {
      const auto [distance, blame] = (*ellipsoid_)(point);
      const double farthest = ellipsoid_->own_distances.maxCoeff();
      // A new simulation can be farther out than any example, but seldom twice as far.
      if (distance < square(2.0) * farthest + square(well_off) * real(y_.cols())) return {};
      misses = blame;
    }
    const std::vector<Index> worst = highest_first(misses);
    return {at(columns_, worst[0]), at(columns_, worst[1])};
  }

 private:
  static constexpr Index rows_per_term = 3;  ///< So that the polynomial's errors show.

  static Index degree_for(const MatrixXd& x) {
    constexpr Index highest_degree = 3;
    constexpr double affordable_terms = 80;
    // So that the neighbours are a third of them at most.
    constexpr double examples_per_term = 10;
    Index degree = highest_degree;
    const double most_terms = std::min(affordable_terms, real(x.rows()) / examples_per_term);
    while (degree > 1 && PolynomialTerms::count(x.cols(), degree) > most_terms) --degree;
    return degree;
  }

  /// From the closest point of the sheet, in units of its thickness and of the polynomial's error.
  [[nodiscard]] VectorXd offsets(const VectorXd& point) const {
    const std::vector<Index> near = nearest_rows(y_, point, rows_per_term * terms_.size());
    const VectorXd centre = x_.row(nearest_rows(y_, point, 1).front());
    const MatrixXd basis = terms_(centred_on(picked(x_, near), centre));
    const MatrixXd values = picked(y_, near);
    constexpr double ridge = 1e-9;  // just above rounding
    const MatrixXd coefficients =
        Cholesky(plus_identity(gram_matrix(basis), ridge)).solve(cross_product(basis, values));
    const VectorXd errors = (values - product(basis, coefficients)).cwiseAbs().colwise().maxCoeff();
    const VectorXd units = (thickness_.cwiseAbs2() + errors.cwiseAbs2()).cwiseSqrt();

    constexpr double step = 1e-5;
    constexpr double reach = 2;  // the neighbours lie within 1
    constexpr int iterations = 8;
    constexpr double damping = 1e-3;  // for parameters that do not move the data
    const Index d = x_.cols();
    VectorXd place = VectorXd::Zero(d);
    VectorXd best;
    for (int iteration = 0; iteration < iterations; ++iteration) {
      MatrixXd probes = place.transpose().replicate(d + 1, 1);
      probes.diagonal().array() += step;
      MatrixXd misses = transposed(product(terms_(probes), coefficients));
      for (auto column : misses.colwise()) column = (column - point).cwiseQuotient(units);
      const VectorXd miss = misses.col(d);
      if (iteration == 0 || miss.squaredNorm() < best.squaredNorm()) best = miss;
      const MatrixXd slopes = (misses.leftCols(d).colwise() - miss) / step;
      place -=
          Cholesky(plus_identity(gram_matrix(slopes), damping)).solve(cross_product(slopes, miss));
      place = place.cwiseMax(-reach).cwiseMin(reach);
    }
    return best;
  }

  MatrixXd x_;
  PolynomialTerms terms_;
  std::vector<Index> columns_;
  MatrixXd y_;  ///< Those columns, over their spreads.
  VectorXd spreads_;
  VectorXd thickness_;
  std::optional<Ellipsoid> ellipsoid_;
};

}  // namespace condflow::detail
