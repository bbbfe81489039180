// The rows from which a mixture layer learns, in tiles that a batch copies whole.
#pragma once

#include <numeric>
#include <vector>

#include "condflow/detail/parallel.hpp"
#include "condflow/detail/random.hpp"
#include "condflow/detail/row_reader.hpp"
#include "condflow/layers/mixture.hpp"

namespace condflow::detail {

/// Sequences in a random order. Row s × steps + t is step t of sequence s.
struct MixtureRows {
  RowReader inputs;
  RowReader y;
  Index steps = 1;
  /// For each bundle of sequences, or for none: the member that must not learn from it, or −1.
  std::vector<Index> kept_from{};

  /// For each sequence, or for none: the steps after which it has only gaps.
  std::vector<Index> lengths{};
  Index slots = 1;  ///< As in `MixtureColumn`.

  [[nodiscard]] Index length(Index sequence) const {
    return lengths.empty() ? steps : at(lengths, sequence);
  }
  /// Without those gaps.
  [[nodiscard]] Index live_rows() const {
    return lengths.empty() ? y.rows : std::accumulate(lengths.begin(), lengths.end(), Index{0});
  }

  [[nodiscard]] bool teaches(Index bundle, Index member) const {
    return kept_from.empty() || at(kept_from, bundle) != member;
  }

  [[nodiscard]] Index sequences() const { return y.rows / steps; }

  /// Up to `most` rows, from as many sequences as there are.
  [[nodiscard]] std::vector<Index> some(Index most) const {
    if (most >= y.rows || steps == 1) return index_range(0, std::min(most, y.rows));
    std::vector<Index> rows;
    Rng rng(0);
    for (Index i = 0; i < most; ++i) {
      rows.push_back(i % sequences() * steps + random_index(length(i % sequences()), rng));
    }
    return rows;
  }
};

/// A bundle is 32 sequences side by side, one in each lane of a tile. Its tile for a step has the
/// layer's features, then a `Seen` for each column, then any slot.
class MixtureExamples {
 public:
  static constexpr Index height = lanes<float>;

  /// From the first sequences, or all.
  MixtureExamples(const MixtureLayer& layer, const MixtureRows& rows, Index most_sequences,
                  int threads)
      : features_(layer.feature_count()),
        slotted_(rows.slots > 1),
        width_(features_ + Seen::size * std::ssize(layer.columns) + (slotted_ ? 1 : 0)),
        steps_(rows.steps),
        sequences_(std::min(rows.sequences(), most_sequences)),
        tiles_(height * width_, ceil_div(sequences_, height) * steps_),
        lengths_(static_cast<std::size_t>(ceil_div(sequences_, height))),
        log_slopes_(zeros(bundles(), std::ssize(layer.columns))) {
    parallel_for(bundles(), threads, [&](Index bundle) {
      Index longest = 0;
      for (Index s = bundle * height; s < std::min((bundle + 1) * height, sequences_); ++s)
        longest = std::max(longest, rows.length(s));
      for (Index step = 0; step < longest; ++step) fill(layer, rows, bundle, step);
    });
  }

  [[nodiscard]] Index bundles() const { return std::ssize(lengths_); }

  /// After so many steps it has only gaps.
  [[nodiscard]] Index length(Index bundle) const { return at(lengths_, bundle); }

  [[nodiscard]] Slice<const float> features(Index bundle, Index step) const {
    return {&tiles_(0, bundle * steps_ + step), height, features_, height};
  }

  [[nodiscard]] Slice<const float> targets(Index bundle, Index step, Index column) const {
    return {&tiles_(height * (features_ + Seen::size * column), bundle * steps_ + step), height,
            Seen::size, height};
  }

  [[nodiscard]] Tile<float> slots(Index bundle, Index step) const {
    return slotted_ ? Tile<float>::load(&tiles_(height * (width_ - 1), bundle * steps_ + step))
                    : Tile<float>();
  }
  /// What turns the bundle's log-density of t into that of the column.
  [[nodiscard]] double log_slope(Index bundle, Index column) const {
    return log_slopes_(bundle, column);
  }

 private:
  void fill(const MixtureLayer& layer, const MixtureRows& rows, Index bundle, Index step) {
    const Index live = std::min(height, sequences_ - bundle * height);
    std::vector<Index> wanted;
    for (Index i = 0; i < height; ++i) {
      wanted.push_back((bundle * height + std::min(i, live - 1)) * steps_ + step);
    }
    MatrixXd y = rows.y.read(wanted);
    for (Index k = 0; k < y.cols(); ++k) std::fill(&y(0, k) + live, &y(0, k) + height, gap_mark);
    if (any_seen(y)) at(lengths_, bundle) = step + 1;

    const MatrixXd inputs = rows.inputs.read(wanted);
    MatrixXd features = layer.features(inputs, y);
    const Slice<float> tile(&tiles_(0, bundle * steps_ + step), height, width_, height);
    for (Index k = 0; k < std::ssize(layer.columns); ++k) {
      const MixtureColumn& column = at(layer.columns, k);
      copy_cells(column.targets(y, column.prediction(features)),
                 columns_of(tile, features_ + Seen::size * k, Seen::size));
      for (Index i = 0; i < live; ++i)
        log_slopes_(bundle, k) += column.log_slope(y(i, column.column));
    }
    for (double& value : cells(features)) value = std::clamp(value, -feature_reach, feature_reach);
    copy_cells(features, columns_of(tile, 0, features_));
    if (slotted_)
      copy_cells(columns_of(inputs, inputs.cols() - 1, 1), columns_of(tile, width_ - 1, 1));
  }

  static bool any_seen(const MatrixXd& y) {
    return std::any_of(y.data(), y.data() + y.size(),
                       [](double value) { return value != gap_mark; });
  }

  Index features_;
  bool slotted_;
  Index width_, steps_, sequences_;
  MatrixXf tiles_;
  std::vector<Index> lengths_;
  MatrixXd log_slopes_;
};

}  // namespace condflow::detail
