#pragma once

#include <map>
#include <utility>
#include <vector>

#include "condflow/fit/table/tally.hpp"
#include "condflow/likelihood/block_coding.hpp"

namespace condflow::detail {

/// Sorts the steps of series into kinds, by those conditions that take only a few values. A step
/// often continues the last one of its kind, however long ago that was.
class StepKinds {
 public:
  StepKinds(const BlockCoding& coding, const Design& design) {
    constexpr Index few_values = 16;
    constexpr Index most_kinds = 32;
    const MatrixXd& learnt = coding.conditions.values;
    const std::vector<Index> telling =
        indices_where(coding.steps > 1 ? learnt.cols() : 0,
                      [&](Index k) { return Tally(column_of(learnt, k)).size() <= few_values; });
    const auto key_of = [&](const MatrixXd& conditions, Index row) {
      std::vector<double> key;
      for (const Index k : telling) key.push_back(conditions(row, k));
      return key;
    };
    std::map<std::vector<double>, Index> known;
    for (Index i = 0; i < learnt.rows() && !telling.empty(); ++i)
      known.emplace(key_of(learnt, i), std::ssize(known));
    if (known.size() < 2 || std::ssize(known) > most_kinds) return;
    slots_ = std::ssize(known) + 1;  // the last is for kinds that were not simulated
    slot_of_.resize(static_cast<std::size_t>(design.rows()));
    last_alike_.resize(slot_of_.size());
    for (Index block = 0; block < design.blocks(); ++block) {
      std::vector<Index> last(static_cast<std::size_t>(slots_), -1);
      for (Index step = 0; step < design.length(block); ++step) {
        const Index row = design.row(block, step);
        const auto found = known.find(key_of(design.conditions.values, row));
        at(slot_of_, row) = found != known.end() ? found->second : slots_ - 1;
        at(last_alike_, row) = std::exchange(at(last, slot_of(row)), step);
      }
    }
  }

  /// 1 if the steps have no kinds.
  [[nodiscard]] Index slots() const { return slots_; }
  [[nodiscard]] Index slot_of(Index row) const { return at(slot_of_, row); }
  /// The last step of a row's kind before it, or −1.
  [[nodiscard]] Index last_alike(Index row) const { return at(last_alike_, row); }

 private:
  Index slots_ = 1;
  std::vector<Index> slot_of_, last_alike_;
};

}  // namespace condflow::detail
