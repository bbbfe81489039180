#pragma once

// Simulations from several rounds, in the order in which a fit takes them.

#include <algorithm>
#include <concepts>
#include <map>
#include <utility>
#include <vector>

#include "condflow/infer/study_runs.hpp"
#include "condflow/likelihood/coded_design.hpp"
#include "condflow/model_info.hpp"

namespace condflow::detail {

/// Simulations as a fit takes them, in a random order.
struct PooledRuns {
  MatrixXd x;
  MatrixXd inputs;                   ///< x, as the likelihood sees it.
  MatrixXd y;                        ///< Marked.
  std::vector<Index> observed_rows;  ///< The block that each stands in for.
  std::vector<Index> kept_from{};    ///< As in `MixtureRows`.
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

/// A round, and a run in it.
using Run = std::pair<const Runs*, Index>;

/// Sorts runs into a fold for each member of a likelihood, which holds the replicates that it must
/// not learn from, and the rest. The rounds must outlive this.
class FoldedRuns {
 public:
  FoldedRuns(Index members, const Design& table)
      : table_(table), folds_(static_cast<std::size_t>(members)) {}

  /// Takes the `wanted` runs of a round, and those of its pairs of replicates that pass the test.
  template <std::predicate<const Replicate&> Test>
  void add(const Runs& round, std::vector<Index> wanted, std::vector<Replicate> tables,
           const Test& test) {
    std::vector<bool> folded(static_cast<std::size_t>(round.x.rows()), false);
    for (Replicate& table : tables) {
      if (std::ssize(tables_) == most_replicates || !test(table)) continue;
      table.member = std::ssize(tables_) / 2 % std::ssize(folds_);
      for (const Index run : table.runs) {
        if (run < 0) continue;
        at(folds_, table.member).emplace_back(&round, run);
        at(folded, run) = true;
      }
      tables_.emplace_back(&round, std::move(table));
    }
    std::erase_if(wanted, [&](Index run) -> bool { return at(folded, run); });
    for (const Index run : wanted) others_.emplace_back(&round, run);
  }

  /// A random order in which no bundle mixes two folds. Other runs fill each fold's last bundle, or
  /// else copies of its own.
  std::vector<Run> shuffle_bundles(Rng& rng) {
    constexpr Index height = MixtureExamples::height;
    std::vector<Run> others = others_;
    mix(others, rng);
    std::vector<Run> all;
    std::vector<Index> labels;
    for (Index fold = 0; fold < std::ssize(folds_); ++fold) {
      mix(at(folds_, fold), rng);
      all.insert(all.end(), at(folds_, fold).begin(), at(folds_, fold).end());
      while (std::ssize(all) % height != 0) {
        all.push_back(others.empty() ? at(folds_, fold).front() : others.back());
        if (!others.empty()) others.pop_back();
      }
      labels.resize(all.size() / height, fold);
    }
    all.insert(all.end(), others.begin(), others.end());
    labels.resize(all.size() / height, -1);
    std::vector<Run> order = all;  // a last bundle that is not full stays last
    kept_from_.assign(static_cast<std::size_t>(ceil_div(std::ssize(all), height)), -1);
    for (Index next = 0; const Index bundle : permutation(std::ssize(labels), rng)) {
      std::copy_n(all.begin() + bundle * height, height, order.begin() + next * height);
      at(kept_from_, next++) = at(labels, bundle);
    }
    return order;
  }

  /// As in `MixtureRows`, for that order.
  [[nodiscard]] const std::vector<Index>& kept_from() const { return kept_from_; }

  /// With their runs numbered as in that order.
  [[nodiscard]] std::vector<Replicate> replicates_in_order(const std::vector<Run>& order) const {
    std::map<const Runs*, std::vector<Index>> places;
    for (Index i = 0; i < std::ssize(order); ++i) {
      const auto [round, run] = at(order, i);
      places[round].resize(static_cast<std::size_t>(round->x.rows()));
      at(places[round], run) = i;
    }
    std::vector<Replicate> found;
    for (const auto& [round, table] : tables_) {
      for (Index& run : found.emplace_back(table).runs)
        run = run < 0 ? run : at(places[round], run);
    }
    return found;
  }

 private:
  /// A bundle takes as long as its longest series, so those of a length stay together.
  void mix(std::vector<Run>& runs, Rng& rng) const {
    shuffle(runs, rng);
    if (!table_.series) return;
    std::stable_sort(runs.begin(), runs.end(), [&](const Run& a, const Run& b) {
      return table_.length(a.first->block(a.second)) > table_.length(b.first->block(b.second));
    });
  }

  const Design& table_;
  std::vector<std::vector<Run>> folds_;
  std::vector<Run> others_;
  std::vector<std::pair<const Runs*, Replicate>> tables_;
  std::vector<Index> kept_from_;
};

}  // namespace condflow::detail
