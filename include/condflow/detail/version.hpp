#pragma once

#include <string_view>

namespace condflow::detail {

/// CMakeLists.txt checks that it is the project's.
inline constexpr std::string_view library_version = "1.0.0";

}  // namespace condflow::detail
