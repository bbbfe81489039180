// The simulations of a study so far, and which of them a fit gets.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "condflow/coordinates/chart.hpp"
#include "condflow/fit/mixture/fit_likelihood.hpp"
#include "condflow/infer/pooled_runs.hpp"
#include "condflow/likelihood/find_ties.hpp"
#include "condflow/likelihood/likelihood.hpp"

namespace condflow::detail {

class StudyPool {
 public:
  explicit StudyPool(const Design& table) : table_(table), coding_(coding_for(table), table) {}

  [[nodiscard]] const CodedDesign& coding() const { return coding_; }
  [[nodiscard]] const std::vector<ColumnHint>& hints() const { return hints_; }
  [[nodiscard]] Index rounds() const { return std::ssize(rounds_); }

  void take_lag(Lag lag) { coding_.take_lag(lag); }

  void add(Runs runs) {
    rounds_.push_back(std::move(runs));
    if (rounds_.size() == 1) learn_columns();
    learn_blanks();
  }

  /// The runs with NaN or infinity where the table has a value, and a blank is no outcome.
  [[nodiscard]] Index failures_in(const Runs& runs) const {
    const MatrixXd marked = coding_.marked(runs.y, runs.blocks());
    return (marked.array() == infinity).rowwise().any().count();
  }

  [[nodiscard]] Index last_failures() const { return failures_in(rounds_.back()); }

  /// Of the observed steps, in the last round's series.
  [[nodiscard]] double share_followed() const {
    const Runs& runs = rounds_.back();
    return runs.y.rows() == 0 ? 1
                              : values_in(coding_.marked(runs.y, runs.blocks())) /
                                    values_in(picked(coding_.observed(), runs.blocks()));
  }

  [[nodiscard]] const MatrixXd& last_parameters() const { return rounds_.back().x; }

  /// The parameters of the last round's series that are most like the observed one.
  [[nodiscard]] MatrixXd nearest_runs() const {
    constexpr Index one_in = 6;
    const Runs& last = rounds_.back();
    std::vector<Index> best = highest_first(-distances(last));
    best.resize(static_cast<std::size_t>(
        std::min(last.x.rows(), std::max(last.x.rows() / one_in, 3 * last.x.cols() + 3))));
    return picked(last.x, best);
  }

  /// The last round, and as many earlier ones as give `enough` runs that it might have made. A
  /// choice by x alone leaves the law of y given x as it is.
  [[nodiscard]] PooledRuns pooled(const Chart& chart, const Region& region, Index enough,
                                  Rng& rng) const {
    std::vector<Run> kept;
    for (auto round = rounds_.rbegin(); round != rounds_.rend() && std::ssize(kept) < enough;
         ++round) {
      for (const Index i : wanted_of(*round, chart, region, rng)) kept.emplace_back(&*round, i);
    }

    shuffle(kept, rng);
    return in_order(chart, kept);
  }

  /// All that the last round might have made, with its replicates.
  [[nodiscard]] PooledRuns with_replicates(const Chart& chart, const Region& region,
                                           Rng& rng) const {
    FoldedRuns folded(RowLikelihoodFit::thorough_members, table_);
    for (auto round = rounds_.rbegin(); round != rounds_.rend(); ++round) {
      const auto near = [&](const Replicate& table) {
        return 2 * std::ssize(region.within(chart.centres(table.x))) > table.x.rows();
      };
      folded.add(*round, wanted_of(*round, chart, region, rng), replicates_in(*round, table_),
                 near);
    }
    const std::vector<Run> order = folded.shuffle_bundles(rng);
    PooledRuns runs = in_order(chart, order);
    runs.kept_from = folded.kept_from();
    runs.replicates = folded.replicates_in_order(order);
    if (table_.series) teach_gaps(runs, rng);
    return runs;
  }

  /// Also remembers the observed values that were atoms, in case later simulations lack them.
  [[nodiscard]] Likelihood likelihood_of(RowLikelihood members, const PooledRuns& runs,
                                         const Region& region) {
    constexpr Index examples = 4096;
    for (const MixtureColumn& column : members.front().columns) {
      if (column.components == 0 || column.spacing > 0) continue;
      ColumnHint& hint = at(hints_, column.column);
      hint.atoms.clear();
      std::copy_if(hint.observed.begin(), hint.observed.end(), std::back_inserter(hint.atoms),
                   [&](double y) { return !column.in_rest(y); });
    }
    return {coding_.coding(), std::move(members), column_medians(first_rows(runs.inputs, examples)),
            region, runs.x.rows()};
  }

  [[nodiscard]] std::vector<std::string> notes() const {
    std::vector<std::string> all;
    for (Index k = 0; k < coding_.columns(); ++k) {
      const Index gaps = coding_.gaps(k);
      if (gaps == 0 || table_.has_known_gaps(k)) continue;
      all.push_back(sentence("'", at(table_.data.names, k), "' is blank in ", gaps,
                             gaps == 1 ? " row" : " rows",
                             ". The simulator does not leave it blank, so ",
                             gaps == 1 ? "that is a gap" : "those are gaps", ", and no evidence"));
    }
    Index failed = 0;
    for (const Runs& round : rounds_) failed += failures_in(round);
    if (failed > 0) {
      all.push_back(sentence(failed, failed == 1 ? " run" : " runs",
                             " gave NaN or infinity. The posterior counts that as evidence, since "
                             "the table has a value there",
                             table_.series ? ", and uses the steps before it" : ""));
    }
    return all;
  }

