// The mixture layer as a triangular map: each column's distribution function, then Φ⁻¹. An atom or
// a lattice's value has a cell of N(0, 1), with its probability as mass. The atoms' come first.
#pragma once

#include <algorithm>
#include <cmath>
#include <deque>

#include "condflow/layers/mixture_reference.hpp"
#include "condflow/layers/series_state.hpp"
namespace condflow::detail {

/// The law of one column in up to a tile of rows.
template <std::floating_point T>
class ColumnLaw {
  using Lanes = Tile<T>;

 public:
  explicit ColumnLaw(const MixtureColumn& column)
      : column_(column),
        network_(column.network.in<T>()),
        pass_(network_),
        head_(column.head<T>()),
        state_(column) {}

  ColumnLaw(const ColumnLaw&) = delete;
  ColumnLaw& operator=(const ColumnLaw&) = delete;

  /// Before another series.
  void restart() { state_.clear(); }

  /// In a series, each call is the next step. Only the column's own values in y are read.
  void condition(const MatrixXd& features, const MatrixXd& y, const Lanes& slots = {}) {
    const Slice<T> inputs = pass_.inputs();
    for (Index j = 0; j < column_.given(); ++j)
      within_reach(load(features, j)).store(&inputs(0, j));
    state_.select(slots);
    state_.forward(pass_);
    predicted_ = column_.prediction(features);
    observe(y);
    head_.set(pass_.head(), load(targets_, Seen::lower), load(targets_, Seen::upper));
  }

  void observe(const MatrixXd& y) { targets_ = column_.targets(y, predicted_); }

  void add_log_density(const MatrixXd& y, VectorXd& sums) {
    const Lanes logs = head_.log_density(outcome());
    for (Index i = 0; i < y.rows(); ++i) {
      const double value = y(i, column_.column);
      sums(i) += column_.impossible(value)
                     ? -infinity
                     : static_cast<double>(logs[i]) + column_.log_slope(value);
    }
  }

  /// Starts a sum, of which `by_value` and `by_features` give the derivatives.
  void pull_log_density() {
    (void)head_.log_density(outcome());
    head_.add_gradient(outcome(), 1);
  }

  /// Adds weight × z to it, for a column that has a density on the whole line. With M the mass of
  /// the nearer tail, dz = ∓ M / φ(z) d log M.
  void pull_reference(const Lanes& z, const Lanes& weight) {
    const Lanes above = step_of(z);
    const Lanes t = outcome().low;
    head_.add_mass_gradient(above * t - (1 - above) * T(far_end),
                            (1 - above) * t + above * T(far_end),
                            (1 - 2 * above) * weight * mills_ratio(z.abs()));
  }

  /// By the warped value.
  [[nodiscard]] Lanes by_value() const {
    return head_.by_value() * static_cast<T>(1 / column_.unit);
  }

  /// Ends the sum.
  MatrixXd by_features(const MatrixXd& features) {
    const Index given = column_.given();
    head_.write_gradient(pass_.head());
    MatrixXd by = zeros(features.rows(), given);
    pass_.backward();
    const Slice<T> by_inputs = pass_.input_gradient();
    for (Index i = 0; i < by.rows(); ++i) {
      const double by_shift =
          column_.components > 0
              ? static_cast<double>(pass_.head()(i, column_.layout().shift())) / column_.unit
              : 0;
      for (Index j = 0; j < given; ++j) {
        by(i, j) = by_shift * column_.regression(j);
        if (std::abs(features(i, j)) < feature_reach)
          by(i, j) += static_cast<double>(by_inputs(i, j));
      }
    }
    return by;
  }

  /// z for the values that were observed. `place`, from 0 to 1, says where in a cell.
  [[nodiscard]] Lanes to_reference(const Lanes& place) {
    return reference_of(column_, head_, outcome(), place);
  }

  /// Fills the column of y with the values at z.
  void from_reference(const Lanes& z, MatrixXd& y) {
    const Lanes near = log_tail_of(z.abs());
    const Lanes far = (1 - safe_exp(near)).log();
    const Lanes positive = step_of(z);
    Lanes below = positive * far + (1 - positive) * near;
    Lanes above = positive * near + (1 - positive) * far;
    std::vector<Index> kinds;
    for (Index i = 0; i < y.rows(); ++i) kinds.push_back(pick_kind(i, below, above));
    const Lanes t = column_.components > 0 ? rest_quantile(below, above) : 0;
    for (Index i = 0; i < y.rows(); ++i) {
      const Index kind = at(kinds, i);
      y(i, column_.column) =
          kind < std::ssize(column_.atoms)
              ? at(column_.atoms, kind)
              : column_.value_at(predicted_(i) + column_.unit * static_cast<double>(t[i]));
    }
  }

 private:
  /// The last row pads the tile.
  static Lanes load(const MatrixXd& matrix, Index j) {
    std::array<T, lanes<T>> values;
    for (Index i = 0; i < lanes<T>; ++i)
      at(values, i) = static_cast<T>(matrix(std::min(i, matrix.rows() - 1), j));
    return Lanes::load(values.data());
  }

