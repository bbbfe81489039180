#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "condflow/coding/shapes.hpp"
#include "condflow/layers/warp.hpp"

namespace condflow::detail {

/// One way to put a long row of data in a few numbers.
struct Digest {
  /// The numbers of one of the `trials` are neighbours. In `blocks`, each has a stretch of the row.
  enum class Kind : std::uint8_t { columns, components, waves, peaks, series, trials, blocks };

  static constexpr Index most_parts = 3;

  Kind kind = Kind::columns;
  Index parts = 1;       ///< Waves, peaks, or numbers in a trial.
  ColumnWarps inputs{};  ///< The chosen columns, or all those that the components combine.
  MatrixXd loadings{};   ///< An orthonormal column for each principal component.
  /// Leaves out the last number of components and shapes, which tells the size of the noise.
  bool noise_blind = false;

  [[nodiscard]] Index size() const {
    const Index rest = noise_blind ? 0 : 1;
    if (kind == Kind::columns) return inputs.size();
    if (kind == Kind::components) return loadings.cols() + rest;
    if (kind == Kind::series) return series_statistics_size;
    if (kind < Kind::series) return ShapeFit::statistics_size(parts) - 1 + rest;
    return parts * trial_statistics_size + parts * (parts - 1) / 2;
  }

  /// Finite for all finite rows.
  [[nodiscard]] MatrixXd operator()(const MatrixXd& y) const {
    if (kind == Kind::columns) return inputs.forward(y, largest);
    if (kind == Kind::components) return components(y);
    MatrixXd digests(y.rows(), size());
    Series row(static_cast<std::size_t>(y.cols()));
    for (Index i = 0; i < y.rows(); ++i) {
      for (Index k = 0; k < y.cols(); ++k) at(row, k) = std::clamp(y(i, k), -largest, largest);
      const Series own = statistics(row);
      for (Index k = 0; k < size(); ++k) digests(i, k) = std::isfinite(at(own, k)) ? at(own, k) : 0;
    }
    return digests;
  }

 private:
  static constexpr double largest = 1e100;  // its square is finite

  [[nodiscard]] Series statistics(const Series& row) const {
    if (kind == Kind::series) return series_statistics(row);
    if (kind > Kind::series) return of_trials(row);
    return ShapeFit(kind == Kind::waves ? wave_shape : peak_shape, row, parts).statistics();
  }

  /// The statistics of each number of a trial, and its correlations with the earlier ones.
  [[nodiscard]] Series of_trials(const Series& row) const {
    const Index trials = std::ssize(row) / parts;
    std::vector<Series> centred;
    Series all;
    for (Index part = 0; part < parts; ++part) {
      Series own;
      for (Index j = 0; j < trials; ++j) {
        own.push_back(at(row, kind == Kind::trials ? j * parts + part : part * trials + j));
      }
      for (const double value : trial_statistics(own)) all.push_back(value);
      normalise(own);
      for (const Series& other : centred) all.push_back(dot(own, other));
      centred.push_back(std::move(own));
    }
    return all;
  }

  /// The scores, and the log-variance of what they leave, which tells the size of the noise.
  [[nodiscard]] MatrixXd components(const MatrixXd& y) const {
    MatrixXd rest = inputs.forward(y, largest);
    MatrixXd scores = product(rest, loadings);
    if (noise_blind) return scores;
    const MatrixXd explained = product_with_transpose(scores, loadings);
    add_scaled(cells(rest), -1.0, cells(explained));
    VectorXd left = constants(y.rows(), 0);
    for (Index k = 0; k < rest.cols(); ++k) {
      for (Index i = 0; i < rest.rows(); ++i) left(i) += square(rest(i, k));
    }
    constexpr double tiny = 1e-12;  // against log 0
    for (double& value : cells(left)) value = std::log(value / real(rest.cols()) + tiny);
    return side_by_side(scores, left);
  }
};

}  // namespace condflow::detail
