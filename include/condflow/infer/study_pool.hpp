// The simulations of a study so far, and which of them a fit gets.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "condflow/infer/runs.hpp"
#include "condflow/study/rows.hpp"
#include "condflow/study/zoom.hpp"

namespace condflow::detail {

/// Simulations as a fit takes them, in a random order.
struct PooledRuns {
  MatrixXd x;
  MatrixXd inputs;  ///< x, as the likelihood sees it.
  MatrixXd y;       ///< Marked.
  std::vector<Index> observed_rows;

  [[nodiscard]] MixtureRows rows(const RowCoding& coding) const {
    return coding.rows_of_runs(inputs, y, observed_rows);
  }
};

class StudyPool {
 public:
  explicit StudyPool(const StudyTable& table) : table_(table), coding_(table) {
    for (Index k = 0; k < table.data.size(); ++k) {
      hints_.push_back(
          {!at(table.data.words, k).empty(), Tally(column_of(table.data.values, k)).values});
    }
  }

  [[nodiscard]] const RowCoding& coding() const { return coding_; }
  [[nodiscard]] const std::vector<ColumnHint>& hints() const { return hints_; }
  [[nodiscard]] Index rounds() const { return std::ssize(rounds_); }

  void add(Runs runs) {
    coding_.learn_blanks(runs.y);
    rounds_.push_back(std::move(runs));
  }

  /// The runs that have no value at all, where a blank is no outcome.
  [[nodiscard]] Index failures_in(const Runs& runs) const {
    if (table_.data.values.hasNaN()) return 0;
    return std::ssize(
        indices_where(runs.y.rows(), [&](Index i) { return !finite_row(runs.y, i); }));
  }

  /// Of the observed steps, in the last round's series.
  [[nodiscard]] double share_followed() const {
    return rounds_.back().y.rows() == 0
               ? 1
               : coding_.share_followed(coding_.marked(rounds_.back().y, {}));
  }

  [[nodiscard]] const MatrixXd& last_parameters() const { return rounds_.back().x; }

  /// The parameters of the last round's series that are most like the observed one.
  [[nodiscard]] MatrixXd nearest_runs() const {
    constexpr Index one_in = 6;
    const Runs& last = rounds_.back();
    std::vector<Index> best = highest_first(-coding_.distances(last.y));
    best.resize(static_cast<std::size_t>(
        std::min(last.x.rows(), std::max(last.x.rows() / one_in, 3 * last.x.cols() + 3))));
    return picked(last.x, best);
  }

  /// The last round, and as many earlier ones as give `enough` runs that it might have made. A
  /// choice by x alone leaves the law of y given x as it is.
  [[nodiscard]] PooledRuns pooled(const Zoom& zoom, Index enough, Rng& rng) const {
    std::vector<std::pair<const Runs*, Index>> kept;
    for (auto round = rounds_.rbegin(); round != rounds_.rend() && std::ssize(kept) < enough;
         ++round) {
      const bool last = round == rounds_.rbegin();
      for (const Index i : last ? index_range(0, round->x.rows()) : zoom.within(round->x, rng))
        kept.emplace_back(&*round, i);
    }
    require(!kept.empty(), "no run of the simulator gave any data");
    const std::vector<Index> order = permutation(std::ssize(kept), rng);
    PooledRuns runs{MatrixXd(std::ssize(kept), kept.front().first->x.cols()),
                    {},
                    MatrixXd(std::ssize(kept), kept.front().first->y.cols()),
                    {}};
    for (Index i = 0; i < runs.x.rows(); ++i) {
      const auto [round, row] = at(kept, at(order, i));
      runs.x.row(i) = round->x.row(row);
      runs.y.row(i) = round->y.row(row);
      if (!table_.series) runs.observed_rows.push_back(at(round->rows, row));
    }
    runs.inputs = zoom.layout().chart.as_inputs(runs.x);
    runs.y = coding_.marked(std::move(runs.y), runs.observed_rows);
    return runs;
  }

  /// Also remembers the observed values that were atoms, in case later simulations lack them.
  [[nodiscard]] StudyLikelihood with_table(RowLikelihood members, const PooledRuns& runs) {
    constexpr Index examples = 4096;
    for (const MixtureColumn& column : members.front().columns) {
      if (column.components == 0 || column.spacing > 0) continue;
      ColumnHint& hint = at(hints_, column.column);
      hint.atoms.clear();
      std::copy_if(hint.observed.begin(), hint.observed.end(), std::back_inserter(hint.atoms),
                   [&](double y) { return !column.in_rest(y); });
    }
    auto [inputs, y] = coding_.observed_rows();
    const MatrixXd some = first_rows(runs.inputs, examples);
    return {std::move(members), {std::move(inputs), std::move(y)}, some, column_medians(some)};
  }

  [[nodiscard]] double observed_per_simulated(const PooledRuns& runs) const {
    return real((coding_.observed().array() != gap_mark).count()) /
           real((runs.y.array() != gap_mark).count());
  }

  [[nodiscard]] std::vector<std::string> notes() const {
    std::vector<std::string> all;
    for (Index k = 0; k < coding_.columns(); ++k) {
      const Index gaps = coding_.gaps(k);
      if (gaps == 0) continue;
      all.push_back(sentence("'", at(table_.data.names, k), "' is blank in ", gaps,
                             gaps == 1 ? " row" : " rows",
                             ". The simulator never leaves it blank, so ",
                             gaps == 1 ? "that is a gap" : "those are gaps", ", and no evidence"));
    }
    Index failed = 0;
    for (const Runs& round : rounds_) failed += failures_in(round);
    if (failed > 0) {
      all.push_back(sentence(
          failed, failed == 1 ? " run" : " runs",
          " gave NaN or infinity. The posterior counts that as evidence, since the table has none",
          table_.series ? ", and uses the steps before it" : ""));
    }
    return all;
  }

 private:
  const StudyTable& table_;
  RowCoding coding_;
  std::vector<ColumnHint> hints_;
  std::vector<Runs> rounds_;
};

}  // namespace condflow::detail
