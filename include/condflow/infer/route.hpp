// The statistical half of `infer`, as its loop sees it.
#pragma once

#include <memory>
#include <vector>

#include "condflow/detail/streams.hpp"
#include "condflow/infer/pace.hpp"
#include "condflow/infer/runs.hpp"
#include "condflow/study.hpp"

namespace condflow::detail {

struct TwoWayParts;

struct Inferred {
  StudyInference result;  ///< Two-way rounds give only its draws and its report.
  /// For a row, or trials without groups: a two-way model that is good near the observation.
  std::shared_ptr<const TwoWayParts> parts;
};

/// Says where to simulate, and what the runs mean. It knows no simulator and no work folder. Every
/// rank makes the same calls, and gets the same results. Each step depends only on the seed and the
/// rounds before it, so a resumed run ends the same.
class Route {
 public:
  Route(const Route&) = delete;
  Route& operator=(const Route&) = delete;
  virtual ~Route() = default;

  /// The next round, without batches. It is not asked for one that the work folder holds.
  [[nodiscard]] virtual Round propose() = 0;
  /// Takes a round that has all its runs, or as many as the budget allows.
  virtual void take(const Round& round) = 0;
  /// Called between any two rounds, the kept ones too.
  virtual void steer() {}
  /// A guess at the rounds that follow the first `rounds`, which have `runs` runs in all.
  [[nodiscard]] virtual Index rounds_left(Index rounds, Index runs) const = 0;
  /// `losses` warn of the runs that were lost, broken or repeated.
  [[nodiscard]] virtual Inferred conclude(const std::vector<Warning>& losses) = 0;

 protected:
  Route() = default;

  static constexpr Index kept_draws = 600;  ///< Of each round's posterior.
};

}  // namespace condflow::detail
