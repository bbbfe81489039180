#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "condflow/coding/digest.hpp"
#include "condflow/coding/gaps.hpp"
#include "condflow/coding/noise.hpp"

namespace condflow::detail {

inline MatrixXd with_extremes(const MatrixXd& y) {
  MatrixXd ends(y.rows(), 2);
  for (Index i = 0; i < y.rows(); ++i) {
    const VectorXd row = row_of(y, i);
    ends(i, 0) = lowest(cells(row));
    ends(i, 1) = highest(cells(row));
  }
  return side_by_side(y, ends);
}

/// What stands between the data and a flow:
///
///     a simulation ──measure──▶ like an observation ──the user's summary──▶ ──encode──▶ columns
struct DataCoding {
  std::vector<Noise> noise;  ///< One for each data column, or none.
  bool noise_free = false;   ///< The table had no noise. If there is any above, the fit chose it.
  std::optional<Gaps> gaps;
  std::vector<Digest> digests;  ///< Side by side, they replace the columns. Empty: no compression.
  bool extremes = false;        ///< Each row's lowest and highest value follow its columns.

  /// Whether the flow sees the data as they are.
  [[nodiscard]] bool empty() const {
    return noise.empty() && !gaps && digests.empty() && !extremes;
  }

  /// Adds noise and gaps to row i of a table. An observation has its own.
  void measure(MatrixXd& y, Index i, Rng& rng) const {
    add_noise(noise, y, i, rng);
    if (gaps) gaps->punch(y, i, rng);
  }

  /// How many columns `encode` makes of so many.
  [[nodiscard]] Index size(Index columns) const {
    Index count = digests.empty() ? columns + (extremes ? 2 : 0) : 0;
    for (const Digest& digest : digests) count += digest.size();
    return count + (gaps ? gaps->mark_count() : 0);
  }

  /// The warps that suit the coded columns, where a fit could not tell: guesses pile up near a
  /// column's mean, which makes its true values look like heavy tails.
  [[nodiscard]] std::vector<Warp> known_warps() const {
    return gaps && digests.empty() ? gaps->warps.warps : std::vector<Warp>();
  }

  [[nodiscard]] MatrixXd encode(MatrixXd y) const {
    if (!gaps) return compressed(std::move(y));
    return side_by_side(compressed(gaps->filled(y)), gaps->marks(y));
  }

 private:
  [[nodiscard]] MatrixXd compressed(MatrixXd y) const {
    if (digests.empty()) return extremes ? with_extremes(y) : y;
    MatrixXd all(y.rows(), 0);
    for (const Digest& digest : digests) all = side_by_side(all, digest(y));
    return all;
  }
};

}  // namespace condflow::detail
