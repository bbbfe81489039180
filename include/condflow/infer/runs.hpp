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
  Index lost = 0;  ///< The last rows, which never came. Only a study's folder keeps it.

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
  std::vector<Index>
      rows{};  ///< For each run of a study's trials: the observed row that it repeats.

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
};

/// Parameters and data, with the failed runs.
struct Runs {
  MatrixXd x;
  MatrixXd y;

  [[nodiscard]] Runs subset(const std::vector<Index>& rows) const {
    return {picked(x, rows), picked(y, rows)};
  }
};

inline Runs joined_runs(const Runs& a, const Runs& b) {
  return {stacked(a.x, b.x), stacked(a.y, b.y)};
}

/// Without the broken ones.
inline Runs runs_of(const Round& round, Index data_columns) {
  Runs runs{MatrixXd(round.runs(), round.x.cols()), MatrixXd(round.runs(), data_columns)};
  std::vector<Index> sound;
  Index row = 0;
  for (const Batch& batch : round.batches) {
    for (Index i = 0; i < batch.y.rows(); ++i) {
      if (!batch.is_broken(i)) sound.push_back(row + i);
    }
    runs.x.middleRows(row, batch.y.rows()) = round.x.middleRows(batch.first, batch.y.rows());
    runs.y.middleRows(row, batch.y.rows()) = batch.y;
    row += batch.y.rows();
  }
  return runs.subset(sound);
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