  [[nodiscard]] Outcome<T> outcome() const {
    return {load(targets_, Seen::kind), load(targets_, Seen::low), load(targets_, Seen::high)};
  }

  /// Whose cell holds lane i. For the rest, the logs become those within it.
  Index pick_kind(Index i, Lanes& below, Lanes& above) const {
    const Index atoms = std::ssize(column_.atoms);
    if (atoms == 0) return 0;
    T left = std::exp(below[i]);
    for (Index a = 0; a < atoms; ++a) {
      left -= std::exp(head_.log_chance(a)[i]);
      if (left <= 0 || (a + 1 == atoms && column_.components == 0)) return a;
    }
    below.set(i, std::min(std::log(left) - head_.log_chance(atoms)[i], T(0)));
    above.set(i, std::min(above[i] - head_.log_chance(atoms)[i], T(0)));
    return atoms;
  }

  /// Newton's method on the log of the nearer tail, kept within a bracket. It overwrites the logs.
  Lanes rest_quantile(Lanes& below, Lanes& above) {
    constexpr int most_iterations = 100;
    constexpr T tolerance = sizeof(T) > 4 ? T(1e-9) : T(1e-3);  // the last step squares it
    if (column_.cut()) {
      below = log_sum_of(head_.tail(load(targets_, Seen::lower), -1).log_mass,
                         below + head_.log_within());
      above = log_sum_of(head_.tail(load(targets_, Seen::upper), 1).log_mass,
                         above + head_.log_within());
    }
    const Lanes side = 2 * step_of(below - above) - 1;
    const Lanes goal = below.min(above);
    typename MixtureHead<T>::Bracket range = head_.bracket(quantile_of(below, above));
    Lanes t = range.guess;
    for (int iteration = 0; iteration < most_iterations && column_.components > 1; ++iteration) {
      const auto tail = head_.tail(t, side);
      const Lanes miss = side * (tail.log_mass - goal);
      const Lanes newton = t + miss / tail.hazard.max(T(1e-30));
      bool settled = true;
      for (Index i = 0; i < lanes<T>; ++i) {
        (miss[i] > 0 ? range.low : range.high).set(i, t[i]);
        const T low = range.low[i];
        const T high = range.high[i];
        const bool near = std::abs(miss[i]) <= tolerance * (1 - goal[i]);
        const T middle = high - low > 100 ? std::sinh((std::asinh(low) + std::asinh(high)) / 2)
                                          : (low + high) / 2;
        // Newton's steps can circle between two modes, so every fourth one halves the bracket.
        const bool trusted =
            newton[i] >= low && newton[i] <= high && (near || iteration % 4 != 3 || iteration < 4);
        settled = settled && (near || middle <= low || middle >= high);
        t.set(i, trusted ? newton[i] : near ? t[i] : middle);
      }
      if (settled) break;
    }
    return t;
  }

  const MixtureColumn& column_;
  GatedNetwork<T> network_;
  NetworkPass<T> pass_;
  MixtureHead<T> head_;
  SeriesState<T> state_;
  VectorXd predicted_;
  MatrixXd targets_;
};

/// The whole layer, on the calling thread. In a series a call takes one step of up to a tile of
/// runs, and the next call their next step.
template <std::floating_point T>
class MixtureMap {
 public:
  explicit MixtureMap(const MixtureLayer& layer) : layer_(layer) {
    for (const MixtureColumn& column : layer.columns) laws_.emplace_back(column);
  }

  /// `inputs` may have spare rows, here and below.
  [[nodiscard]] VectorXd log_density(const MatrixXd& inputs, const MatrixXd& y) {
    VectorXd logs(y.rows());
    for_tiles<T>(0, y.rows(), [&](Index first, Index count) {
      const MatrixXd own = matrix_of(rows_of(y, first, count));
      const MatrixXd features = layer_.features(matrix_of(rows_of(inputs, first, count)), own);
      VectorXd sums = constants(count, 0);
      for (ColumnLaw<T>& law : laws_) {
        law.condition(features, own, slots_of(inputs, first, count));
        law.add_log_density(own, sums);
      }
      copy_cells(sums, rows_of(logs, first, count));
    });
    return logs;
  }

  struct Gradient {
    MatrixXd by_inputs;
    MatrixXd by_values;  ///< 0 where a value has a probability, or the layer leaves it alone.
  };

