#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <span>
#include <vector>

#include "condflow/detail/random.hpp"
#include "condflow/detail/row_reader.hpp"
#include "condflow/detail/team.hpp"

namespace condflow::detail {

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
    first = nearest_index(sum_of(cells(counts).first(static_cast<std::size_t>(team.rank()))));
    total = nearest_index(sum_of(cells(counts)));
  }

  /// This rank's part of `wanted` rows, in proportion. The parts add up to min(wanted, total).
  [[nodiscard]] Index part_of(Index wanted) const {
    if (wanted >= total) return count;
    const auto up_to = [&](Index row) {
      return nearest_index(real(row) / real(total) * real(wanted));
    };
    return std::min(count, up_to(first + count) - up_to(first));
  }
};

/// All ranks' rows, one below the other.
inline MatrixXd team_stack(const Team& team, const MatrixXd& rows) {
  const Share share(team, rows.rows());
  MatrixXd all = zeros(share.total, rows.cols());
  copy_cells(rows, rows_of(all, share.first, share.count));
  return team_sum(team, std::move(all));
}

/// Random rows from the whole team, with replacement. `cell(i, k)` reads this rank's row i.
template <std::invocable<Index, Index> Cell>
MatrixXd team_draw(const Team& team, const Share& share, Index rows, Index columns, Rng& rng,
                   const Cell& cell) {
  MatrixXd drawn = zeros(rows, columns);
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

/// For rows that are all usable, and in random order already. They must outlive the table.
inline Table table_as_given(const Team& team, Slice<const double> x, Slice<const double> y) {
  return {row_reader(x), row_reader(y), index_range(0, x.rows()), Share(team, x.rows())};
}

}  // namespace condflow::detail
