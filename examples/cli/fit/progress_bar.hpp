#pragma once

#include <cmath>
#include <string>

#include "condflow/report.hpp"
#include "console.hpp"
#include "status_line.hpp"

namespace condflow::cli {

inline void show_fit(StatusLine& line, const Progress& progress) {
  const bool network = progress.stage == Stage::network;
  std::string detail = (network ? "round " : "step ") + std::to_string(progress.iteration);
  if (!std::isnan(progress.held_out_score)) {
    detail += ", held-out score " + rounded(progress.held_out_score);
  }
  const std::string part = progress.part.empty() ? "" : std::string(progress.part) + ": ";
  line.show(part + (network ? "network  " : "transport"), progress.fraction,
            detail + ", " + line.elapsed());
}

}  // namespace condflow::cli
