// Simulations with the table's blanks put into them, from which a `HiddenLaw` learns.
#pragma once

#include <algorithm>
#include <vector>

#include "condflow/fit/mixture/features.hpp"
#include "condflow/likelihood/hidden_law.hpp"
#include "condflow/study/hidden_cells.hpp"

namespace condflow::detail {

/// From the least to the greatest finite value of column k at any step, if those differ.
inline Bounds range_of(const MatrixXd& runs, Index k, Index columns) {
  Bounds range{infinity, -infinity};
  for (Index j = k; j < runs.cols(); j += columns) {
    for (const double value : runs.col(j)) {
      if (std::isfinite(value))
        range = {std::min(range.lower, value), std::max(range.upper, value)};
    }
  }
  return range.lower < range.upper ? range : Bounds();
}

/// A law without members. `seen` is the likelihood's coding, and `runs` have all the columns.
inline HiddenLaw hidden_law_for(const Design& whole, const BlockCoding& seen,
                                const MatrixXd& runs) {
  constexpr Index enough_values = 4096;
  HiddenLaw law{whole.hidden, whole.ahead, coding_for(whole)};
  const Index columns = whole.data.size();
  for (const HiddenCell cell : hidden_cells(whole)) {
    if (law.drawn.empty() || law.drawn.back() != cell.column) law.drawn.push_back(cell.column);
  }
  for (const auto [k, steps] : seen.lags)
    law.coding.lags.push_back({whole.data.find(at(seen.data, k).name), steps});
  Rng rng(0);
  for (Index k = 0; k < columns; ++k) {
    MatrixXd some(enough_values, 1);
    for (double& value : cells(some))
      value = runs(random_index(runs.rows(), rng), random_index(whole.steps(), rng) * columns + k);
    some = picked(some, finite_rows(some));
    DataColumn& column = at(law.coding.data, k);
    column.reach = range_of(runs, k, columns);
    if (some.rows() == 0) continue;
    column.middle = SortedValues(cells(some)).quantile(0.5);
    const auto own = std::find_if(seen.data.begin(), seen.data.end(),
                                  [&](const DataColumn& c) { return c.name == column.name; });
    if (own == seen.data.end()) continue;
    column.blank_is_outcome = own->blank_is_outcome;
    for (const Warp& warp : normal_warps(some).warps) {
      law.observed.columns.push_back(k);
      law.observed.warps.push_back(warp);
    }
  }
  return law;
}

class HiddenExamples {
 public:
  std::vector<PartialRun> runs;
  MatrixXd parameters;  ///< Their inputs.
  MatrixXd truths;      ///< The runs with what they lack in the drawn columns.

  /// From runs in a random order, each of which stands in for one of the `blocks`. The first
  /// `tests` lack just what the table lacks. The law and its coding must outlive this.
  HiddenExamples(const HiddenLaw& law, const HiddenCoding& coding, const MatrixXd& inputs,
                 const MatrixXd& y, const std::vector<Index>& blocks, Index tests, Rng& rng)
      : law_(law), coding_(coding) {
    const Design& table = coding.design();
    const Index most =
        table.series ? std::max<Index>(1'000'000 / table.steps(), 4 * tests) : 250'000;
    std::vector<PartialRun> own;
    for (Index block = 0; block < table.blocks(); ++block) own.push_back(coding.observed(block));
    const std::vector<Index> open =
        indices_where(table.blocks(), [&](Index block) { return coding.is_open(at(own, block)); });
    std::vector<Index> kept;
    for (Index i = 0; i < y.rows() && std::ssize(kept) < most; ++i) {
      // A trial takes the blanks of any row that has some, so that all runs teach.
      PartialRun run =
          at(own, table.series ? at(blocks, i) : at(open, random_index(std::ssize(open), rng)));
      run.block = at(blocks, i);
      if (table.series && (std::ssize(kept) >= tests || !coding.is_open(run)))
        take_more_away(run, rng);
      if (!coding.is_open(run) || !observe(run, y.row(i))) continue;
      kept.push_back(i);
      outlooks_.push_back(coding.outlook(run));
      runs.push_back(std::move(run));
    }
    require(
        !kept.empty(),
        "no simulation had values where the table has them, so the hidden ones cannot be learnt");
    parameters = picked(inputs, kept);
    truths = picked(y, kept);
    for (Index j = 0; j < truths.cols(); ++j) {
      const bool drawn = std::count(law.drawn.begin(), law.drawn.end(), j % coding.columns()) > 0;
      for (Index i = 0; i < truths.rows(); ++i) {
        if (!drawn || !at(at(runs, i).lacking, j)) truths(i, j) = at(runs, i).known(j);
        if (std::isinf(truths(i, j))) truths(i, j) = infinity;
      }
    }
  }

