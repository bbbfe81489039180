#pragma once

// Where simulated values lie in the laws that a mixture layer gives them.

#include <algorithm>
#include <span>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/fit/mixture/examples.hpp"
#include "condflow/layers/mixture_map.hpp"
#include "condflow/layers/support.hpp"
#include "condflow/likelihood/row_steps.hpp"

namespace condflow::detail {

/// The ends of each value's cell of N(0, 1), which meet if it has a density. NaN for a gap.
struct Cells {
  MatrixXd low, high;

  /// A draw of N(0, 1) within the cell. Under a right law it is then a draw of the whole of it.
  [[nodiscard]] double drawn(Index i, Index k, Rng& rng) const {
    constexpr double narrow = 0.1;  // the density is then nearly flat
    const double width = high(i, k) - low(i, k);
    if (width > narrow) return Truncation{low(i, k), high(i, k)}.inverse(rng.normal()).value;
    return low(i, k) + (width > 0 ? width * rng.uniform() : 0);
  }
};

/// Of the listed sequences under a layer, with a row for each step of each.
inline Cells cells_of(const MixtureLayer& layer, const MixtureRows& rows,
                      const std::vector<Index>& sequences) {
  const Index count = std::ssize(sequences);
  Cells found{MatrixXd(count * rows.steps, rows.y.columns), {}};
  found.low.setConstant(not_a_number);
  found.high = found.low;
  const bool wide = std::any_of(layer.columns.begin(), layer.columns.end(),
                                [](const MixtureColumn& column) { return column.has_cells(); });
  const Index at_once = rows.steps > 1 ? lanes<float> : 4 * block_rows;
  parallel_for(ceil_div(count, at_once), thread_count(), [&](Index part) {
    const Index first = part * at_once;
    MixtureMap<float> starts(layer);
    MixtureMap<float> ends(layer);
    Index longest = 0;
    for (Index i = first; i < std::min(first + at_once, count); ++i)
      longest = std::max(longest, rows.length(at(sequences, i)));
    for (Index step = 0; step < longest; ++step) {
      std::vector<Index> wanted = index_range(first, std::min(at_once, count - first));
      for (Index& i : wanted) i = at(sequences, i) * rows.steps + step;
      const MatrixXd inputs = rows.inputs.read(wanted);
      const MatrixXd y = rows.y.read(wanted);
      const auto z_at = [&](MixtureMap<float>& map, double place) {
        MatrixXd z = y;
        VectorXd unused = constants(y.rows(), 0);
        map.forward(inputs, z, unused, MatrixXd::Constant(y.rows(), y.cols(), place));
        return z;
      };
      const MatrixXd low = z_at(starts, double{cell_start});
      const MatrixXd high = wide ? z_at(ends, double{cell_end}) : low;
      for (const MixtureColumn& column : layer.columns) {
        const Index k = column.column;
        for (Index i = 0; i < y.rows(); ++i) {
          const bool known = column.kind_of(y(i, k)) >= 0 && std::isfinite(low(i, k) + high(i, k));
          found.low((first + i) * rows.steps + step, k) = known ? low(i, k) : not_a_number;
          found.high((first + i) * rows.steps + step, k) = known ? high(i, k) : not_a_number;
        }
      }
    }
  });
  return found;
}

}  // namespace condflow::detail
