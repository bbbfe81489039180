#pragma once

#include <locale>
#include <sstream>
#include <string>

#include "condflow/detail/types.hpp"
#include "condflow/error.hpp"

namespace condflow::detail {

/// The parts in a row, whatever the locale.
template <class... Parts>
std::string sentence(const Parts&... parts) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  out.precision(12);
  (out << ... << parts);
  return out.str();
}

/// Throws an `Error` made of the parts, unless the condition holds.
template <class... Parts>
void require(bool condition, const Parts&... parts) {
  if (!condition) throw Error(sentence(parts...));
}

}  // namespace condflow::detail
