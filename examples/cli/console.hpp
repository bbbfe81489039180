#pragma once

#include <cerrno>
#include <filesystem>
#include <functional>
#include <iostream>
#include <string>
#include <system_error>
#include <vector>

#include "condflow/detail/wording.hpp"
#include "condflow/error.hpp"
#include "condflow/io/atomic_file.hpp"
#include "system/path.hpp"

// Results go to a file or to standard output, and all else to standard error.

namespace condflow::cli {

inline constexpr int exit_done = 0;
inline constexpr int exit_bad_input = 1;
inline constexpr int exit_wrong_usage = 2;
inline constexpr int exit_miscalibrated = 3;
inline constexpr int exit_awaiting_results = 4;

/// Ends the command with `exit_wrong_usage`. Any other `Error` is bad input.
class UsageError : public Error {
 public:
  using Error::Error;
};

inline void warn(const std::string& message) { std::cerr << "warning: " + message + "\n"; }

/// A number for people to read.
inline std::string rounded(double value, int significant_digits = 4) {
  return detail::with_digits(value, significant_digits);
}

inline bool is_standard_output(const std::string& path) { return path.empty() || path == "-"; }

/// Call before the work: throws if `path` cannot be written, or is one of the `inputs`.
inline void require_output(const std::string& path, const std::vector<std::string>& inputs) {
  if (is_standard_output(path)) return;
  for (const std::string& input : inputs) {
    std::error_code ignored;
    if (std::filesystem::is_regular_file(path_of(path), ignored) &&
        std::filesystem::equivalent(path_of(path), path_of(input), ignored)) {
      throw Error("the output " + path + " would replace an input; give it another name");
    }
  }
  detail::require_writable(path_of(path));
}

/// Call before the work: throws if the second output would replace the first.
inline void require_different_outputs(const std::string& first, const std::string& second) {
  namespace fs = std::filesystem;
  if (is_standard_output(first) || is_standard_output(second)) return;
  std::error_code ignored;
  const auto target = [&](const std::string& name) {
    constexpr int most_links = 40;
    fs::path path = fs::absolute(path_of(name), ignored);
    for (int link = 0; link < most_links && fs::is_symlink(path, ignored); ++link) {
      path = path.parent_path() / fs::read_symlink(path, ignored);  // It need not exist yet.
    }
    return fs::weakly_canonical(path, ignored);
  };
  if (fs::is_other(path_of(first), ignored) || target(first).empty() ||
      target(first) != target(second))
    return;
  throw UsageError("two results would both go to " + second + "; give each a file of its own");
}

/// Writes a file atomically, or to standard output if `path` is empty or "-".
inline void write_output(const std::string& path, const std::function<void(std::ostream&)>& write) {
  if (!is_standard_output(path)) {
    detail::write_atomically(path_of(path), write);
    return;
  }
  write(std::cout);
  if (!std::cout.flush()) {
    throw Error("cannot write standard output: " +
                std::generic_category().message(errno != 0 ? errno : EIO));
  }
}

}  // namespace condflow::cli
