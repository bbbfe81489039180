#pragma once

// The runs of a study's rounds: single ones, and whole copies of the table for the audit.

#include <algorithm>
#include <optional>
#include <vector>

#include "condflow/infer/runs.hpp"
#include "condflow/infer/zoom/zoom.hpp"
#include "condflow/posterior/recovery.hpp"

namespace condflow::detail {

/// More would tell the audit little more, and take its time.
inline constexpr Index most_replicates = 400;

/// Runs that stand in for each observed row as often as for any other.
inline Round scattered_runs(const Zoom& zoom, Zoom::Part part, const Design& table, Index count,
                            Rng& rng) {
  std::vector<Index> rows;
  while (!table.series && std::ssize(rows) < count) {
    const std::vector<Index> all = permutation(table.rows(), rng);
    rows.insert(rows.end(), all.begin(),
                all.begin() + std::min(std::ssize(all), count - std::ssize(rows)));
  }
  const std::vector<Index> row_cells = table.row_cells();
  std::vector<Index> cells(static_cast<std::size_t>(count), 0);
  for (Index i = 0; i < std::ssize(rows); ++i) at(cells, i) = at(row_cells, at(rows, i));
  return {.x = zoom.propose(cells, part, rng), .rows = rows};
}

/// The last round. Its share on the posterior begins with pairs of whole tables, row after row.
inline Round last_round(const Zoom& zoom, const Design& table, Index cells, Index count, Rng& rng) {
  const Index blocks = table.rows() / table.block_rows();
  const Index core = nearest_index(Zoom::core_share * real(count));
  const Index pairs = std::min(core / blocks, most_replicates) / 2;
  std::vector<Index> wanted = index_range(0, pairs * cells);
  for (Index& cell : wanted) cell %= cells;
  const std::vector<Index> row_cells = table.row_cells();
  std::vector<Index> chosen;
  Round round;
  for (Index run = 0; run < 2 * pairs * blocks; ++run) {
    chosen.push_back(run / (2 * blocks) * cells + at(row_cells, run % blocks));
    if (!table.series) round.rows.push_back(run % blocks);
  }
  if (pairs > 0) round.x = picked(zoom.propose(wanted, Zoom::Part::core, rng), chosen);
  for (const auto& [part, runs] : {std::pair{Zoom::Part::core, core - std::ssize(chosen)},
                                   std::pair{Zoom::Part::margin, count - core}}) {
    if (runs == 0) continue;
    const Round more = scattered_runs(zoom, part, table, runs, rng);
    round.x = stacked(round.x, more.x);
    round.rows.insert(round.rows.end(), more.rows.begin(), more.rows.end());
  }
  return round;
}

/// The table that begins at run `next`, if the runs there are one. Moves `next` past them.
inline std::optional<Replicate> replicate_at(const Runs& runs, const std::vector<Index>& row_cells,
                                             Index blocks, Index& next) {
  const Index first = next;
  const auto block = [&](Index run) { return runs.rows.empty() ? 0 : at(runs.rows, run); };
  do ++next;
  while (next < runs.x.rows() && block(next) > block(next - 1));
  if (2 * (next - first) <= blocks) return std::nullopt;
  const Index cells = 1 + *std::max_element(row_cells.begin(), row_cells.end());
  Replicate found{0, MatrixXd::Constant(cells, runs.x.cols(), not_a_number),
                  std::vector<Index>(static_cast<std::size_t>(blocks), -1)};
  for (Index run = first; run < next; ++run) {
    auto x = found.x.row(at(row_cells, block(run)));
    if (!x.hasNaN() && x != runs.x.row(run)) return std::nullopt;
    x = runs.x.row(run);
    at(found.runs, block(run)) = run;
  }
  return found;
}

/// The pairs among a round's runs. They are known by their parameters, so a work folder need not
/// list them, and a few lost runs do no harm.
inline std::vector<Replicate> replicates_in(const Runs& runs, const Design& table) {
  const std::vector<Index> row_cells = table.row_cells();
  std::vector<Replicate> found;
  std::optional<Replicate> last;
  for (Index next = 0; next < runs.x.rows();) {
    std::optional<Replicate> own =
        replicate_at(runs, row_cells, table.rows() / table.block_rows(), next);
    if (last && own && last->x == own->x) {
      found.push_back(*std::exchange(last, std::nullopt));
      found.push_back(std::move(*own));
    } else {
      last = std::move(own);
    }
  }
  return found;
}

}  // namespace condflow::detail
