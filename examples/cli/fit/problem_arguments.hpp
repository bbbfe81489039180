#pragma once

#include <string>
#include <vector>

namespace condflow::cli {

/// The options of `fit` that say what kind of problem the table is.
struct ProblemArguments {
  std::vector<std::string> discrete;  ///< Lists of names and patterns, as is `continuous`.
  std::vector<std::string> continuous;
  std::vector<std::string> noise;  ///< Each [NAMES=]SD or [NAMES=]PERCENT%.
  bool allow_missing = false;
  bool no_compression = false;
};

}  // namespace condflow::cli
