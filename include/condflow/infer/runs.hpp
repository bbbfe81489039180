#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/detail/team.hpp"
#include "condflow/io/model_fields.hpp"
#include "condflow/model/observations.hpp"

// The simulations of an inference, as values that every rank holds.

namespace condflow::detail {

/// Whether the run in row i did not fail, whatever made it. `RunShape` extends this to a study.
inline bool run_succeeded(const MatrixXd& y, Index i, bool allow_missing) {
  static const ModelInfo with_gaps = [] {
    ModelInfo rules;
    rules.allow_missing = true;
    return rules;
  }();
  // A lone NaN is a run that was lost, sooner than a gap.
  return allow_missing && y.cols() > 1 ? has_usable_data(y, i, with_gaps) : finite_row(y, i);
}

inline std::vector<Index> successful_rows(const MatrixXd& y, bool allow_missing) {
  return indices_where(y.rows(), [&](Index i) { return run_succeeded(y, i, allow_missing); });
}

/// Consecutive runs that were simulated together.
struct Batch {
  Index first = 0;       ///< Within its round.
  MatrixXd y;            ///< A row for each run, with NaN for one that failed or was lost.
  std::string failure;   ///< What the simulator said was wrong.
  bool crashed = false;  ///< Whether runs were lost with the one that failed.
  Index successes = 0;
  std::vector<Index> broken{};  ///< In order, the rows that say nothing of their parameters.
  /// The last rows, which never came, in a study. Elsewhere such runs count as failed.
  Index lost = 0;

  [[nodiscard]] Index end() const { return first + y.rows(); }

  [[nodiscard]] bool is_broken(Index row) const {
    return std::binary_search(broken.begin(), broken.end(), row);
  }

  /// The rows that are neither lost nor broken.
  [[nodiscard]] std::vector<Index> answered() const {
    return indices_where(y.rows() - lost, [&](Index row) { return !is_broken(row); });
  }
};

struct Round {
  MatrixXd x;                    ///< The parameters that were proposed.
  MatrixXd earlier_posterior{};  ///< Draws from the fit that proposed them. None for the prior's.
  std::vector<Batch> batches{};  ///< Those that have ended, in the order of their runs.
  /// For each run of a study: the observed block that it repeats. None for a single series.
  std::vector<Index> rows{};

  [[nodiscard]] Index runs() const {
    Index count = 0;
    for (const Batch& batch : batches) count += batch.y.rows();
    return count;
  }

  [[nodiscard]] Index successes() const {
    Index count = 0;
    for (const Batch& batch : batches) count += batch.successes;
    return count;
  }

  [[nodiscard]] bool has_run(Index run) const {
    const auto next = std::partition_point(
        batches.begin(), batches.end(), [run](const Batch& batch) { return batch.end() <= run; });
    return next != batches.end() && next->first <= run;
  }

  void add(Batch batch) {
    const auto next = std::partition_point(
        batches.begin(), batches.end(), [&](const Batch& old) { return old.first < batch.first; });
    batches.insert(next, std::move(batch));
  }

  /// Frees the numbers.
  void keep_only_counts() {
    x.resize(x.rows(), 0);
    rows = std::vector<Index>();
    for (Batch& batch : batches) batch.y.resize(batch.y.rows(), 0);
  }
};

inline Index runs_in(const std::vector<Round>& rounds) {
  Index count = 0;
  for (const Round& round : rounds) count += round.runs();
  return count;
}

/// Parameters and data, with the failed runs.
struct Runs {
  MatrixXd x;  ///< A row for each run, with the parameters that the simulator reads.
  /// The data columns, or for a series those of step 1, then of step 2, ... NaN is a blank or a
  /// failure, and infinity an explosion. A word is its number, from 1. Those that the table lacks
  /// follow its own.
  MatrixXd y;
  /// As in `Round`.
  std::vector<Index> rows{};

  [[nodiscard]] Index block(Index run) const { return rows.empty() ? 0 : at(rows, run); }

  [[nodiscard]] std::vector<Index> blocks() const {
    return rows.empty() ? std::vector<Index>(static_cast<std::size_t>(x.rows())) : rows;
  }

  [[nodiscard]] Runs subset(const std::vector<Index>& runs) const {
    Runs part{picked(x, runs), picked(y, runs)};
    for (const Index run : runs) {
      if (!rows.empty()) part.rows.push_back(at(rows, run));
    }
    return part;
  }
};

inline Runs joined_runs(const Runs& a, const Runs& b) {
  Runs both{stacked(a.x, b.x), stacked(a.y, b.y), a.rows};
  both.rows.insert(both.rows.end(), b.rows.begin(), b.rows.end());
  return both;
}

/// In the given order, without those that say nothing: the lost and the broken.
inline Runs runs_of(const Round& round, Index values, std::vector<Index> order) {
  Runs all{round.x, MatrixXd(round.x.rows(), values), round.rows};
  std::vector<bool> answered(order.size());
  for (const Batch& batch : round.batches) {
    all.y.middleRows(batch.first, batch.y.rows()) = batch.y;
    for (const Index row : batch.answered()) at(answered, batch.first + row) = true;
  }
  std::erase_if(order, [&](Index run) { return !at(answered, run); });
  return all.subset(order);
}

inline Runs runs_of(const Round& round, Index values) {
  return runs_of(round, values, index_range(0, round.x.rows()));
}

/// A study's work folder holds these bytes, so they must stay as they are.
void fields(Archive auto& io, Is<Batch> auto& b) {
  io(b.first, b.y, b.failure, b.crashed, b.successes, b.broken, b.lost);
}
void fields(Archive auto& io, Is<Round> auto& r) {
  io(r.x, r.earlier_posterior, r.batches, r.rows);
}

/// The items that rank `root` holds, on every rank.
template <class Item>
std::vector<Item> broadcast_items(const Team& team, std::vector<Item> items, int root) {
  if (team.size() == 1) return items;
  Writer writer;
  writer(items);
  team.broadcast(writer.bytes, root);
  Reader{writer.bytes}(items);
  return items;
}

}  // namespace condflow::detail
