#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "condflow/detail/unicode.hpp"

namespace condflow::cli {

using detail::append_utf8;
using detail::decode;
using detail::tidy;

/// Lower case for Latin-1, Greek and Cyrillic letters, whatever the locale.
inline char32_t lower_case(char32_t code) {
  const auto within = [code](char32_t first, char32_t last) {
    return code >= first && code <= last;
  };
  if (code == U'\u00B5') return U'μ';  // The micro sign has the Greek letter's capital.
  const bool capital = within(U'A', U'Z') || (within(U'À', U'Þ') && code != U'×') ||
                       within(U'\u0391', U'\u03A9') || within(U'\u0410', U'\u042F');
  return capital ? code + 0x20 : code;
}

/// The start of a cell or name in quotes, for a message.
inline std::string in_quotes(std::string_view bytes) {
  constexpr std::size_t longest = 60;
  const std::u32string codes = decode(tidy(bytes));
  std::string text = "'";
  for (const char32_t code : codes.substr(0, longest)) append_utf8(text, code);
  return text + (codes.size() > longest ? "...'" : "'");
}

}  // namespace condflow::cli
