#pragma once

// Where `infer` stands, in words.

#include <algorithm>
#include <cmath>
#include <string>

#include "condflow/detail/messages.hpp"
#include "condflow/infer/options.hpp"

namespace condflow {
namespace detail {

inline std::string time_left(double seconds) {
  constexpr double minute = 60;
  if (!(seconds > 0)) return "";  // It is unknown, or the work has outlasted the estimate.
  const auto about = [](double count, const char* unit) {
    return ", about " + std::to_string(std::lround(std::ceil(count))) + unit + " left";
  };
  if (seconds < 2 * minute) return about(seconds, " s");
  return seconds < 2 * minute * minute ? about(seconds / minute, " min")
                                       : about(seconds / minute / minute, " h");
}

}  // namespace detail

/// What a progress bar shows of `infer`.
struct ProgressText {
  std::string activity;  ///< Such as "round 2 of 5: fitting".
  std::string spending;  ///< Such as "400 of 1000 runs, about 3 min left".
  double fraction = 0;   ///< Of the budget.
};

[[nodiscard]] inline ProgressText progress_text(const InferProgress& now, Eigen::Index budget) {
  return {detail::sentence("round ", std::max<Eigen::Index>(now.round, 1), " of ",
                           std::max<Eigen::Index>(now.rounds, 1),
                           now.simulating ? ": simulating" : ": fitting"),
          detail::sentence(now.simulations, " of ", budget, budget == 1 ? " run" : " runs",
                           detail::time_left(now.seconds_left)),
          now.simulations < budget ? detail::real(now.simulations) / detail::real(budget) : 1};
}

}  // namespace condflow
