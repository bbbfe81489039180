#pragma once

// Learns the steps behind a mixture layer, wherever its simulations show that it has missed
// something.

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "condflow/fit/steps/metric.hpp"
#include "condflow/likelihood/cells.hpp"
#include "condflow/transport/hermite_solve.hpp"

namespace condflow::detail {

class RowStepsFit {
 public:
  /// Learns from the listed sequences. Their inputs begin with so many of the `parameters`, and the
  /// next `key_inputs` tell the rows apart.
  RowStepsFit(const FlowMethods& methods, const MixtureLayer& layer, const MixtureRows& rows,
              std::vector<Index> sequences, Index parameters, Index key_inputs, Rng rng)
      : found_{&methods}, steps_(rows.steps), metric_(parameters, 0), rng_(rng) {
    constexpr Index most_rows = 250'000;
    sequences.resize(static_cast<std::size_t>(
        std::min(std::ssize(sequences), std::max(most_rows / steps_, fewest_runs))));
    cells_ = cells_of(layer, rows, sequences);
    parameters_.resize(std::ssize(sequences), parameters);
    std::map<std::vector<double>, std::vector<Index>> alike;
    for (Index first = 0; first < cells_.low.rows(); first += block_rows) {
      std::vector<Index> wanted =
          index_range(first, std::min(block_rows, cells_.low.rows() - first));
      for (Index& i : wanted) i = at(sequences, i / steps_) * steps_ + i % steps_;
      const MatrixXd inputs = transposed(rows.inputs.read(wanted));
      for (Index i = 0; i < inputs.cols(); ++i) {
        const double* const own = inputs.data() + i * inputs.rows();
        parameters_.row((first + i) / steps_) = inputs.col(i).head(parameters);
        alike[{own + parameters, own + parameters + key_inputs}].push_back(first + i);
      }
    }
    for (auto& [key, own] : alike) {
      if (std::ssize(own) >= fewest_runs)
        keys_.push_back({key, std::move(own), std::vector(layer.columns.size(), false)});
    }
  }

  /// Adds steps while some key gains clearly.
  [[nodiscard]] RowSteps run() && {
    constexpr Index most_steps = 8;
    constexpr Index sampled_rows = 1024;
    constexpr Index runs_for_a_centre = 5;
    constexpr Index most_centres = 96;
    const MatrixXd sample = first_rows(parameters_, sampled_rows);
    if (keys_.empty() || quadratic_features(sample).dimension() == 0) return std::move(found_);
    const Index centres =
        std::min(cells_.low.rows() / std::ssize(keys_) / runs_for_a_centre, most_centres);
    while (std::ssize(found_.steps) < most_steps) {
      const DataFeatures features =
          metric_.features(picked(sample, permutation(sample.rows(), rng_)), centres, rng_);
      const std::vector<Try> kept = clear_gains(tries(features, sample));
      if (kept.empty()) break;
      keep(features, kept, sample);
    }
    return std::move(found_);
  }

 private:
  static constexpr Index fewest_runs = 24;
  static constexpr double farthest = 3.5;  // sd. One wild run must not move its neighbours.

  struct Key {
    std::vector<double> inputs;
    std::vector<Index> rows;
    std::vector<bool> moved;  ///< Each column, by some step.
  };

  struct Try {
    Index key, column;
    std::vector<Index> rows;  ///< That have a value.
    MatrixXf beta;
    MatrixXf left_out;
    double gain;  ///< Twice the nats that those rows gain when they are left out.
  };

  [[nodiscard]] MatrixXf values_at(const DataFeatures& features, std::vector<Index> rows) const {
    for (Index& row : rows) row /= steps_;
    return found_.methods->feature_values(features, picked(parameters_, rows));
  }

  [[nodiscard]] std::vector<Try> tries(const DataFeatures& features, const MatrixXd& sample) {
    // All keys have much the same G, so one solve tells which are worth their own.
    const MatrixXf typical = found_.methods->feature_values(features, sample);
    const NewtonSystem shared{MatrixXd(features.size(), 0),
                              matrix_of(gram_matrix<float>(typical)) / real(sample.rows())};
    const std::vector screens{newton_solve(shared, {0.01, 1e-9}), newton_solve(shared, {1, 1e-9})};
    std::vector<std::vector<Try>> found(keys_.size());
    const std::uint64_t seed = rng_();
    parallel_for(std::ssize(keys_), thread_count(), [&](Index key) {
      Rng rng(seed, static_cast<std::uint64_t>(key));
      const std::vector<Index>& rows = at(keys_, key).rows;
      const MatrixXf all = values_at(features, rows);
      for (Index k = 0; k < cells_.low.cols(); ++k) {
        const std::vector<Index> known = indices_where(
            std::ssize(rows), [&](Index i) { return !std::isnan(cells_.low(at(rows, i), k)); });
        if (std::ssize(known) < fewest_runs) continue;
        Try made{key, k, {}, {}, {}, 0};
        MatrixXf z(std::ssize(known), 1);
        for (Index i = 0; i < z.rows(); ++i) {
          made.rows.push_back(at(rows, at(known, i)));
          z(i) = static_cast<float>(
              std::clamp(cells_.drawn(made.rows.back(), k, rng), -farthest, farthest));
        }
        const MatrixXf some =
            known.size() < rows.size() ? gathered<float, float>(all, known) : MatrixXf();
        const MatrixXf& values = some.size() > 0 ? some : all;
        if (!at(at(keys_, key).moved, k) && !promises(values, z, screens)) continue;
        solve(values, z, made);
        at(found, key).push_back(std::move(made));
      }
    });
    std::vector<Try> all;
    for (std::vector<Try>& own : found) std::move(own.begin(), own.end(), std::back_inserter(all));
    return all;
  }