 private:
  [[nodiscard]] std::vector<Index> wanted_of(const Runs& round, const Chart& chart,
                                             const Region& region, Rng& rng) const {
    return &round == &rounds_.back() ? index_range(0, round.x.rows())
                                     : region.within(chart.spread(round.x, rng));
  }

  [[nodiscard]] PooledRuns in_order(const Chart& chart, const std::vector<Run>& order) const {
    require(!order.empty(), "no run of the simulator gave any data");
    PooledRuns runs{MatrixXd(std::ssize(order), order.front().first->x.cols()),
                    {},
                    MatrixXd(std::ssize(order), order.front().first->y.cols()),
                    {}};
    for (Index i = 0; i < runs.x.rows(); ++i) {
      const auto [round, row] = at(order, i);
      runs.x.row(i) = round->x.row(row);
      runs.y.row(i) = round->y.row(row);
      runs.observed_rows.push_back(round->block(row));
    }
    runs.inputs = chart.as_inputs(runs.x);
    runs.y = coding_.marked(std::move(runs.y), runs.observed_rows);
    return runs;
  }

  /// A few series get short gaps, so that the likelihood can serve another table that has some.
  void teach_gaps(PooledRuns& runs, Rng& rng) const {
    constexpr double share = 0.125;
    constexpr double begins = 0.08;
    constexpr double goes_on = 0.5;
    const Index columns = coding_.columns();
    for (Index i = 0; i < runs.y.rows(); ++i) {
      if (at(runs.kept_from, i / MixtureExamples::height) >= 0 || rng.uniform() >= share) continue;
      const Index only = random_index(2 * columns, rng);  // or all, in half of them
      bool gap = false;
      for (Index j = 0; j < runs.y.cols(); ++j) {
        const Index k = j % columns;
        if (k == 0) gap = rng.uniform() < (gap ? goes_on : begins);
        if (gap && (k == only || only >= columns) && !coding_.column(k).blank_is_outcome)
          runs.y(i, j) = gap_mark;
      }
    }
  }

  /// From the first round.
  void learn_columns() {
    if (!table_.series) {
      std::vector<Tie> ties = TieFinder(table_, rounds_.front().y, rounds_.front().rows).run();
      for (Index k = 0; k < coding_.columns(); ++k) coding_.take_tie(k, std::move(at(ties, k)));
    }
    const MatrixXd observed = coding_.measured_table();
    for (Index k = 0; k < coding_.columns(); ++k)
      hints_.push_back({!at(table_.data.words, k).empty(), Tally(column_of(observed, k)).values});
  }

  static double values_in(const MatrixXd& marked) {
    return real((marked.array() != gap_mark).count());
  }

  /// In a series, a blank counts where the table has a value, and the run goes on after it.
  [[nodiscard]] Index blanks_in(const Runs& runs, Index k) const {
    if (!table_.series) return runs.y.col(k).array().isNaN().count();
    const Index columns = coding_.columns();
    Index count = 0;
    for (Index i = 0; i < runs.y.rows(); ++i) {
      for (Index t = 0; t + 1 < table_.length(runs.block(i)); ++t) {
        if (!std::isnan(table_.data.values(table_.row(runs.block(i), t), k)) &&
            std::isnan(runs.y(i, t * columns + k)) &&
            std::isfinite(runs.y(i, (t + 1) * columns + k)))
          ++count;
      }
    }
    return count;
  }

  /// A blank is an outcome once the simulator has made a few, unless the user said otherwise. One
  /// or two may be mishaps.
  void learn_blanks() {
    constexpr Index a_few = 3;
    for (Index k = 0; k < coding_.columns(); ++k) {
      if (coding_.gaps(k) == 0 || table_.has_known_gaps(k)) continue;
      Index count = 0;
      for (const Runs& round : rounds_) count += blanks_in(round, k);
      if (count < a_few) continue;
      const Runs& first = rounds_.front();
      const double values =
          real(std::max<Index>(first.y.rows(), 1) * table_.rows()) / real(table_.blocks());
      coding_.take_blanks_as_outcomes(k, real(blanks_in(first, k)) / values);
    }
  }

  /// How far the values of each series are from the observed ones, whatever their order: the mean
  /// log(1 + the gap between their quantiles, in reaches).
  [[nodiscard]] VectorXd distances(const Runs& runs) const {
    constexpr double failure = 1e300;
    VectorXd sums = constants(runs.y.rows(), 0);
    for (Index k = 0; k < coding_.columns(); ++k) {
      const DataColumn& column = coding_.column(k);
      for (Index i = 0; i < sums.size(); ++i) {
        std::vector<double> observed;
        std::vector<double> own;
        for (const Index row : table_.layout.rows(runs.block(i))) {
          if (std::isnan(table_.data.values(row, k))) continue;
          const double value = runs.y(i, table_.step_of(row) * coding_.columns() + k);
          observed.push_back(table_.data.values(row, k));
          own.push_back(std::isnan(value) && column.blank_is_outcome ? column.middle
                        : std::isfinite(value)                       ? value
                                                                     : failure);
        }
        std::sort(observed.begin(), observed.end());
        std::sort(own.begin(), own.end());
        for (std::size_t j = 0; j < own.size(); ++j) {
          const double gap =
              std::abs(own[j] - observed[j]) / (column.reach.upper - column.reach.lower);
          sums(i) += std::log1p(std::min(gap, failure)) / real(table_.length(runs.block(i)));
        }
      }
    }
    return sums;
  }

  const Design& table_;
  CodedDesign coding_;
  std::vector<ColumnHint> hints_;
  std::vector<Runs> rounds_;
};

}  // namespace condflow::detail
