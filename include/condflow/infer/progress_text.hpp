#pragma once

// Where `infer` stands, in words.

#include <algorithm>
#include <cmath>
#include <string>

#include "condflow/detail/messages.hpp"
#include "condflow/infer/options.hpp"

namespace condflow::detail {

inline std::string time_left(double seconds) {
  constexpr double minute = 60;
  if (std::isnan(seconds)) return "";
  const auto about = [](double count, const char* unit) {
    return ", about " + std::to_string(std::lround(std::ceil(count))) + unit + " left";
  };
  if (seconds < 2 * minute) return about(seconds, " s");
  return seconds < 2 * minute * minute ? about(seconds / minute, " min")
                                       : about(seconds / minute / minute, " h");
}

inline std::string round_text(const InferProgress& now) {
  return sentence("round ", std::max<Index>(now.round, 1), " of ", std::max<Index>(now.rounds, 1),
                  now.simulating ? ": simulating" : ": fitting");
}

inline std::string spending_text(const InferProgress& now, Index budget) {
  return sentence(now.simulations, " of ", budget, budget == 1 ? " run" : " runs",
                  time_left(now.seconds_left));
}

inline double spent_share(const InferProgress& now, Index budget) {
  return now.simulations < budget ? real(now.simulations) / real(budget) : 1;
}

}  // namespace condflow::detail
