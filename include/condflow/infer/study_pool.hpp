// The simulations of a study so far, and which of them a fit gets.
#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "condflow/coordinates/chart.hpp"
#include "condflow/fit/mixture/fit_likelihood.hpp"
#include "condflow/infer/study_runs.hpp"
#include "condflow/likelihood/coded_design.hpp"
#include "condflow/likelihood/find_ties.hpp"
#include "condflow/likelihood/likelihood.hpp"
#include "condflow/model_info.hpp"

namespace condflow::detail {

/// Simulations as a fit takes them, in a random order.
struct PooledRuns {
  MatrixXd x;
  MatrixXd inputs;  ///< x, as the likelihood sees it.
  MatrixXd y;       ///< Marked.
  std::vector<Index> observed_rows;
  std::vector<Index> kept_from{};  ///< As in `MixtureRows`.
  std::vector<Replicate> replicates{};

  [[nodiscard]] MixtureRows rows(const CodedDesign& coding) const {
    MixtureRows all = coding.rows_of_runs(inputs, y, observed_rows);
    all.kept_from = kept_from;
    return all;
  }

  /// Some trials, for the checks that compare new data with them.
  void give_examples(const CodedDesign& coding, ModelInfo& info) const {
    constexpr Index most = 1000;
    std::vector<Index> some = index_range(0, std::min(most, x.rows()));
    for (Index& i : some) i = i * x.rows() / std::ssize(some);
    info.example_x = picked(x, some);
    const MatrixXd measures = picked(y, some);
    for (Index& i : some) i = at(observed_rows, i);
    info.example_y = side_by_side(coding.restored(measures, some),
                                  picked(coding.design().conditions.values, some));

    for (double& value : cells(info.example_y)) value = std::isfinite(value) ? value : not_a_number;
  }
};

class StudyPool {
 public:
  explicit StudyPool(const Design& table) : table_(table), coding_(coding_for(table), table) {}

  [[nodiscard]] const CodedDesign& coding() const { return coding_; }
  [[nodiscard]] const std::vector<ColumnHint>& hints() const { return hints_; }
  [[nodiscard]] Index rounds() const { return std::ssize(rounds_); }

  void add(Runs runs) {
    rounds_.push_back(std::move(runs));
    if (rounds_.size() == 1) learn_columns();
    learn_blanks();
  }

  /// The runs with NaN or infinity where the table has a value, and a blank is no outcome.
  [[nodiscard]] Index failures_in(const Runs& runs) const {
    const MatrixXd marked = coding_.marked(runs.y, runs.rows);
    return (marked.array() == infinity).rowwise().any().count();
  }

  [[nodiscard]] Index last_failures() const { return failures_in(rounds_.back()); }

  /// Of the observed steps, in the last round's series.
  [[nodiscard]] double share_followed() const {
    const MatrixXd& runs = rounds_.back().y;
    return runs.rows() == 0 ? 1
                            : values_in(coding_.marked(runs, {})) /
                                  (real(runs.rows()) * values_in(coding_.observed()));
  }

  [[nodiscard]] const MatrixXd& last_parameters() const { return rounds_.back().x; }

  /// The parameters of the last round's series that are most like the observed one.
  [[nodiscard]] MatrixXd nearest_runs() const {
    constexpr Index one_in = 6;
    const Runs& last = rounds_.back();
    std::vector<Index> best = highest_first(-distances(last.y));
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
      const bool last = round == rounds_.rbegin();
      for (const Index i :
           last ? index_range(0, round->x.rows()) : region.within(chart.spread(round->x, rng)))
        kept.emplace_back(&*round, i);
    }
    require(!kept.empty(), "no run of the simulator gave any data");
    std::vector<Run> shuffled;
    for (const Index i : permutation(std::ssize(kept), rng)) shuffled.push_back(at(kept, i));
    return in_order(chart, shuffled);
  }

