#pragma once

// The kinds of step that may follow a likelihood's mixture layer, each with what it would gain.

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>
#include <vector>

#include "condflow/fit/steps/metric.hpp"
#include "condflow/likelihood/keyed_rows.hpp"

namespace condflow::detail {

/// What one step would do to one column of one key.
struct KeyMove {
  Index key, column;
  std::vector<Index> rows;  ///< That have a value.
  ColumnStep step;
};

struct StepTry {
  DataFeatures features{};
  std::vector<KeyMove> moves{};  ///< Those that gain most come first.
  double gain = 0;
};

/// Noise gains t with a chance of about exp(−t / 2). This is the t of a chance of one in a hundred.
inline double lucky_gain(double tests) {
  constexpr double false_share = 0.01;
  return 2 * std::log(tests / false_share);
}

class RowStepTries {
 public:
  /// Both must outlive this.
  RowStepTries(const FlowMethods& methods, const KeyedRows& rows, Rng rng)
      : methods_(methods), rows_(rows), sample_(rows.sample()), rng_(rng) {}

  /// Each key by itself, in a metric of all the parameters.
  [[nodiscard]] StepTry in_metric(const LearntMetric& metric) {
    return by_key(metric.features(shuffled_sample(), centres_for_a_key(most_centres), rng_));
  }

  /// The same along one parameter, where the features can be sharper.
  [[nodiscard]] StepTry along(Index axis) {
    return by_key(axis_features(axis, centres_for_a_key(most_centres / 4)));
  }

  /// All keys together, as one function of a parameter less a condition, where the two meet: a
  /// threshold, an onset or a change point. Each key then takes its own part of that function.
  [[nodiscard]] StepTry across(Index axis, const VectorXd& positions, Index column, double tests) {
    constexpr Index fewest_keys = 3;
    const SortedValues sorted(column_of(sample_, axis));
    const double near = sorted.quantile(0.9) - sorted.quantile(0.1);

    StepTry made;
    std::vector<Index> all;
    std::vector<double> gaps;
    for (Index key = 0; key < positions.size(); ++key) {
      if (std::abs(positions(key) - sorted.quantile(0.5)) > near) continue;
      const std::vector<Index>& own =
          made.moves.emplace_back(KeyMove{key, column, rows_.known(key, column), {}}).rows;
      all.insert(all.end(), own.begin(), own.end());
      const MatrixXd x = rows_.parameters(own);
      for (const double value : x.col(axis)) gaps.push_back(value - positions(key));
    }
    const auto elsewhere = [&](const KeyMove& move) {
      return positions(move.key) != positions(made.moves.front().key);
    };
    if (std::ssize(all) < most_centres * runs_for_a_centre ||
        std::count_if(made.moves.begin(), made.moves.end(), elsewhere) < fewest_keys)
      return {};

    const MatrixXd inputs = Eigen::Map<const VectorXd>(gaps.data(), std::ssize(gaps));
    const MatrixXd some = dense_near_zero(inputs, near);
    if (some.rows() < most_centres || quadratic_features(some).dimension() == 0) return {};
    const DataFeatures shared = LearntMetric(1, 0).features(some, most_centres / 2, rng_);
    const ColumnStep step =
        ColumnStep::fitted(methods_.feature_values(shared, inputs), rows_.z(all, column, rng_), 1);
    const auto moved = [&](const KeyMove& move) -> bool {
      return at(at(rows_.keys, move.key).moved, column);
    };
    if (!(step.gain >
          lucky_gain(std::all_of(made.moves.begin(), made.moves.end(), moved) ? 1 : tests)))
      return {};

    made.gain = step.gain;
    made.features = axis_features(axis, most_centres);
    const MatrixXf values = methods_.feature_values(made.features, sample_);
    constexpr Ridge light{1e-4, 1e-9};  // the function has no noise left
    const MatrixXd inverse = shared_solve(values, light).inverse / real(values.rows());
    if (inverse.size() == 0) return {};
    Index first = 0;
    for (KeyMove& move : made.moves) {
      const MatrixXd own = sample_.col(axis).array() - positions(move.key);
      const MatrixXf wanted = product<float>(methods_.feature_values(shared, own), step.beta);
      move.step.beta =
          matrix_of<float>(product(inverse, matrix_of(cross_product<float>(values, wanted))));
      move.step.left_out = step.left_out.middleRows(first, std::ssize(move.rows));
      first += std::ssize(move.rows);
    }
    return made;
  }

 private:
  static constexpr Index most_centres = 96;
  static constexpr Index runs_for_a_centre = 5;

