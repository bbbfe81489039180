// The product over the rows of each group, with its gradient, at one value of all the parameters.
// A lane has some rows that share their inputs, and takes their outcomes in turn.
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
      columns_.push_back(tiles_for(table_.column(k)));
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
    MatrixXf features;
    std::vector<Index> groups;  ///< Of the lanes that are in use.
    Floats lower = static_cast<float>(-far_end), upper = static_cast<float>(far_end);
    std::vector<Turn> turns{};
  };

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

  static std::vector<LaneTile> tiles_for(const std::vector<AlikeRows>& sets) {
    std::vector<LaneTile> tiles;
    for (const Lane& lane : cheapest_lanes(sets)) {
      if (tiles.empty() || std::ssize(tiles.back().groups) == height) {
        tiles.push_back({zeros<float>(height, lane.set->features.size()), {}});
        tiles.back().turns.resize(static_cast<std::size_t>(lane.count));
      }
      LaneTile& tile = tiles.back();
      const Index i = std::ssize(tile.groups);
      tile.groups.push_back(lane.set->group);
      tile.features.row(i) = lane.set->features;
      tile.lower.set(i, lane.set->lower);
      tile.upper.set(i, lane.set->upper);
      for (Index t = 0; t < lane.count; ++t) {
        const AlikeRows::Equal& seen = at(lane.set->outcomes, lane.first + t);
        Turn& turn = at(tile.turns, t);
        turn.seen.kind.set(i, seen.kind);
        turn.seen.low.set(i, seen.low);
        turn.seen.high.set(i, seen.high);
        turn.copies.set(i, static_cast<float>(seen.rows.size()));
      }
    }
    return tiles;
  }

  void add_column(Index k, const MatrixXd& offsets, VectorXd& sums, MatrixXd& by_offsets) const {
    const MixtureColumn& column = at(table_.layer().columns, k);
    const VectorXd shifts = CodedTable::shifts(column, offsets);
    VectorXd by_shifts = constants(shifts.size(), 0);
    NetworkPass<float> pass(column.network);
    MixtureHead<float> head = column.head<float>();
    const Slice<float> inputs = pass.inputs();
    for (const LaneTile& tile : at(columns_, k)) {
      const Index live = std::ssize(tile.groups);
      for (Index j = 0; j < column.given(); ++j)
        Floats::load(&tile.features(0, j)).store(&inputs(0, j));
      Floats shift;
      for (Index i = 0; i < live; ++i) {
        const Index group = at(tile.groups, i);
        shift.set(i, static_cast<float>(shifts(group)));
        for (Index j = 0; j < offsets.cols(); ++j)
          inputs(i, j) += static_cast<float>(offsets(group, j));
      }
      for (Index j = 0; j < column.given(); ++j)
        within_reach(Floats::load(&inputs(0, j))).store(&inputs(0, j));

      pass.forward();
      head.set(pass.head(), tile.lower - shift, tile.upper - shift);
      Floats logs;
      for (const Turn& turn : tile.turns) {
        const Outcome<float> seen{turn.seen.kind, turn.seen.low - shift, turn.seen.high - shift};
        logs.add_product(turn.copies, head.log_density(seen));
        head.add_gradient(seen, turn.copies);
      }
      head.write_gradient(pass.head());
      pass.backward();

      const Slice<float> by_inputs = pass.input_gradient();
      for (Index i = 0; i < live; ++i) {
        const Index group = at(tile.groups, i);
        sums(group) += static_cast<double>(logs[i]);
        if (column.components > 0)
          by_shifts(group) += static_cast<double>(pass.head()(i, column.layout().shift()));
        for (Index j = 0; j < offsets.cols(); ++j) {
          if (std::abs(inputs(i, j)) < float{feature_reach})
            by_offsets(group, j) += static_cast<double>(by_inputs(i, j));
        }
      }
    }
    for (Index j = 0; j < offsets.cols(); ++j)
      by_offsets.col(j) += column.regression(j) / column.unit * by_shifts;
  }

  CodedTable table_;
  std::vector<std::vector<LaneTile>> columns_;
};

}  // namespace condflow::detail
