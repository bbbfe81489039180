#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "condflow/coordinates/interval_map.hpp"
#include "condflow/prior/prior_walk.hpp"

// A sampler sees a continuous parameter by its place on the whole line. The line is mapped to the
// room that the earlier parameters leave it.

namespace condflow::detail {

/// The earlier parameters that constraints put on one side of j, directly or through others.
inline std::vector<Formula> values_beyond(Index j, const PriorFile& file,
                                          const PriorWalk::Values& earlier, Index Inequality::*own,
                                          Index Inequality::*other) {
  std::vector<Formula> values;
  std::vector<Index> reached{j};
  for (std::size_t k = 0; k < reached.size(); ++k) {
    if (const std::optional<Formula>& value = at(earlier, reached[k])) {
      values.push_back(*value);
      continue;
    }
    for (const Inequality& pair : file.inequalities) {
      if (pair.*own == reached[k] && std::count(reached.begin(), reached.end(), pair.*other) == 0) {
        reached.push_back(pair.*other);
      }
    }
  }
  return values;
}

/// The part of its bounds that a parameter's law and constraints leave.
inline Interval<Formula> room_of(Index j, const Conditional& law, Bounds bounds,
                                 const PriorFile& file, const PriorWalk::Values& earlier) {
  Interval<Formula> room;
  if (std::isfinite(bounds.lower)) room.lower = bounds.lower;
  if (std::isfinite(bounds.upper)) room.upper = bounds.upper;
  const auto narrow = [](std::optional<Formula>& end, const Operation& tighter, Formulas others) {
    for (const Formula& other : others) end = end ? end->with(tighter, other) : other;
  };
  if (law.named == &laws::share) room.upper = law.arguments.back();
  narrow(room.lower, operation::max, law.lower_ends);
  narrow(room.upper, operation::min, law.upper_ends);
  narrow(room.lower, operation::max,
         values_beyond(j, file, earlier, &Inequality::greater, &Inequality::less));
  narrow(room.upper, operation::min,
         values_beyond(j, file, earlier, &Inequality::less, &Inequality::greater));
  return room;
}

/// A normal law like that of the place, by Laplace's method. It is exact for a normal and a
/// lognormal law.
inline NormalGuess guess_on_line(const Conditional& law, const Interval<Formula>& room) {
  if (law.named == &laws::lognormal && room.lower == Formula(0) && !room.upper) {
    return laws::normal.guess(law.arguments);
  }
  const NormalGuess value = law.named->guess(law.arguments);
  if (!room.lower && !room.upper) return value;
  // The log of the distance from an end has its mode where distance × (distance − gap) = spread².
  const auto distance = [&](Formula gap) {
    return 0.5 * (gap + sqrt(square(gap) + 4 * square(value.spread)));
  };
  const auto with_slope = [&](Formula centre, Formula slope) {
    return NormalGuess{centre, 1 / sqrt(1 + square(slope / value.spread))};
  };
  if (!room.lower || !room.upper) {
    const Formula only =
        distance(room.lower ? value.centre - *room.lower : *room.upper - value.centre);
    return with_slope(log(only), only);
  }
  const Formula above = distance(value.centre - *room.lower);
  const Formula centre = -tail_quantile(above / (above + distance(*room.upper - value.centre)));
  return with_slope(centre, exp(room.from_line(centre).log_slope));
}

}  // namespace condflow::detail
