#pragma once

#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "condflow/detail/team.hpp"
#include "console.hpp"
#include "system/path.hpp"

// A launcher may have been given independent jobs. Its ranks must not merge those into one.

namespace condflow::cli {

inline constexpr const char* how_to_run_alone =
    ". The ranks of one launch share one job; for independent jobs, add --alone";

inline void require_same_arguments(const detail::Team& team,
                                   const std::vector<std::string>& arguments) {
  std::string own;
  for (const std::string& argument : arguments) own += argument + '\0';
  std::string first = own;
  team.broadcast(first, 0);
  if (detail::team_sum(team, own == first ? 0.0 : 1.0) > 0) {
    throw UsageError(std::string("the ranks were given different arguments") + how_to_run_alone);
  }
}

/// A regular file's size and first bytes. Empty for anything else.
inline std::string fingerprint(const std::filesystem::path& path) {
  std::error_code error;
  if (!std::filesystem::is_regular_file(path, error)) return "";
  std::string bytes(4096, '\0');
  std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes));
  return bytes + std::to_string(std::filesystem::file_size(path, error));
}

/// In different folders, one name can mean different files.
inline void require_same_files(const detail::Team& team, const std::vector<std::string>& paths) {
  if (team.size() == 1) return;
  for (const std::string& path : paths) {
    const std::string own = fingerprint(path_of(path));
    std::string first = own;
    team.broadcast(first, 0);
    const bool differs = !own.empty() && !first.empty() && own != first;
    if (detail::team_sum(team, differs ? 1.0 : 0.0) > 0) {
      throw UsageError(path + " is not the same file on all ranks" + how_to_run_alone);
    }
  }
}

}  // namespace condflow::cli