  static MatrixXf second_order(const MatrixXf& z) { return (z.array().square() - 1) / 2; }

  /// Whether n gᵀ G⁻¹ g, which is χ² without a signal, is well above its mean.
  static bool promises(const MatrixXf& values, const MatrixXf& z,
                       const std::vector<NewtonSolution>& screens) {
    constexpr double errors = 2.5;
    for (const MatrixXf& polynomial : {z, second_order(z)}) {
      const MatrixXd sums = matrix_of(cross_product<float>(values, polynomial));
      for (const NewtonSolution& screen : screens) {
        if (screen.inverse.size() == 0) continue;
        const MatrixXd beta = product(screen.inverse, sums);
        const double decrement =
            dot(cells(sums), cells(beta)) / static_cast<double>(polynomial.squaredNorm());
        const double freedom = screen.degrees_of_freedom;
        if (decrement > freedom + errors * std::sqrt(2 * freedom)) return true;
      }
    }
    return false;
  }

  /// A shift, and then a stretch of what that leaves.
  static void solve(const MatrixXf& values, MatrixXf z, Try& made) {
    constexpr double rate = 0.85;
    const Team alone;
    HermiteSolver solver(values, values.rows(), alone, 1);
    made.beta.resize(values.cols(), 2);
    made.left_out.resize(values.rows(), 2);
    const auto take = [&](const MatrixXf& polynomial, Index j) {
      const HermiteSolver::Fit fit = solver(polynomial, rate);
      made.beta.col(j) = fit.beta.cast<float>();
      made.left_out.col(j) = fit.left_out;
      made.gain +=
          square(real(z.rows())) * fit.gains(0) / static_cast<double>(polynomial.squaredNorm());
    };
    take(z, 0);
    z = (z - made.left_out.col(0)).cwiseMin(float{farthest}).cwiseMax(-float{farthest});
    take(second_order(z), 1);
  }

  /// Noise gains t with a chance of about exp(−t / 2). So this is the rule of Benjamini and
  /// Hochberg, in which a key that has been moved before needs no new proof.
  [[nodiscard]] std::vector<Try> clear_gains(std::vector<Try> all) const {
    constexpr double false_share = 0.005;
    constexpr double least_gain = 4;
    std::stable_sort(all.begin(), all.end(),
                     [](const Try& a, const Try& b) { return a.gain > b.gain; });
    const double tests = real(std::ssize(keys_) * cells_.low.cols());
    double enough = infinity;
    for (Index rank = 0; rank < std::ssize(all); ++rank) {
      const double gain = at(all, rank).gain;
      if (gain > 2 * std::log(tests / (real(rank + 1) * false_share))) enough = gain;
    }
    if (enough == infinity) return {};
    std::erase_if(all, [&](const Try& made) {
      return !(made.gain >= (at(at(keys_, made.key).moved, made.column) ? least_gain : enough));
    });
    return all;
  }

  void keep(const DataFeatures& features, const std::vector<Try>& kept, const MatrixXd& sample) {
    constexpr Index gradient_rows = 64;
    constexpr Index gradient_columns = 64;  // of the keys that gain most
    RowStep step{features, MatrixXd(std::ssize(kept), 1 + std::ssize(keys_.front().inputs)),
                 MatrixXf(features.size(), 2 * std::ssize(kept))};
    double gain = 0;
    for (Index j = 0; j < std::ssize(kept); ++j) {
      const Try& made = at(kept, j);
      Key& key = at(keys_, made.key);
      at(key.moved, made.column) = true;
      gain += made.gain;
      step.keys(j, 0) = real(made.column);
      for (Index c = 1; c < step.keys.cols(); ++c) step.keys(j, c) = at(key.inputs, c - 1);
      step.beta.middleCols(2 * j, 2) = made.beta;
      for (MatrixXd* ends : {&cells_.low, &cells_.high}) move(made, *ends);
    }
    metric_.learn(found_.methods->feature_slopes(
                      features, first_rows(sample, gradient_rows),
                      step.beta.leftCols(std::min(step.beta.cols(), gradient_columns))),
                  gain);
    found_.steps.push_back(std::move(step));
  }

  /// Each row moves as if the step had not learnt from it.
  static void move(const Try& made, MatrixXd& ends) {
    for_tiles<float>(0, std::ssize(made.rows), [&](Index first, Index count) {
      Tile<float> z;
      for (Index i = 0; i < count; ++i)
        z.set(i, static_cast<float>(ends(at(made.rows, first + i), made.column)));
      z = stepped(z, Tile<float>::load(&made.left_out(first, 0), count),
                  Tile<float>::load(&made.left_out(first, 1), count));
      for (Index i = 0; i < count; ++i)
        ends(at(made.rows, first + i), made.column) = static_cast<double>(z[i]);
    });
  }

  RowSteps found_;
  Index steps_;  // of a sequence
  Cells cells_;
  MatrixXd parameters_;  // of each sequence
  std::vector<Key> keys_;
  LearntMetric metric_;
  Rng rng_;
};

}  // namespace condflow::detail
