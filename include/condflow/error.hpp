#pragma once

#include <stdexcept>

namespace condflow {

/// Thrown for bad input, misuse, and files that cannot be read or written. `what()` names the
/// cause.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace condflow
