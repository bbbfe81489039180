#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <vector>

#include "condflow/coding/series.hpp"
#include "condflow/detail/cholesky.hpp"
#include "condflow/detail/product.hpp"

// Describes a long row by a least-squares fit of a few waves or peaks. A frequency or a position
// moves a curve through more directions than principal components can follow.

namespace condflow::detail {

/// A curve on t = 0, 1/m, ..., with five coefficients. The first is its place, and the last an
/// offset.
struct Shape {
  static constexpr Index size = 5;
  static constexpr Index described = 6;
  using Coefficients = std::array<double, size>;

  Coefficients (*guess)(const Series& y);
  /// The derivative by each coefficient in a column, then the curve. First limits the coefficients.
  MatrixXd (*trace)(Coefficients& c, Index m);
  std::array<double, described> (*describe)(const Coefficients& c);
};

/// exp(−γt) (a cos ωt + b sin ωt) + offset, as (ω, γ, a, b, offset).
inline constexpr Shape wave_shape{
    .guess = [](const Series& y) -> Shape::Coefficients {
      const auto spectrum = fourier_transform(y);
      Index best = 1;
      for (Index k = 2; k < std::ssize(spectrum); ++k) {
        if (std::norm(at(spectrum, k)) > std::norm(at(spectrum, best))) best = k;
      }
      const double m = real(std::ssize(y));
      return {std::numbers::pi * m * real(best) / real(std::ssize(spectrum)), 0,
              2 * at(spectrum, best).real() / m, -2 * at(spectrum, best).imag() / m, mean_of(y)};
    },
    .trace =
        [](Shape::Coefficients& c, Index m) {
          constexpr double most_growth = 5;  // in the log, over the whole series
          // In a step; a faster one leaves no wave to see.
          constexpr double fastest_decay = 0.25;
          c[0] = std::clamp(c[0], 1.0, std::numbers::pi * real(m));
          c[1] = std::clamp(c[1], -most_growth, fastest_decay * real(m));
          const auto turn = std::polar(std::exp(-c[1] / real(m)), c[0] / real(m));
          std::complex<double> phase = 1;
          MatrixXd columns(m, Shape::size + 1);
          for (Index j = 0; j < m; ++j, phase *= turn) {
            const double t = real(j) / real(m);
            const double value = c[2] * phase.real() + c[3] * phase.imag();
            columns(j, 0) = t * (c[3] * phase.real() - c[2] * phase.imag());
            columns(j, 1) = -t * value;
            columns(j, 2) = phase.real();
            columns(j, 3) = phase.imag();
            columns(j, 4) = 1;
            columns(j, 5) = value + c[4];
          }
          return columns;
        },
    .describe = [](const Shape::Coefficients& c) -> std::array<double, Shape::described> {
      constexpr double tiny = 1e-300;  // against 0 / 0
      const double start = std::hypot(c[2], c[3]) + tiny;
      const double mean_decay = c[1] == 0 ? 1 : -std::expm1(-c[1]) / c[1];
      return {c[0], c[1], start, start * mean_decay, c[2] / start, c[3] / start};
    }};

/// h exp(−½ ((t − μ) / w)²) + slope × (t − ½) + offset, as (μ, log w, h, slope, offset).
inline constexpr Shape peak_shape{
    .guess = [](const Series& y) -> Shape::Coefficients {
      // The window that stands out most from the windows on its two sides.
      const Index m = std::ssize(y);
      Series sums{0};
      for (const double value : y) sums.push_back(sums.back() + value);
      const auto sum = [&](Index from, Index to) {
        return at(sums, std::min(to, m)) - at(sums, std::max<Index>(from, 0));
      };
      const double level = SortedValues(std::span<const double>(y)).quantile(0.5);
      Shape::Coefficients best{0.5, -2, 0, 0, level};
      constexpr Index places_per_width = 8;
      constexpr double bell_in_box = 0.4;  // 1 / √(2π): the two have one area
      double highest_score = 0;
      for (Index width = 2; 2 * width <= m; width += (width + 1) / 2) {
        for (Index j = 0; j + width <= m; j += 1 + width / places_per_width) {
          const double sides = real(std::min(j, width) + std::min(m - j - width, width));
          const double height = sum(j, j + width) / real(width) -
                                (sum(j - width, j) + sum(j + width, j + 2 * width)) / sides;
          const double score = square(height) / (1 / real(width) + 1 / sides);
          if (score <= highest_score) continue;
          highest_score = score;
          best = {(real(j) + 0.5 * real(width - 1)) / real(m),
                  std::log(bell_in_box * real(width) / real(m)), height, 0, level};
        }
      }
      return best;
    },
    .trace =
        [](Shape::Coefficients& c, Index m) {
          c[0] = std::clamp(c[0], 0.0, 1.0);
          c[1] = std::clamp(c[1], std::log(0.5 / real(m)), -1.0);
          constexpr double reach = 7;  // widths, beyond which the bell is lost in rounding
          const double width = std::exp(c[1]);
          MatrixXd columns(m, Shape::size + 1);
          for (Index j = 0; j < m; ++j) {
            const double t = real(j) / real(m);
            const double u = (t - c[0]) / width;
            const double bell = std::abs(u) < reach ? std::exp(-0.5 * u * u) : 0;
            columns(j, 0) = c[2] * bell * u / width;
            columns(j, 1) = c[2] * bell * u * u;
            columns(j, 2) = bell;
            columns(j, 3) = t - 0.5;
            columns(j, 4) = 1;
            columns(j, 5) = c[2] * bell + c[3] * (t - 0.5) + c[4];
          }
          return columns;
        },
    .describe = [](const Shape::Coefficients& c) -> std::array<double, Shape::described> {
      return {c[0], c[1], std::exp(c[1]), c[2], c[2] * std::exp(c[1]), c[3]};
    }};

/// The least-squares fit of a sum of shapes to a row, by Levenberg–Marquardt.
class ShapeFit {
 public:
  /// Adds the shapes one by one, each where the others have left the most.
  ShapeFit(const Shape& shape, const Series& y, Index count) : shape_(shape), y_(y), rest_(y) {
    for (Index k = 0; k < count; ++k) {
      parts_.push_back(shape.guess(rest_));
      refine();
    }
  }

