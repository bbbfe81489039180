#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <functional>
#include <span>
#include <vector>

#include "condflow/detail/random.hpp"
#include "condflow/detail/team.hpp"

namespace condflow::detail {

/// Reads rows of a user's matrix as doubles. A fit never copies a whole table.
struct RowReader {
  Index rows = 0;
  Index columns = 0;
  std::function<MatrixXd(std::span<const Index>)> read;
};

/// The matrix must outlive the reader.
template <std::floating_point T>
RowReader row_reader(ConstRef<T> matrix) {
  const auto read = [data = matrix.data(), stride = matrix.outerStride(),
                     columns = matrix.cols()](std::span<const Index> rows) {
    MatrixXd block(std::ssize(rows), columns);
    for (Index j = 0; j < columns; ++j) {
      for (Index i = 0; i < block.rows(); ++i) {
        block(i, j) = static_cast<double>(data[j * stride + at(rows, i)]);
      }
    }
    return block;
  };
  return {matrix.rows(), matrix.cols(), read};
}

struct Range {
  Index first = 0;
  Index count = 0;
};

/// Where one rank's rows lie among those of the whole team.
struct Share {
  Index first = 0;
  Index count = 0;
  Index total = 0;

  Share() = default;
  Share(const Team& team, Index rows) : count(rows) {
    const VectorXd counts = team_gather(team, real(rows));
    first = std::lround(counts.head(team.rank()).sum());
    total = std::lround(counts.sum());
  }

  /// This rank's part of `wanted` rows, in proportion. The parts add up to min(wanted, total).
  [[nodiscard]] Index part_of(Index wanted) const {
    if (wanted >= total) return count;
    const auto up_to = [&](Index row) {
      return std::lround(real(row) / real(total) * real(wanted));
    };
    return std::min(count, up_to(first + count) - up_to(first));
  }
};

/// All ranks' rows, one below the other.
inline MatrixXd team_stack(const Team& team, const MatrixXd& rows) {
  const Share share(team, rows.rows());
  MatrixXd all = MatrixXd::Zero(share.total, rows.cols());
  all.middleRows(share.first, share.count) = rows;
  return team_sum(team, std::move(all));
}

/// Random rows from the whole team, with replacement. `cell(i, k)` reads this rank's row i.
template <std::invocable<Index, Index> Cell>
MatrixXd team_draw(const Team& team, const Share& share, Index rows, Index columns, Rng& rng,
                   const Cell& cell) {
  MatrixXd drawn = MatrixXd::Zero(rows, columns);
  for (Index i = 0; i < rows; ++i) {
    const Index row = random_index(share.total, rng) - share.first;
    if (row < 0 || row >= share.count) continue;
    for (Index k = 0; k < columns; ++k) drawn(i, k) = static_cast<double>(cell(row, k));
  }
  return team_sum(team, std::move(drawn));
}

/// This rank's usable rows in a random order, so that any range of them is a random sample.
struct Table {
  RowReader x;
  RowReader y;
  std::vector<Index> order;
  Share share;

  [[nodiscard]] Index rows() const { return share.count; }
  [[nodiscard]] MatrixXd read(const RowReader& reader, Range range) const {
    return reader.read(std::span(order).subspan(static_cast<std::size_t>(range.first),
                                                static_cast<std::size_t>(range.count)));
  }
  /// Up to `wanted` random rows, the same on every rank.
  [[nodiscard]] MatrixXd sample(const Team& team, const RowReader& reader, Index wanted) const {
    return team_stack(team, read(reader, {0, share.part_of(wanted)}));
  }
};

/// Which rows judge what. The last rows are held out of the steps. In a large table they are the
/// only fold, held out of every regression and network too. A small table cannot spare them, so it
/// is cross-fitted: each member leaves out a fold of its own.
struct Split {
  Index rows = 0;
  Index training = 0;
  Index folds = 1;

  [[nodiscard]] bool cross_fitted() const { return folds > 1; }
  [[nodiscard]] Range fold(Index k) const {
    if (!cross_fitted()) return {training, rows - training};
    return {k * rows / folds, (k + 1) * rows / folds - k * rows / folds};
  }
};

}  // namespace condflow::detail
