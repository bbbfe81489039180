#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <utility>
#include <vector>

#include "condflow/likelihood/cells.hpp"
#include "condflow/transport/hermite_solve.hpp"

namespace condflow::detail {

/// Simulated rows behind a mixture layer and the steps so far, sorted by their keys.
class KeyedRows {
 public:
  /// A key with fewer can teach nothing.
  static constexpr Index fewest_runs = 24;

  struct Key {
    std::vector<double> inputs;
    std::vector<Index> rows;
    std::vector<bool> moved;  ///< Each column, by some step.
  };
  std::vector<Key> keys;

  /// From the listed sequences. Their inputs begin with so many of the `parameters`, and the next
  /// `key_inputs` tell the rows apart.
  KeyedRows(const MixtureLayer& layer, const MixtureRows& rows, std::vector<Index> sequences,
            Index parameters, Index key_inputs)
      : steps_(rows.steps) {
    constexpr Index most_rows = 250'000;
    sequences.resize(static_cast<std::size_t>(
        std::min(std::ssize(sequences), std::max(most_rows / steps_, fewest_runs))));
    cells_ = cells_of(layer, rows, sequences);
    parameters_.resize(std::ssize(sequences), parameters);
    std::map<std::vector<double>, std::vector<Index>> alike;
    for (Index first = 0; first < size(); first += block_rows) {
      std::vector<Index> wanted = index_range(first, std::min(block_rows, size() - first));
      for (Index& i : wanted) i = at(sequences, i / steps_) * steps_ + i % steps_;
      const MatrixXd inputs = transposed(rows.inputs.read(wanted));
      for (Index i = 0; i < inputs.cols(); ++i) {
        const double* const own = inputs.data() + i * inputs.rows();
        parameters_.row((first + i) / steps_) = inputs.col(i).head(parameters);
        alike[{own + parameters, own + parameters + key_inputs}].push_back(first + i);
      }
    }
    for (auto& [key, own] : alike)
      keys.push_back({key, std::move(own), std::vector(layer.columns.size(), false)});
  }

  [[nodiscard]] Index size() const { return cells_.low.rows(); }
  [[nodiscard]] Index columns() const { return cells_.low.cols(); }
  [[nodiscard]] MatrixXd sample() const {
    constexpr Index enough = 1024;
    return spaced_rows(parameters_, enough);
  }

  [[nodiscard]] MatrixXd parameters(std::vector<Index> rows) const {
    for (Index& row : rows) row /= steps_;
    return picked(parameters_, rows);
  }

  /// For each key: its inputs, and then its step in a series.
  [[nodiscard]] MatrixXd positions() const {
    MatrixXd all(std::ssize(keys), std::ssize(keys.front().inputs) + 1);
    for (Index i = 0; i < all.rows(); ++i) {
      for (Index j = 0; j + 1 < all.cols(); ++j) all(i, j) = at(at(keys, i).inputs, j);
      all(i, all.cols() - 1) = real(at(keys, i).rows.front() % steps_);
    }
    return all;
  }

  /// A key's rows that have a value in a column.
  [[nodiscard]] std::vector<Index> known(Index key, Index column) const {
    std::vector<Index> rows = at(keys, key).rows;
    std::erase_if(rows, [&](Index i) { return std::isnan(cells_.low(i, column)); });
    return rows;
  }

  [[nodiscard]] MatrixXf z(const std::vector<Index>& rows, Index column, Rng& rng) const {
    MatrixXf values(std::ssize(rows), 1);
    for (Index i = 0; i < values.rows(); ++i)
      values(i) = static_cast<float>(cells_.drawn(at(rows, i), column, rng));
    return values;
  }

  /// By a shift and a log-stretch for each of the rows.
  void move(const std::vector<Index>& rows, Index column, const MatrixXf& by) {
    for (MatrixXd* ends : {&cells_.low, &cells_.high}) {
      for_tiles<float>(0, std::ssize(rows), [&](Index first, Index count) {
        Tile<float> z;
        for (Index i = 0; i < count; ++i)
          z.set(i, static_cast<float>((*ends)(at(rows, first + i), column)));
        z = stepped(z, Tile<float>::load(&by(first, 0), count),
                    Tile<float>::load(&by(first, 1), count));
        for (Index i = 0; i < count; ++i)
          (*ends)(at(rows, first + i), column) = static_cast<double>(z[i]);
      });
    }
  }

 private:
  Index steps_;  // of a sequence
  Cells cells_;
  MatrixXd parameters_;  // of each sequence
};

/// Stands in for (z² − 1) / 2, and answers a stretch as that does, but is bounded. Among thousands
/// of keys, two far values side by side would pass for a signal.
inline MatrixXf second_hermite(const MatrixXf& z) {
  constexpr double slope = std::numbers::sqrt3 / std::numbers::pi;
  return z.unaryExpr([](float value) {
    return static_cast<float>((1.5 * square(1 - 2 * tail_mass(static_cast<double>(value))) - 0.5) /
                              slope);
  });
}

/// The Newton step of one column of z: a shift, and then a stretch of what that leaves.
struct ColumnStep {
  MatrixXf beta{};
  MatrixXf left_out{};  ///< The two at each row, had the step not learnt from it.
  double gain = 0;      ///< Twice the nats that the rows gain by those.

  static ColumnStep fitted(const MatrixXf& values, const MatrixXf& z, double rate) {
    const Team alone;
    HermiteSolver solver(values, values.rows(), alone, thread_count());
    ColumnStep step{MatrixXf(values.cols(), 2), MatrixXf(values.rows(), 2)};
    const auto take = [&](const MatrixXf& polynomial, Index j) {
      const HermiteSolver::Fit fit = solver(polynomial, rate);
      step.beta.col(j) = fit.beta.cast<float>();
      step.left_out.col(j) = fit.left_out;
      // Either estimate alone can be fooled by one run that lies apart from the others.
      const auto before = static_cast<double>(polynomial.squaredNorm());
      const auto after = static_cast<double>((polynomial - fit.left_out).squaredNorm());
      step.gain +=
          real(z.rows()) * std::min(real(z.rows()) * fit.gains(0), before - after) / before;
    };
    take(tamed(z), 0);
    take(second_hermite(z - step.left_out.col(0)), 1);
    return step;
  }
};

}  // namespace condflow::detail
