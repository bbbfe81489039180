#pragma once

#include <cstdint>

// Each use of randomness draws from its own stream of a seed, so that one cannot disturb another.
// Results depend on these values: add to them, and change none.

namespace condflow::detail {

/// The streams of one flow's fit. `FitContext` numbers the parts of each above its lowest byte.
enum class Stream : std::uint8_t {
  order,
  jitter,
  weights,
  batches,
  views,
  centres,
  gaussians,
  reference,
  mixture_weights,
  mixture_batches,
  hermite
};

/// The streams of one round of `infer`.
enum class RoundStream : std::uint8_t { kept_rows, fit, proposals, predictive, error, core };

namespace streams {

/// The first of a family of 2⁶⁰ streams.
constexpr std::uint64_t family(std::uint64_t number) { return number << 60U; }

inline constexpr std::uint64_t redraws = 1;  ///< Of the draws that broke an order or a total.
inline constexpr std::uint64_t mode_search = ~std::uint64_t{0};
inline constexpr std::uint64_t two_way_rows = family(1);    ///< Plus the rank.
inline constexpr std::uint64_t two_way_fits = family(2);    ///< Plus the rank.
inline constexpr std::uint64_t particles = family(3);       ///< Of sequential Monte Carlo.
inline constexpr std::uint64_t chains = family(5);          ///< Plus the chain's number.
inline constexpr std::uint64_t prior_draws = family(6);     ///< Plus the draw's number.
inline constexpr std::uint64_t simulator_runs = family(8);  ///< Plus the run's number.

constexpr std::uint64_t of_round(RoundStream use, std::uint64_t round) {
  return family(4) + (static_cast<std::uint64_t>(use) << 32U) + round;
}

}  // namespace streams
}  // namespace condflow::detail
