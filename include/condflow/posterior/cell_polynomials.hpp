// Near the posterior, the log-likelihood of a cell is a smooth function of its few inputs. A
// polynomial of them costs a small part of a pass of the network, so it can stand in for that
// while the sampler runs.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <numbers>

#include "condflow/detail/normal_tiles.hpp"
#include "condflow/detail/polynomial_terms.hpp"
#include "condflow/sampler/outline.hpp"

namespace condflow::detail {

/// The polynomial of one cell, in u = W (point − centre). It holds in the ball |u| ≤ 1.
struct CellPolynomial {
  VectorXd centre;
  MatrixXd whitening;  ///< Wᵀ
  VectorXd coefficients;
  double miss;  ///< Its typical error, in nats.
};

/// Least squares at points that all cells share, so that a fit is one product.
class PolynomialFit {
 public:
  PolynomialFit(Index inputs, Index degree, Rng& rng)
      : terms_(inputs, degree),
        radius_(std::sqrt(real(inputs)) + spare_radius),
        points_(normal_matrix(
            lanes<float> * ceil_div(points_for_each_term * terms_.size(), lanes<float>), inputs,
            rng)),
        weights_(points_.rows()) {
    for (Index i = 0; i < points_.rows(); ++i) {
      // As Chebyshev's nodes do, they crowd at the rim, where a polynomial would swing.
      const double r = std::sin(std::numbers::pi / 2 * (real(i) + 0.5) / real(points_.rows()));
      points_.row(i) *= r / points_.row(i).norm();
      weights_(i) = std::exp(-3 * square(r));  // Draws are rare far out.
    }
    weights_.normalize();
    design_ = weights_.asDiagonal() * terms_(points_);
    const MatrixXd gram = gram_matrix(design_);
    solver_ = product(design_, Cholesky(plus_identity(gram, 1e-14 * trace_of(gram))).inverse());
  }

  [[nodiscard]] const PolynomialTerms& terms() const { return terms_; }
  /// Of the ball, in standard deviations of the draws that it holds.
  [[nodiscard]] double radius() const { return radius_; }

  /// Of a function that takes a point in each row, around some draws.
  template <std::invocable<const MatrixXd&> Function>
  [[nodiscard]] CellPolynomial operator()(const MatrixXd& draws, const Function& function,
                                          Rng& rng) const {
    constexpr double margin = 1.25;  // beyond the farthest draw, for a law with long tails
    const Index d = draws.cols();
    const Gaussian near = weighted_gaussian(draws, constants(draws.rows(), 1), zeros(d, d));
    // Each cell mirrors the points in its own way, or the errors of all would add up.
    VectorXd axes =
        constants(d, std::max(radius_, margin * near.whitened(draws).rowwise().norm().maxCoeff()));
    for (double& axis : axes) axis = rng.uniform() < 0.5 ? axis : -axis;
    const VectorXd heights = weights_.cwiseProduct(function(
        product_with_transpose(points_, MatrixXd(near.factor * axes.asDiagonal())).rowwise() +
        near.mean.transpose()));
    const VectorXd coefficients = cross_product(solver_, heights);
    return {near.mean,
            near.whitened(identity(d).rowwise() + near.mean.transpose()) *
                axes.cwiseInverse().asDiagonal(),
            coefficients, (heights - product(design_, coefficients)).norm()};
  }

 private:
  static constexpr double spare_radius = 4;  // beyond that of a usual draw
  static constexpr Index points_for_each_term = 3;

  PolynomialTerms terms_;
  double radius_;
  MatrixXd points_;
  VectorXd weights_;
  MatrixXd design_;  // the weighted terms, A
  MatrixXd solver_;  // A (Aᵀ A)⁻¹
};

/// The polynomials of up to a tile of cells, one in each lane.
class PolynomialTile {
 public:
  using Floats = Tile<float>;

  /// Room for `evaluate`.
  struct Scratch {
    Tiles<float> terms, sums, u, by_u;

    Scratch(Index size, Index inputs) : terms(size), sums(size), u(inputs), by_u(inputs) {}
  };

  PolynomialTile(Index terms, Index inputs) : whitening_(inputs * inputs), coefficients_(terms) {}

  /// Without the centre and the constant term, which need double.
  void set(Index lane, const CellPolynomial& cell) {
    for (Index k = 0; k < whitening_.size(); ++k)
      whitening_[k].set(lane, static_cast<float>(cell.whitening(k)));
    for (Index k = 1; k < coefficients_.size(); ++k)
      coefficients_[k].set(lane, static_cast<float>(cell.coefficients(k)));
  }

  /// Takes the offsets from the centres, and leaves the gradient in their place. Beyond the ball it
  /// keeps its outward slope, but never rises, and loses fall × (|u| − 1)². The gradient there is
  /// rough, which can slow a chain but not bias it.
  CONDFLOW_KERNEL Floats evaluate(const PolynomialTerms& terms, float fall, Slice<float> offsets,
                                  Scratch& room) const {
    const Index d = offsets.cols();
    Floats squares;
    for (Index k = 0; k < d; ++k) {
      Floats u;
      for (Index l = 0; l <= k; ++l)
        u.add_product(whitening_[k * d + l], Floats::load(&offsets(0, l)));
      squares.add_product(u, u);
      room.u[k] = u;
    }
    const Floats beyond = squares.max(1).sqrt();
    for (Index k = 0; k < d; ++k) room.u[k] = room.u[k] / beyond;
    const Floats value = at_u(terms, room);
    Floats radial;
    for (Index k = 0; k < d; ++k) radial.add_product(room.u[k], room.by_u[k]);
    const Floats drop = radial.max(0) * step_of(beyond - 1) + fall * (beyond - 1);
    for (Index k = 0; k < d; ++k) room.by_u[k] -= (drop + fall * (beyond - 1)) * room.u[k];
    for (Index l = 0; l < d; ++l) {
      Floats slope;
      for (Index k = l; k < d; ++k) slope.add_product(whitening_[k * d + l], room.by_u[k]);
      slope.store(&offsets(0, l));
    }
    return value + (radial - drop) * (beyond - 1);
  }

 private:
  /// Horner's rule, which is also the reverse pass for the gradient.
  Floats at_u(const PolynomialTerms& terms, Scratch& room) const {
    const Index inner = terms.parent(terms.size() - 1) + 1;  // the terms below the highest degree
    room.terms[0] = 1;
    for (Index k = 1; k < inner; ++k)
      room.terms[k] = room.terms[terms.parent(k)] * room.u[terms.factor(k)];
    room.by_u.set_zero();
    for (Index parent = inner - 1, k = terms.size() - 1; parent >= 0; --parent) {
      Floats sum;
      for (; k > 0 && terms.parent(k) == parent; --k) {
        const Floats& child = k < inner ? room.sums[k] : coefficients_[k];
        sum.add_product(child, room.u[terms.factor(k)]);
        room.by_u[terms.factor(k)].add_product(child, room.terms[parent]);
      }
      room.sums[parent] = sum + coefficients_[parent];
    }
    return room.sums[0];
  }

  Tiles<float> whitening_;
  Tiles<float> coefficients_;
};

}  // namespace condflow::detail
