#pragma once

#include <boost/locale/utf.hpp>
#include <iterator>
#include <optional>
#include <string>
#include <string_view>

namespace condflow::detail {

using Utf8 = boost::locale::utf::utf_traits<char>;

inline void append_utf8(std::string& text, char32_t code) {
  Utf8::encode(code, std::back_inserter(text));
}

/// Empty if the bytes are not UTF-8.
inline std::optional<std::u32string> decode_utf8(std::string_view bytes) {
  std::u32string codes;
  for (const char *next = bytes.data(), *end = next + bytes.size(); next != end;) {
    codes += static_cast<char32_t>(Utf8::decode(next, end));
    if (!boost::locale::utf::is_valid_codepoint(codes.back())) return std::nullopt;
  }
  return codes;
}

/// Reads the bytes as UTF-8 where they can be that, and otherwise as Windows-1252.
inline std::u32string decode(std::string_view bytes) {
  if (auto codes = decode_utf8(bytes)) return *codes;
  // Windows-1252 differs from Unicode in the bytes 0x80 to 0x9F alone.
  constexpr std::u32string_view from_0x80 =
      U"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  std::u32string codes;
  for (const char byte : bytes) {
    const char32_t code = static_cast<unsigned char>(byte);
    codes += code >= 0x80 && code < 0xA0 ? from_0x80[code - 0x80] : code;
  }
  return codes;
}

/// The text as UTF-8 that is safe to print: each run of spaces and control characters becomes one
/// space, and those at the ends go.
inline std::string tidy(std::string_view bytes) {
  std::string text;
  for (const char32_t code : decode(bytes)) {
    const bool space = code <= 0x20 || (code >= 0x7F && code <= 0xA0) ||
                       (code >= 0x2000 && code <= 0x200B) || code == 0x202F || code == 0xFEFF;
    if (!space) {
      append_utf8(text, code);
    } else if (!text.empty() && text.back() != ' ') {
      text += ' ';
    }
  }
  if (text.ends_with(' ')) text.pop_back();
  return text;
}

}  // namespace condflow::detail
