// The product over the rows of each group, with its gradient, at one value of all the parameters.
// A lane has some rows that share their inputs, and takes their outcomes in turn. Or it has a
// series, which then runs through a chain of tiles.
#pragma once

#include <algorithm>
#include <vector>

#include "condflow/likelihood/row_product.hpp"

namespace condflow::detail {

class GroupProduct {
 public:
  /// The layer must outlive this.
  GroupProduct(const MixtureLayer& layer, const ObservedRows& rows, const VectorXd& typical,
               const std::vector<Index>& groups)
      : table_(layer, rows, typical, groups) {
    for (Index k = 0; k < std::ssize(layer.columns); ++k)
      columns_.push_back(at(layer.columns, k).states > 0 ? chains_for(table_.column(k))
                                                         : tiles_for(table_.column(k)));
  }

  /// Each group's log-likelihood up to a constant, from a row of inputs for each. Adds its
  /// derivatives by them to `gradient`.
  VectorXd operator()(const MatrixXd& parameters, MatrixXd& gradient) const {
    const MatrixXd offsets = table_.offsets(parameters);
    VectorXd sums = constants(parameters.rows(), 0);
    MatrixXd by_offsets = zeros(offsets.rows(), offsets.cols());
    for (Index k = 0; k < std::ssize(columns_); ++k) add_column(k, offsets, sums, by_offsets);
    gradient += table_.layer()
                    .inputs.pulled_back(table_.with_first_row(parameters), by_offsets)
                    .leftCols(parameters.cols());
    return sums;
  }

 private:
  using Floats = Tile<float>;
  static constexpr Index height = lanes<float>;

  struct Turn {
    Outcome<float> seen{-1, 0, 0};
    Floats copies;
  };

  struct LaneTile {
    MatrixXf features{};
    std::vector<Index> groups{};  ///< Of the lanes that are in use.
    Floats lower = static_cast<float>(-far_end), upper = static_cast<float>(far_end);
    std::vector<Turn> turns{};
    Floats slots{};
  };

  using Chain = std::vector<LaneTile>;

  struct Lane {
    const AlikeRows* set;
    Index first, count;
  };

  /// The longest first, so that the lanes of a tile end together.
  static std::vector<Lane> lanes_of(const std::vector<AlikeRows>& sets, Index longest) {
    std::vector<Lane> all;
    for (const AlikeRows& set : sets) {
      for (Index first = 0; first < std::ssize(set.outcomes); first += longest) {
        all.push_back({&set, first, std::min(longest, std::ssize(set.outcomes) - first)});
      }
    }
    std::stable_sort(all.begin(), all.end(),
                     [](const Lane& a, const Lane& b) { return a.count > b.count; });
    return all;
  }

  /// Shorter lanes waste fewer turns, but need more passes of the network.
  static std::vector<Lane> cheapest_lanes(const std::vector<AlikeRows>& sets) {
    constexpr Index turns_in_a_pass = 12;
    constexpr Index longest_lane = 1024;
    std::vector<Lane> best;
    Index least = std::numeric_limits<Index>::max();
    for (Index longest = 1; longest <= longest_lane; longest += 1 + longest / 4) {
      std::vector<Lane> all = lanes_of(sets, longest);
      Index cost = 0;
      for (Index i = 0; i < std::ssize(all); i += height)
        cost += turns_in_a_pass + at(all, i).count;
      if (cost >= least) continue;
      least = cost;
      best = std::move(all);
    }
    return best;
  }

  /// Gives the lane to a tile, which has its turns.
  static void add_lane(const Lane& lane, LaneTile& tile) {
    const Index i = std::ssize(tile.groups);
    if (i == 0) tile.features = zeros<float>(height, lane.set->features.size());
    tile.turns.resize(std::max(tile.turns.size(), static_cast<std::size_t>(lane.count)));
    tile.groups.push_back(lane.set->group);
    tile.features.row(i) = lane.set->features;
    tile.lower.set(i, lane.set->lower);
    tile.upper.set(i, lane.set->upper);
    tile.slots.set(i, lane.set->slot);
    for (Index t = 0; t < lane.count; ++t) {
      const AlikeRows::Equal& seen = at(lane.set->outcomes, lane.first + t);
      Turn& turn = at(tile.turns, t);
      turn.seen.kind.set(i, seen.kind);
      turn.seen.low.set(i, seen.low);
      turn.seen.high.set(i, seen.high);
      turn.copies.set(i, static_cast<float>(seen.rows.size()));
    }
  }