  /// The result refers to this.
  [[nodiscard]] MixtureRows rows() const {
    const Design& table = coding_.design();
    const Index steps = table.steps();
    const Index own = coding_.past().input_count();
    const Index width = parameters.cols() + coding_.outlook_size() + own;
    const auto inputs = [=, this, &table](std::span<const Index> wanted) {
      MatrixXd block(std::ssize(wanted), width);
      for (Index i = 0; i < block.rows(); ++i) {
        const Index run = at(wanted, i) / steps;
        const Index step = std::min(at(wanted, i) % steps, at(outlooks_, run).rows() - 1);
        block.row(i).head(parameters.cols()) = parameters.row(run);
        block.row(i).segment(parameters.cols(), coding_.outlook_size()) =
            at(outlooks_, run).row(step);
        coding_.past().write_inputs(table.row(at(runs, run).block, step), truths, run,
                                    columns_of(block, width - own, own), i);
      }
      return block;
    };
    const auto y = [steps, this](std::span<const Index> wanted) {
      MatrixXd block(std::ssize(wanted), std::ssize(law_.drawn));
      for (Index i = 0; i < block.rows(); ++i) {
        const Index run = at(wanted, i) / steps;
        for (Index k = 0; k < block.cols(); ++k) {
          const Index place = at(wanted, i) % steps * coding_.columns() + at(law_.drawn, k);
          block(i, k) = at(at(runs, run).lacking, place) ? truths(run, place) : gap_mark;
        }
      }
      return block;
    };
    const Index count = std::ssize(runs) * steps;
    MixtureRows all{{count, width, inputs}, {count, std::ssize(law_.drawn), y}, steps};
    for (const PartialRun& run : runs) all.lengths.push_back(table.length(run.block));
    all.slots = coding_.past().slots();
    return all;
  }

 private:
  /// A few blank steps teach little, so half the series get more: gaps, or an earlier forecast.
  void take_more_away(PartialRun& run, Rng& rng) const {
    constexpr double gap_begins = 0.1;
    constexpr double gap_goes_on = 0.6;
    const double kind = rng.uniform();
    if (kind < 0.5) return;
    const Index length = coding_.design().length(run.block);
    const Index origin = kind < 0.75 ? random_index(length, rng) : length;
    bool gap = false;
    for (Index step = 0; step < length; ++step) {
      gap =
          step >= origin || (origin == length && rng.uniform() < (gap ? gap_goes_on : gap_begins));
      for (Index k = 0; k < coding_.columns() && gap; ++k) {
        if (step >= origin || !coding_.past().column(k).blank_is_outcome)
          at(run.lacking, step * coding_.columns() + k) = true;
      }
    }
  }

  /// False if the run failed where the table has a value. The law is given those values, so it is
  /// free to choose its runs by them.
  bool observe(PartialRun& run, const VectorXd& values) const {
    for (Index j = 0; j < coding_.design().length(run.block) * coding_.columns(); ++j) {
      run.known(j) = at(run.lacking, j) ? not_a_number : values(j);
      const bool outcome =
          std::isnan(values(j)) && coding_.past().column(j % coding_.columns()).blank_is_outcome;
      if (!at(run.lacking, j) && !std::isfinite(values(j)) && !outcome) return false;
    }
    return true;
  }

  const HiddenLaw& law_;
  const HiddenCoding& coding_;
  std::vector<MatrixXd> outlooks_;
};

}  // namespace condflow::detail
