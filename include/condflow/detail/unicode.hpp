#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace condflow::detail {

inline void append_utf8(std::string& text, char32_t code) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  const unsigned trailing = 1U + (code >= 0x800 ? 1U : 0U) + (code >= 0x10000 ? 1U : 0U);
  text += static_cast<char>((0xFF80U >> trailing) | (code >> (6 * trailing)));
  for (unsigned left = trailing; left-- > 0;) {
    text += static_cast<char>(0x80U | ((code >> (6 * left)) & 0x3FU));
  }
}

/// Empty if the bytes are not UTF-8.
inline std::optional<std::u32string> decode_utf8(std::string_view bytes) {
  constexpr std::array<char32_t, 4> smallest{0, 0x80, 0x800, 0x10000};
  std::u32string codes;
  for (std::size_t at = 0; at < bytes.size();) {
    char32_t code = static_cast<unsigned char>(bytes[at++]);
    if (code >= 0x80) {
      const unsigned trailing = 1U + (code >= 0xE0 ? 1U : 0U) + (code >= 0xF0 ? 1U : 0U);
      if (code < 0xC0 || code > 0xF4 || trailing > bytes.size() - at) return std::nullopt;
      code &= 0x3FU >> trailing;
      for (unsigned i = 0; i < trailing; ++i) {
        const auto byte = static_cast<unsigned char>(bytes[at++]);
        if ((byte & 0xC0U) != 0x80) return std::nullopt;
        code = (code << 6U) | (byte & 0x3FU);
      }
      const bool surrogate = code >= 0xD800 && code < 0xE000;
      if (code < smallest.at(trailing) || code > 0x10FFFF || surrogate) return std::nullopt;
    }
    codes += code;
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
