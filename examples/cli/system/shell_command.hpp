#pragma once

#include <cstddef>
#include <functional>
#include <limits>
#include <string>
#include <utility>
#include <vector>

namespace condflow::cli {

struct ShellRequest {
  std::string command{};
  std::string input{};  ///< The command's standard input. It need not read it.
  /// Set on top of this process's own variables.
  std::vector<std::pair<std::string, std::string>> environment{};
  double timeout_seconds = 0;  ///< 0 for none.
  /// The command is stopped if it writes more bytes than this on standard output.
  std::size_t most_output = std::numeric_limits<std::size_t>::max();
  std::function<bool()> cancelled{};  ///< Polled at least every 50 ms. May be empty.
  /// Or more lines than this.
  std::size_t most_lines = std::numeric_limits<std::size_t>::max();
};

struct ShellResult {
  std::string output{};  ///< Standard output, as far as it came.
  std::string errors{};  ///< The last 4 kB of standard error.
  /// Empty if the command exited with 0. Otherwise it goes on from "the command", as in "exited
  /// with status 3", "ran past the timeout of 5 s" or "was cancelled".
  std::string failure{};
  bool cancelled = false;
  bool overflowed = false;  ///< It wrote too much.
};

/// Runs `/bin/sh -c command`, or cmd.exe, and waits for it. Many threads may call it at once.
///
/// The command has a process group of its own, which is killed when the call ends, or if this
/// process dies. Under POSIX it has default signal handling, and no descriptors but its three
/// pipes.
[[nodiscard]] ShellResult run_shell(const ShellRequest& request);

}  // namespace condflow::cli