  static constexpr Index statistics_size(Index count) { return count * Shape::described + 2; }

  /// Each shape's description, in order of place, then the offset and the log-variance of the rest.
  [[nodiscard]] Series statistics() const {
    Series all;
    double offset = 0;
    Parts left = parts_;
    while (!left.empty()) {
      const auto first = std::min_element(left.begin(), left.end());
      for (const double value : shape_.describe(*first)) all.push_back(value);
      offset += first->back();
      left.erase(first);
    }
    all.push_back(offset);
    all.push_back(log_power(variance_of(rest_)));
    return all;
  }

 private:
  using Parts = std::vector<Shape::Coefficients>;

  /// All derivatives, then the residual.
  [[nodiscard]] MatrixXd linearised(Parts& parts) const {
    const Index m = std::ssize(y_);
    MatrixXd all(m, std::ssize(parts) * Shape::size + 1);
    const std::span<double> residual = column_of(all, all.cols() - 1);
    std::copy(y_.begin(), y_.end(), residual.begin());
    for (Index k = 0; k < std::ssize(parts); ++k) {
      const MatrixXd own = shape_.trace(at(parts, k), m);
      copy_cells(own, columns_of(all, k * Shape::size, Shape::size));
      add_scaled(residual, -1.0, column_of(own, Shape::size));
    }
    return all;
  }

  void refine() {
    constexpr int most_tries = 16;
    constexpr double settled = 0.01;  // in units of the noise's variance: a tenth of an error bar
    constexpr double first_damping = 1e-4;  // light, as the guesses are close
    constexpr double after_gain = 0.2;
    constexpr double after_loss = 20;  // steep, as there are few tries
    constexpr double tiny = 1e-300;    // for a coefficient without effect
    const Index n = std::ssize(parts_) * Shape::size;
    MatrixXd columns = linearised(parts_);
    MatrixXd products = gram_matrix(columns);
    double damping = first_damping;
    for (int tries = 0; tries < most_tries; ++tries) {
      MatrixXd curvature = matrix_of(columns_of(rows_of(products, 0, n), 0, n));
      for (Index k = 0; k < n; ++k) curvature(k, k) += damping * curvature(k, k) + tiny;
      const MatrixXd step =
          Cholesky(curvature).solve(matrix_of(columns_of(rows_of(products, 0, n), n, 1)));
      if (!all_finite(step)) break;
      Parts trial = parts_;
      for (Index k = 0; k < n; ++k) at(at(trial, k / Shape::size), k % Shape::size) += step(k);
      MatrixXd moved = linearised(trial);
      const double gain = products(n, n) - dot(column_of(moved, n), column_of(moved, n));
      damping *= gain >= 0 ? after_gain : after_loss;
      if (!(gain >= 0)) continue;
      parts_ = std::move(trial);
      columns = std::move(moved);
      if (gain * real(columns.rows()) <= settled * products(n, n)) break;
      products = gram_matrix(columns);
    }
    std::copy_n(&columns(0, n), rest_.size(), rest_.begin());
  }

  const Shape& shape_;
  const Series& y_;
  Series rest_;
  Parts parts_;
};

}  // namespace condflow::detail
