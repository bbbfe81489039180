#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/prior/prior_file.hpp"
#include "condflow/prior/truncated_law.hpp"

namespace condflow::detail {

/// Fewer successes say little about the rate, and would make every draw slow.
inline constexpr Index fewest_accepted = 10;
inline constexpr Index enough_accepted = 10'000;  ///< For an error of 1%.

/// The trials that may measure how often constraints hold, if each draws so many values.
inline Index trials_of(Index values) {
  constexpr Index most_values = 1'000'000;  // about a second
  constexpr Index most_trials = 100'000;    // enough, for constraints that hold in a tenth
  return std::min(most_trials, most_values / values);
}

/// Parameters of one law that the constraints put in a row, from the least to the greatest.
struct OrderedChain {
  std::vector<Index> members;
  TruncatedLaw law;     ///< Held to the bounds that the constraints leave.
  double log_held = 0;  ///< The share of the written law that lies within those.
};

/// Independent parameters, given that some inequalities between them hold. Sorting n draws of one
/// law puts a chain in order, and multiplies its density by n!. Rejection sees to the rest.
class OrderedFactor {
 public:
  /// A parameter that is in no constraint.
  OrderedFactor(Index j, const TruncatedLaw& law) : chains_{{{j}, law}} {}

  /// Measures how often a proposal is accepted, from at most `trials`. Throws if hardly ever.
  OrderedFactor(std::vector<OrderedChain> chains, std::vector<Inequality> inequalities,
                Index parameters, Index trials)
      : chains_(std::move(chains)), inequalities_(std::move(inequalities)) {
    // A lone continuous chain fails only by ties in rounding, which leave its density as it is.
    const bool exact = chains_.size() == 1 && !chains_[0].law.whole();
    const Index wanted = exact ? fewest_accepted : enough_accepted;

    Rng rng(0);
    VectorXd x(parameters);
    Index tried = 0;
    Index accepted = 0;
    for (; tried < trials && accepted < wanted; ++tried) accepted += propose(x, rng) ? 1 : 0;
    require(accepted >= fewest_accepted, "they almost never hold (in ", accepted, " of ", tried,
            " draws); choose laws that mostly obey them");

    if (!exact) log_scale_ = std::log(real(tried) / real(accepted));
    for (const OrderedChain& chain : chains_) {
      const double length = real(std::ssize(chain.members));
      log_scale_ += log_gamma(length + 1) - length * chain.log_held;
    }
  }

  void draw(VectorXd& x, Rng& rng) const {
    while (!propose(x, rng)) {
    }
  }

  /// −log P(the inequalities hold)
  [[nodiscard]] double log_scale() const { return log_scale_; }

 private:
  /// Draws into x, and tells whether every inequality holds.
  bool propose(VectorXd& x, Rng& rng) const {
    for (const OrderedChain& chain : chains_) {
      if (chain.members.size() == 1) {  // The usual case needs no allocation.
        x(chain.members[0]) = chain.law.draw(rng);
        continue;
      }
      std::vector<double> draws(chain.members.size());
      for (double& each : draws) each = chain.law.draw(rng);
      std::sort(draws.begin(), draws.end());
      for (std::size_t k = 0; k < draws.size(); ++k) x(chain.members[k]) = draws[k];
    }
    return std::all_of(inequalities_.begin(), inequalities_.end(),
                       [&](const Inequality& pair) { return x(pair.less) < x(pair.greater); });
  }

  std::vector<OrderedChain> chains_;
  std::vector<Inequality> inequalities_;
  double log_scale_ = 0;
};

}  // namespace condflow::detail