  /// All that the last round might have made, with its replicates. Each pair of those is kept from
  /// one member of the likelihood, so each bundle of runs holds the pairs of only one.
  [[nodiscard]] PooledRuns with_replicates(const Chart& chart, const Region& region,
                                           Rng& rng) const {
    constexpr Index members = RowLikelihoodFit::thorough_members;
    std::vector<Run> others;
    std::vector<std::vector<Run>> folds(members);
    std::vector<std::pair<const Runs*, Replicate>> tables;
    for (auto round = rounds_.rbegin(); round != rounds_.rend(); ++round) {
      std::vector<bool> wanted(static_cast<std::size_t>(round->x.rows()),
                               round == rounds_.rbegin());
      if (round != rounds_.rbegin()) {
        for (const Index i : region.within(chart.spread(round->x, rng))) at(wanted, i) = true;
      }
      std::vector<Replicate> own = replicates_in(*round, table_);
      for (Index t = 0; t < std::ssize(own) && std::ssize(tables) < most_replicates; t += 2) {
        if (2 * std::ssize(region.within(chart.centres(at(own, t).x))) <= at(own, t).x.rows())
          continue;
        const Index member = std::ssize(tables) / 2 % members;
        for (Replicate* table : {&at(own, t), &at(own, t + 1)}) {
          table->member = member;
          for (const Index run : table->runs) {
            if (run < 0) continue;
            at(folds, member).emplace_back(&*round, run);
            at(wanted, run) = false;
          }
          tables.emplace_back(&*round, std::move(*table));
        }
      }
      for (Index i = 0; i < round->x.rows(); ++i) {
        if (at(wanted, i)) others.emplace_back(&*round, i);
      }
    }
    const auto [order, kept_from] = in_bundles(std::move(folds), std::move(others), rng);
    require(!order.empty(), "no run of the simulator gave any data");
    PooledRuns runs = in_order(chart, order);
    runs.kept_from = kept_from;
    std::map<const Runs*, std::vector<Index>> places;
    for (const Runs& round : rounds_)
      places[&round].resize(static_cast<std::size_t>(round.x.rows()));
    for (Index i = 0; i < std::ssize(order); ++i)
      at(places[at(order, i).first], at(order, i).second) = i;
    for (auto& [round, table] : tables) {
      for (Index& run : table.runs) run = run < 0 ? run : at(places[round], run);
      runs.replicates.push_back(std::move(table));
    }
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
  using Run = std::pair<const Runs*, Index>;

  /// A random order in which no bundle mixes two folds, and the fold of each bundle or −1. Other
  /// runs fill each fold's last bundle, or else copies of its own.
  static std::pair<std::vector<Run>, std::vector<Index>> in_bundles(
      std::vector<std::vector<Run>> folds, std::vector<Run> others, Rng& rng) {
    constexpr Index height = MixtureExamples::height;
    const auto shuffled = [&](const std::vector<Run>& runs) {
      std::vector<Run> found;
      for (const Index i : permutation(std::ssize(runs), rng)) found.push_back(at(runs, i));
      return found;
    };
    others = shuffled(others);
    std::vector<Run> all;
    std::vector<Index> labels;
    for (Index fold = 0; fold < std::ssize(folds); ++fold) {
      for (const Run& run : shuffled(at(folds, fold))) all.push_back(run);
      while (std::ssize(all) % height != 0) {
        all.push_back(others.empty() ? at(folds, fold).front() : others.back());
        if (!others.empty()) others.pop_back();
      }
      labels.resize(all.size() / height, fold);
    }
    all.insert(all.end(), others.begin(), others.end());
    labels.resize(all.size() / height, -1);
    std::vector<Run> order = all;
    std::vector<Index> kept_from(static_cast<std::size_t>(ceil_div(std::ssize(all), height)), -1);
    Index next = 0;
    for (const Index bundle : permutation(std::ssize(labels), rng)) {
      std::copy_n(all.begin() + bundle * height, height, order.begin() + next * height);
      at(kept_from, next++) = at(labels, bundle);
    }
    return {std::move(order), std::move(kept_from)};
  }

  [[nodiscard]] PooledRuns in_order(const Chart& chart, const std::vector<Run>& order) const {
    PooledRuns runs{MatrixXd(std::ssize(order), order.front().first->x.cols()),
                    {},
                    MatrixXd(std::ssize(order), order.front().first->y.cols()),
                    {}};
    for (Index i = 0; i < runs.x.rows(); ++i) {
      const auto [round, row] = at(order, i);
      runs.x.row(i) = round->x.row(row);
      runs.y.row(i) = round->y.row(row);
      if (!table_.series) runs.observed_rows.push_back(at(round->rows, row));
    }
    runs.inputs = chart.as_inputs(runs.x);
    runs.y = coding_.marked(std::move(runs.y), runs.observed_rows);
    return runs;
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
  [[nodiscard]] Index blanks_in(const MatrixXd& runs, Index k) const {
    if (!table_.series) return runs.col(k).array().isNaN().count();
    const Index columns = coding_.columns();
    Index count = 0;
    for (Index t = 0; t + 1 < table_.rows(); ++t) {
      if (std::isnan(table_.data.values(t, k))) continue;
      count += (runs.col(t * columns + k).array().isNaN() &&
                runs.col((t + 1) * columns + k).array().isFinite())
                   .count();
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
      for (const Runs& round : rounds_) count += blanks_in(round.y, k);
      if (count < a_few) continue;
      const MatrixXd& first = rounds_.front().y;
      coding_.take_blanks_as_outcomes(
          k,
          real(blanks_in(first, k)) / real(std::max<Index>(first.rows(), 1) * table_.block_rows()));
    }
  }

  /// How far the values of each series are from the observed ones, whatever their order: the mean
  /// log(1 + the gap between their quantiles, in reaches).
  [[nodiscard]] VectorXd distances(const MatrixXd& runs) const {
    constexpr double failure = 1e300;
    VectorXd sums = constants(runs.rows(), 0);
    for (Index k = 0; k < coding_.columns(); ++k) {
      const std::vector<Index> seen = indices_where(
          coding_.steps(), [&](Index t) { return !std::isnan(table_.data.values(t, k)); });
      const SortedValues observed(column_of(table_.data.values, k));
      VectorXd own(observed.size());
      for (Index i = 0; i < runs.rows(); ++i) {
        for (Index j = 0; j < own.size(); ++j) {
          const double value = runs(i, at(seen, j) * coding_.columns() + k);
          own(j) = std::isnan(value) && coding_.column(k).blank_is_outcome
                       ? coding_.column(k).middle
                   : std::isfinite(value) ? value
                                          : failure;
        }
        const SortedValues sorted(own);
        for (Index j = 0; j < own.size(); ++j) {
          sums(i) += std::log1p(
              std::min(std::abs(sorted[j] - observed[j]) /
                           (coding_.column(k).reach.upper - coding_.column(k).reach.lower),
                       failure));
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
