#pragma once

// Where an outcome of a mixture column lies in N(0, 1).

#include <concepts>
#include <utility>

#include "condflow/layers/mixture.hpp"

namespace condflow::detail {

/// The logs of the rest's mass below and above an outcome, given those shares of its cell.
template <std::floating_point T>
std::pair<Tile<T>, Tile<T>> rest_tails(const MixtureColumn& column, MixtureHead<T>& head,
                                       const Outcome<T>& seen, const Tile<T>& share_below,
                                       const Tile<T>& share_above) {
  if (column.cut()) {
    return {head.log_mass(head.lower(), seen.low) - head.log_within(),
            head.log_mass(seen.low, head.upper()) - head.log_within()};
  }
  const Tile<T> below = head.tail(seen.low, -1).log_mass;
  const Tile<T> above = head.tail(seen.high, 1).log_mass;
  if (column.spacing == 0) return {below, above};
  const Tile<T> cell = head.log_mass(seen.low, seen.high);
  return {log_sum_of(below, cell + share_below), log_sum_of(above, cell + share_above)};
}

/// z = Φ⁻¹(F(outcome)). `place`, from 0 to 1, says where in a cell. The atoms' cells come first.
template <std::floating_point T>
Tile<T> reference_of(const MixtureColumn& column, MixtureHead<T>& head, const Outcome<T>& seen,
                     const Tile<T>& place) {
  using Lanes = Tile<T>;
  constexpr T never = T(-1e30);
  const Index atoms = std::ssize(column.atoms);
  Lanes below = place.log();
  Lanes above = (1 - place).log();
  const Lanes in_rest = step_of(seen.kind - static_cast<T>(atoms) + T(0.5));
  if (column.components > 0) {
    const auto [rest_below, rest_above] = rest_tails(column, head, seen, below, above);
    below = in_rest * rest_below + (1 - in_rest) * below;
    above = in_rest * rest_above + (1 - in_rest) * above;
  }
  if (atoms == 0) return quantile_of(below, above);
  Lanes sum_below = never;
  Lanes sum_above = never;
  for (Index a = 0; a < atoms + (column.components > 0 ? 1 : 0); ++a) {
    const Lanes before = step_of(seen.kind - static_cast<T>(a));
    const Lanes after = step_of(static_cast<T>(a) - seen.kind);
    const Lanes own = 1 - before - after;
    sum_below = log_sum_of(sum_below, head.log_chance(a) + own * below + after * never);
    sum_above = log_sum_of(sum_above, head.log_chance(a) + own * above + before * never);
  }
  return quantile_of(sum_below, sum_above);
}

}  // namespace condflow::detail