  /// Of the log-density. With `weights`, of that plus the sum of weights × z.
  [[nodiscard]] Gradient gradient(const MatrixXd& inputs, const MatrixXd& y,
                                  const MatrixXd& weights = {}) {
    MatrixXd by_features = zeros(y.rows(), layer_.feature_count());
    MatrixXd by_values = zeros(y.rows(), y.cols());
    for_tiles<T>(0, y.rows(), [&](Index first, Index count) {
      const MatrixXd own = matrix_of(rows_of(y, first, count));
      const MatrixXd features = layer_.features(matrix_of(rows_of(inputs, first, count)), own);
      for (std::size_t k = 0; k < laws_.size(); ++k) {
        const MixtureColumn& column = layer_.columns[k];
        ColumnLaw<T>& law = laws_[k];
        law.condition(features, own, slots_of(inputs, first, count));
        law.pull_log_density();
        if (weights.size() > 0)
          law.pull_reference(law.to_reference(T(0.5)),
                             tile_of(weights, first, count, column.column));
        const Tile<T> by_value = law.by_value();
        for (Index i = 0; i < count; ++i)
          by_values(first + i, column.column) = static_cast<double>(by_value[i]);
        by_features.block(first, 0, count, column.given()) += law.by_features(features);
      }
    });
    unwarp(y, by_features, by_values);
    return {layer_.inputs.pulled_back(inputs, by_features.leftCols(layer_.inputs.size())),
            by_values};
  }

  /// y → z, in place. Adds log p(y) − log φ(z) to the log-determinants. `places` says where in its
  /// cell each value goes; without them, to the middle.
  void forward(const MatrixXd& inputs, MatrixXd& points, VectorXd& log_determinant,
               const MatrixXd& places = {}) {
    for_tiles<T>(0, points.rows(), [&](Index first, Index count) {
      const MatrixXd y = matrix_of(rows_of(points, first, count));
      const MatrixXd features = layer_.features(matrix_of(rows_of(inputs, first, count)), y);
      VectorXd sums = constants(count, 0);
      for (std::size_t k = 0; k < laws_.size(); ++k) {
        const Index column = layer_.columns[k].column;
        laws_[k].condition(features, y, slots_of(inputs, first, count));
        laws_[k].add_log_density(y, sums);
        const Tile<T> z = laws_[k].to_reference(
            places.size() > 0 ? tile_of(places, first, count, column) : T(0.5));
        for (Index i = 0; i < count; ++i) {
          points(first + i, column) = static_cast<double>(z[i]);
          sums(i) += 0.5 * square(static_cast<double>(z[i])) + log_root_two_pi;
        }
      }
      add_scaled(column_of(rows_of(log_determinant, first, count), 0), 1.0, cells(sums));
    });
  }

  /// z → y, in place.
  void inverse(const MatrixXd& inputs, MatrixXd& points, VectorXd& log_determinant) {
    for_tiles<T>(0, points.rows(), [&](Index first, Index count) {
      MatrixXd y = matrix_of(rows_of(points, first, count));  // the other columns stay
      MatrixXd features = layer_.features(matrix_of(rows_of(inputs, first, count)), y);
      VectorXd sums = constants(count, 0);
      for (std::size_t k = 0; k < laws_.size(); ++k) {
        const MixtureColumn& column = layer_.columns[k];
        const Tile<T> z = tile_of(points, first, count, column.column);
        laws_[k].condition(features, y, slots_of(inputs, first, count));
        laws_[k].from_reference(z, y);
        laws_[k].observe(y);
        laws_[k].add_log_density(y, sums);
        for (Index i = 0; i < count; ++i)
          sums(i) += 0.5 * square(static_cast<double>(z[i])) + log_root_two_pi;
        if (k + 1 < laws_.size())
          column.write_features(y, columns_of(features, column.given(), column.feature_count()));
      }
      copy_cells(y, rows_of(points, first, count));
      add_scaled(column_of(rows_of(log_determinant, first, count), 0), -1.0, cells(sums));
    });
  }

 private:
  /// A warped value is also the first of its column's features.
  void unwarp(const MatrixXd& y, const MatrixXd& by_features, MatrixXd& by_values) const {
    for (const MixtureColumn& column : layer_.columns) {
      for (Index i = 0; i < y.rows(); ++i) {
        const double value = y(i, column.column);
        double& by = by_values(i, column.column);
        if (column.given() < by_features.cols()) by += by_features(i, column.given());
        const bool smooth = column.spacing == 0 && column.in_rest(value);
        by = smooth ? column.warp.pulled_back(column.warped(value), by) : 0;
      }
    }
  }

  [[nodiscard]] Tile<T> slots_of(const MatrixXd& inputs, Index first, Index count) const {
    return layer_.columns.front().slots > 1
               ? tile_of(inputs, first, count, inputs.cols() - 1) * live_lanes<T>(count)
               : Tile<T>();
  }

  static Tile<T> tile_of(const MatrixXd& matrix, Index first, Index count, Index column) {
    Tile<T> tile = T(0.5);
    for (Index i = 0; i < count; ++i)
      tile.set(i, static_cast<T>(std::clamp(matrix(first + i, column), -far_end, far_end)));
    return tile;
  }

  const MixtureLayer& layer_;
  std::deque<ColumnLaw<T>> laws_;
};

}  // namespace condflow::detail
