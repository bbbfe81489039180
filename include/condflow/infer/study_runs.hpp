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

/// How many runs each row deserves: one, and more as far as its log-likelihood varies over these
/// draws. Where a few rows decide, as at a change point, they get up to half of all.
inline std::vector<Index> row_tickets(const StudyPosterior& posterior, const MatrixXd& draws) {
  constexpr Index most = 30;
  const MatrixXd logs =
      posterior.by_row(posterior.likelihood().members, spaced_rows(draws, 2 * lanes<float>));
  VectorXd pulls(logs.cols());
  for (Index i = 0; i < pulls.size(); ++i) pulls(i) = variance_of(column_of(logs, i));
  std::vector<Index> tickets;
  for (Index i = 0; i < pulls.size(); ++i) {
    const double more = pulls(i) / pulls.mean();
    tickets.insert(
        tickets.end(),
        static_cast<std::size_t>(1 + (more > 0 ? std::min(nearest_index(more), most) : 0)), i);
  }
  return tickets;
}

/// Runs that stand in for the observed blocks in the list, each as often as it is there.
inline Round scattered_runs(const Zoom& zoom, Zoom::Part part, const Design& table,
                            std::vector<Index> tickets, Index count, Rng& rng) {
  std::vector<Index> rows;
  while (!table.one_series() && std::ssize(rows) < count) {
    shuffle(tickets, rng);
    rows.insert(rows.end(), tickets.begin(),
                tickets.begin() + std::min(std::ssize(tickets), count - std::ssize(rows)));
  }
  std::vector<Index> cells(static_cast<std::size_t>(count), 0);
  for (Index i = 0; i < std::ssize(rows); ++i) {
    // The late steps of the longest series are learnt from its runs alone, so those must cover the
    // region.
    const bool borrowed = table.series && part != Zoom::Part::core && table.cells() > 1;
    at(cells, i) = table.cell_of(borrowed ? random_index(table.blocks(), rng) : at(rows, i));
  }
  return {.x = zoom.propose(cells, part, rng), .rows = rows};
}

/// The last round. Its share on the posterior begins with pairs of whole tables, row after row.
inline Round last_round(const Zoom& zoom, const Design& table, const std::vector<Index>& tickets,
                        Index count, Rng& rng) {
  const Index cells = table.cells();
  const Index blocks = table.blocks();
  const Index core = nearest_index(Zoom::core_share * real(count));
  const Index pairs = std::min(core / blocks, most_replicates) / 2;
  std::vector<Index> wanted = index_range(0, pairs * cells);
  for (Index& cell : wanted) cell %= cells;
  std::vector<Index> chosen;
  Round round;
  for (Index run = 0; run < 2 * pairs * blocks; ++run) {
    chosen.push_back(run / (2 * blocks) * cells + table.cell_of(run % blocks));
    if (!table.one_series()) round.rows.push_back(run % blocks);
  }
  if (pairs > 0) round.x = picked(zoom.propose(wanted, Zoom::Part::core, rng), chosen);
  for (const auto& [part, runs] : {std::pair{Zoom::Part::core, core - std::ssize(chosen)},
                                   std::pair{Zoom::Part::margin, count - core}}) {
    if (runs == 0) continue;
    const Round more = scattered_runs(zoom, part, table, tickets, runs, rng);
    round.x = stacked(round.x, more.x);
    round.rows.insert(round.rows.end(), more.rows.begin(), more.rows.end());
  }
  return round;
}

/// Puts the runs of each course of series together, so that they can share their batches.
inline Round by_course(Round round, const Design& table) {
  if (!table.series || table.one_series()) return round;
  std::vector<Index> order = index_range(0, round.x.rows());
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
    return table.layout.course_of(at(round.rows, a)) < table.layout.course_of(at(round.rows, b));
  });
  Round sorted{picked(round.x, order)};
  for (const Index run : order) sorted.rows.push_back(at(round.rows, run));
  return sorted;
}

/// The runs of a round in an order that has its whole tables again: the first run of every series,
/// then the second, and so on.
inline std::vector<Index> table_after_table(const Round& round, const Design& table) {
  std::vector<Index> order = index_range(0, round.x.rows());
  if (!table.series || table.one_series()) return order;
  std::vector<Index> seen(static_cast<std::size_t>(table.blocks()));
  std::vector<Index> places;
  for (const Index block : round.rows) places.push_back(at(seen, block)++ * table.blocks() + block);
  std::sort(order.begin(), order.end(),
            [&](Index a, Index b) { return at(places, a) < at(places, b); });
  return order;
}

/// The table that begins at run `next`, if the runs there are one. Moves `next` past them.
inline std::optional<Replicate> replicate_at(const Runs& runs, const Design& table, Index& next) {
  const Index blocks = table.blocks();
  const Index first = next;

  do ++next;
  while (next < runs.x.rows() && runs.block(next) > runs.block(next - 1));
  if (2 * (next - first) <= blocks) return std::nullopt;

  Replicate found{0, MatrixXd::Constant(table.cells(), runs.x.cols(), not_a_number),
                  std::vector<Index>(static_cast<std::size_t>(blocks), -1)};
  for (Index run = first; run < next; ++run) {
    auto x = found.x.row(table.cell_of(runs.block(run)));
    if (!x.hasNaN() && x != runs.x.row(run)) return std::nullopt;
    x = runs.x.row(run);
    at(found.runs, runs.block(run)) = run;
  }
  return found;
}

/// The pairs among a round's runs. They are known by their parameters, so a work folder need not
/// list them, and a few lost runs do no harm.
inline std::vector<Replicate> replicates_in(const Runs& runs, const Design& table) {
  std::vector<Replicate> found;
  std::optional<Replicate> last;
  for (Index next = 0; next < runs.x.rows();) {
    std::optional<Replicate> own = replicate_at(runs, table, next);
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
