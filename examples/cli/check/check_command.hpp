#pragma once

#include <cstdint>
#include <string>

namespace condflow::cli {

struct CheckArguments {
  std::string model;
  std::string table;
  std::string output;     ///< The report. Empty: none.
  std::string given;      ///< An observation to check as well. Empty: none.
  std::string simulator;  ///< With one, the table is a design.
  std::ptrdiff_t tables = 200;
  bool json = false;
  std::uint64_t seed = 0;
};

/// Returns `exit_miscalibrated` or `exit_done`.
int run_check(const CheckArguments& arguments);

}  // namespace condflow::cli
