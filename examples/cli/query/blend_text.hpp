#pragma once

#include <string>

#include "condflow/two_way.hpp"
#include "console.hpp"
#include "table/names.hpp"

namespace condflow::cli {

inline std::string blend_sentence(const BlendInfo& blend) {
  if (blend.weight == 0) return "Blend: the direct flow alone, since the likelihood added nothing.";
  const std::string seen =
      blend.of_estimates ? "the direct flow's estimates" : counted(blend.columns, "data column");
  return "Blend: a weight of " + rounded(blend.weight) + " on the likelihood of " + seen +
         ", which gained " + rounded(blend.gain, 2) + " nats over the direct flow.";
}

}  // namespace condflow::cli
