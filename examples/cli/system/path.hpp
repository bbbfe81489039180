#pragma once

#include <concepts>
#include <filesystem>
#include <string>

namespace condflow::cli {

/// The file that an argument names. Where paths are wide, a plain conversion would take the UTF-8
/// for a code page.
inline std::filesystem::path path_of(const std::string& argument) {
  if constexpr (std::same_as<std::filesystem::path::value_type, char>) return argument;
  return std::u8string(argument.begin(), argument.end());
}

}  // namespace condflow::cli