  [[nodiscard]] Index centres_for_a_key(Index most) const {
    return std::clamp<Index>(rows_.size() / std::ssize(rows_.keys) / runs_for_a_centre, 2, most);
  }

  MatrixXd shuffled_sample() { return picked(sample_, permutation(sample_.rows(), rng_)); }

  /// Draws of the values within `reach` of 0, most of them far nearer than that.
  MatrixXd dense_near_zero(const MatrixXd& values, double reach) {
    const std::vector<Index> order = highest_first(-values.cwiseAbs());
    const Index within = (values.array().abs() <= reach).count();
    MatrixXd drawn(std::min(within, sample_.rows()), 1);
    for (double& value : cells(drawn))
      value = values(at(order, nearest_index(real(within - 1) * std::pow(rng_.uniform(), 3))));
    return drawn;
  }

  DataFeatures axis_features(Index axis, Index centres) {
    MatrixXd seen = zeros(sample_.rows(), sample_.cols());
    seen.col(axis) = shuffled_sample().col(axis);
    return LearntMetric(seen.cols(), 0).features(seen, centres, rng_);
  }

  /// All keys have much the same G.
  static NewtonSolution shared_solve(const MatrixXf& values, const Ridge& ridge) {
    return newton_solve(
        {MatrixXd(values.cols(), 0), matrix_of(gram_matrix<float>(values)) / real(values.rows())},
        ridge);
  }

  /// Whether n gᵀ G⁻¹ g, which is χ² without a signal, is well above its mean. Only then is a key
  /// worth a solve of its own.
  static bool promises(const MatrixXf& values, const MatrixXf& z,
                       const std::vector<NewtonSolution>& screens) {
    constexpr double errors = 2.5;
    for (const MatrixXf& polynomial : {tamed(z), second_hermite(z)}) {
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

  StepTry by_key(const DataFeatures& features) {
    constexpr double rate = 0.85;  // a key has few runs, and short steps average out their noise
    const MatrixXf typical = methods_.feature_values(features, sample_);
    const std::vector screens{shared_solve(typical, {0.01, 1e-9}),
                              shared_solve(typical, {1, 1e-9})};
    std::vector<std::vector<KeyMove>> found(rows_.keys.size());
    const std::uint64_t seed = rng_();
    parallel_for(std::ssize(found), thread_count(), [&](Index key) {
      Rng rng(seed, static_cast<std::uint64_t>(key));
      std::vector<Index> last;
      MatrixXf values;
      for (Index k = 0; k < rows_.columns(); ++k) {
        const std::vector<Index> rows = rows_.known(key, k);
        if (std::ssize(rows) < KeyedRows::fewest_runs) continue;
        if (std::exchange(last, rows) != rows)
          values = methods_.feature_values(features, rows_.parameters(rows));
        const MatrixXf z = rows_.z(rows, k, rng);
        if (at(at(rows_.keys, key).moved, k) || promises(values, z, screens))
          at(found, key).push_back({key, k, rows, ColumnStep::fitted(values, z, rate)});
      }
    });
    StepTry made{features};
    for (std::vector<KeyMove>& own : found)
      std::move(own.begin(), own.end(), std::back_inserter(made.moves));
    keep_clear_gains(made);
    return made;
  }

  /// By the rule of Benjamini and Hochberg. Once some key passes, one that has been moved before
  /// needs no new proof.
  void keep_clear_gains(StepTry& made) const {
    constexpr double least_gain = 4;
    std::stable_sort(made.moves.begin(), made.moves.end(),
                     [](const KeyMove& a, const KeyMove& b) { return a.step.gain > b.step.gain; });
    const double tests = real(std::ssize(rows_.keys) * rows_.columns() * (1 + sample_.cols()));
    double enough = infinity;
    for (Index rank = 0; rank < std::ssize(made.moves); ++rank) {
      const double gain = at(made.moves, rank).step.gain;
      if (gain > lucky_gain(tests / real(rank + 1))) enough = gain;
    }
    std::erase_if(made.moves, [&](const KeyMove& move) {
      const bool proven = enough < infinity && at(at(rows_.keys, move.key).moved, move.column);
      return !(move.step.gain >= (proven ? least_gain : enough));
    });
    for (const KeyMove& move : made.moves) made.gain += move.step.gain;
  }

  const FlowMethods& methods_;
  const KeyedRows& rows_;
  MatrixXd sample_;  // of the parameters
  Rng rng_;
};

}  // namespace condflow::detail
