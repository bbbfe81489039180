#pragma once

#include <cmath>

#include "condflow/detail/messages.hpp"
#include "condflow/detail/wording.hpp"
#include "condflow/io/system.hpp"

// Refuses at once what would run out of memory after much work.

namespace condflow::detail {

/// What the sampler holds for each draw at its peak, as measured.
inline Index numbers_a_draw(Index parameters) {
  constexpr Index a_parameter = 8;
  constexpr Index besides = 12;
  return a_parameter * parameters + besides;
}

/// For `count` of something, each of which takes so many `numbers`.
inline void require_memory(Index count, Index numbers, const char* plural) {
  constexpr double gigabyte = 1e9;
  const double each = real(numbers) * sizeof(double);
  constexpr double surely_there = 1e7;  // bytes; asking the system takes longer than a few draws
  if (real(count) * each <= surely_there) return;
  const double usable = usable_memory();
  if (real(count) * each <= usable) return;
  throw Error(sentence(count, " ", plural, " need about ",
                       with_digits(real(count) * each / gigabyte, 3),
                       " GB of memory, but the limit here is ", with_digits(usable / gigabyte, 3),
                       " GB: ask for at most ", nearest_index(std::floor(usable / each))));
}

}  // namespace condflow::detail