  static std::vector<Chain> tiles_for(const std::vector<AlikeRows>& sets) {
    std::vector<Chain> chains;
    for (Index i = 0; const Lane& lane : cheapest_lanes(sets)) {
      if (i++ % height == 0) chains.emplace_back(1);
      add_lane(lane, chains.back().front());
    }
    return chains;
  }

  /// The longest series first, so that the lanes in use are always the first ones.
  static std::vector<Chain> chains_for(const std::vector<AlikeRows>& sets) {
    struct Steps {
      Index first, count;
    };
    std::vector<Steps> series;
    for (Index i = 0; i < std::ssize(sets); ++i) {
      if (at(sets, i).first) series.push_back({i, 0});
      ++series.back().count;
    }
    std::stable_sort(series.begin(), series.end(),
                     [](Steps a, Steps b) { return a.count > b.count; });
    std::vector<Chain> chains;
    for (Index i = 0; const Steps own : series) {
      if (i++ % height == 0) chains.emplace_back(own.count);
      for (Index step = 0; step < own.count; ++step) {
        const AlikeRows& set = at(sets, own.first + step);
        add_lane({&set, 0, std::ssize(set.outcomes)}, at(chains.back(), step));
      }
    }
    return chains;
  }

  void add_column(Index k, const MatrixXd& offsets, VectorXd& sums, MatrixXd& by_offsets) const {
    if (at(columns_, k).empty()) return;
    const MixtureColumn& column = at(table_.layer().columns, k);
    const VectorXd shifts = CodedTable::shifts(column, offsets);
    VectorXd by_shifts = constants(shifts.size(), 0);
    NetworkPass<float> pass(column.network, std::ssize(at(columns_, k).front()));
    MixtureHead<float> head = column.head<float>();
    SeriesState<float> state(column);
    Tiles<float> moved(column.given());
    Tiles<float> by_moved(offsets.cols());
    for (const Chain& chain : at(columns_, k)) {
      const std::vector<Index>& groups = chain.front().groups;
      Floats shift;
      moved.set_zero();
      for (Index i = 0; i < std::ssize(groups); ++i) {
        shift.set(i, static_cast<float>(shifts(at(groups, i))));
        for (Index j = 0; j < offsets.cols(); ++j)
          moved[j].set(i, static_cast<float>(offsets(at(groups, i), j)));
      }
      state.clear();
      Floats logs;
      for (Index t = 0; t < std::ssize(chain); ++t) {
        const LaneTile& tile = at(chain, t);
        for (Index j = 0; j < column.given(); ++j)
          within_reach(Floats::load(&tile.features(0, j)) + moved[j]).store(&pass.inputs(t)(0, j));
        state.select(tile.slots);
        state.forward(pass, t);
        logs = logs + score(tile, shift, head, pass.head(t));
      }
      state.clear();
      by_moved.set_zero();
      Floats by_shift;
      for (Index t = std::ssize(chain) - 1; t >= 0; --t) {
        state.select(at(chain, t).slots);
        const Slice<float> by_inputs = state.backward(pass, t);
        if (column.components > 0)
          by_shift = by_shift + Floats::load(&pass.head(t)(0, column.layout().shift()));
        for (Index j = 0; j < offsets.cols(); ++j) {
          const Floats cut =
              step_of(Floats::load(&pass.inputs(t)(0, j)).abs() - 0.9999F * float{feature_reach});
          by_moved[j].add_product(1 - cut, Floats::load(&by_inputs(0, j)));
        }
      }
      for (Index i = 0; i < std::ssize(groups); ++i) {
        sums(at(groups, i)) += static_cast<double>(logs[i]);
        by_shifts(at(groups, i)) += static_cast<double>(by_shift[i]);
        for (Index j = 0; j < offsets.cols(); ++j)
          by_offsets(at(groups, i), j) += static_cast<double>(by_moved[j][i]);
      }
    }
    for (Index j = 0; j < offsets.cols(); ++j)
      by_offsets.col(j) += column.regression(j) / column.unit * by_shifts;
  }

  /// The log-density of a tile's outcomes. Leaves its derivatives in the network's outputs.
  static Floats score(const LaneTile& tile, const Floats& shift, MixtureHead<float>& head,
                      Slice<float> outputs) {
    head.set(outputs, tile.lower - shift, tile.upper - shift);
    Floats logs;
    for (const Turn& turn : tile.turns) {
      const Outcome<float> seen{turn.seen.kind, turn.seen.low - shift, turn.seen.high - shift};
      logs.add_product(turn.copies, head.log_density(seen));
      head.add_gradient(seen, turn.copies);
    }
    head.write_gradient(outputs);
    return logs;
  }

  CodedTable table_;
  std::vector<std::vector<Chain>> columns_;
};

}  // namespace condflow::detail
