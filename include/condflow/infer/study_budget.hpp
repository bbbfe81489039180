// How a study's budget is split: small rounds while the zoom moves, a larger one that corrects
// where they ended, and then all the rest.
#pragma once

#include <algorithm>

#include "condflow/detail/types.hpp"

namespace condflow::detail {

class StudyBudget {
 public:
  StudyBudget(Index budget, Index parameters, bool series)
      : budget_(budget),
        zoom_size_(std::max(usual_size(budget, series), fewest_in_a_round(parameters, series))) {}

  static Index fewest_in_a_round(Index parameters, bool series) {
    return series ? 20 + 4 * parameters : 40 + 6 * parameters;
  }

  [[nodiscard]] Index zoom_size() const { return zoom_size_; }

  /// A zoom that has not settled ends when the last fit would starve.
  [[nodiscard]] Index next_size(Index spent) const {
    constexpr Index most_rounds = 40;
    constexpr double zoom_share = 0.75;
    constexpr Index rest_in_corrections = 8;
    const Index left = budget_ - spent;
    if (corrected_ || rounds_ >= most_rounds) return left;
    if (calm_rounds_ < settled && real(spent + zoom_size_) <= zoom_share * real(budget_))
      return zoom_size_;
    return left / rest_in_corrections > zoom_size_ ? left / rest_in_corrections : left;
  }

  /// Takes a round's size, and its `ZoomStep::change`. A correction that is large resumes the zoom.
  /// Only large rounds can teach a likelihood its steps, so if it had any, they stay large.
  void note(Index size, double change, bool stepped) {
    constexpr double small_correction = 3;
    ++rounds_;
    corrected_ = size > zoom_size_ && change < small_correction;
    calm_rounds_ = change < 1 ? calm_rounds_ + 1 : 0;
    finished_ = calm_rounds_ >= settled || corrected_;
    if (stepped && size > zoom_size_) calm_rounds_ = settled;
  }

  /// Whether the zoom came to rest before the budget ended it.
  [[nodiscard]] bool finished() const { return finished_; }

 private:
  static constexpr Index settled = 2;  ///< Calm rounds in a row.

  /// A series teaches as much as its steps, but all at one value of the parameters.
  static Index usual_size(Index budget, bool series) {
    constexpr Index series_rounds = 32;
    constexpr Index trial_rounds = 100;
    constexpr Index fewest_rounds = 16;
    constexpr Index enough_trials = 1200;  // for a rough likelihood
    constexpr Index most_trials = 4000;
    if (series) return budget / series_rounds;
    return std::max(std::min(budget / trial_rounds, most_trials),
                    std::min(enough_trials, budget / fewest_rounds));
  }

  Index budget_;
  Index zoom_size_;
  Index rounds_ = 0;
  Index calm_rounds_ = 0;
  bool corrected_ = false;
  bool finished_ = false;
};

}  // namespace condflow::detail
