#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

// This folder holds all that the command asks of the operating system, with a source for each.

namespace condflow::cli {

/// Makes the standard streams pass bytes as they are, and a limit on file size a failed write.
/// Returns the arguments after the program's name, in UTF-8 where the system's are wide.
std::vector<std::string> start_process(int argc, char** argv);

/// The columns of standard error, if that is a terminal which can draw over a line.
std::optional<std::size_t> terminal_width();

}  // namespace condflow::cli
