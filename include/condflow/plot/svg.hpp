#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/detail/unicode.hpp"
#include "condflow/detail/wording.hpp"
#include "condflow/plot/style.hpp"

// The SVG elements that figures are made of. They use no ids and no style sheet, so that any number
// of figures can stand in one web page.
namespace condflow::detail {

/// The length of the character that `text` starts with, or 0 if it is not UTF-8 that XML allows.
inline std::size_t character_length(std::string_view text) {
  constexpr std::size_t longest = 4;
  for (std::size_t length = 1; length <= longest; ++length) {
    const auto codes = decode_utf8(text.substr(0, length));
    if (codes) return *codes < U" " || *codes == U"\xfffe" || *codes == U"\xffff" ? 0 : length;
  }
  return 0;
}

/// Splits text into characters. Any that XML forbids becomes U+FFFD.
inline std::vector<std::string_view> characters(std::string_view text) {
  std::vector<std::string_view> pieces;
  while (!text.empty()) {
    const std::size_t length = character_length(text);
    pieces.push_back(length > 0 ? text.substr(0, length) : "\xef\xbf\xbd");
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return pieces;
}

/// Text that is safe in an element or a quoted attribute, of XML or HTML.
inline std::string escaped(std::string_view text) {
  std::string result;
  for (const std::string_view character : characters(text)) {
    if (character.find_first_of("&<>\"'") == std::string_view::npos) {
      result += character;
    } else {
      result += "&#" + std::to_string(static_cast<int>(character[0])) + ";";
    }
  }
  return result;
}

/// An estimate, for Helvetica and its look-alikes.
inline double text_width(std::string_view text, double font_size) {
  double width = 0;
  for (const std::string_view character : characters(text)) {
    if (character.size() > 2 || character.find_first_of("mwMW%@") == 0) {
      width += 0.92;
    } else if (character.find_first_of(" .,:;'()[]/-fijlrtI") == 0) {
      width += 0.31;
    } else {
      width += character[0] >= 'A' && character[0] <= 'Z' ? 0.7 : 0.57;
    }
  }
  return width * font_size;
}

/// Drops the middle of a text that is too wide: names often differ only at their ends.
inline std::string shortened(std::string_view text, double font_size, double room) {
  if (text_width(text, font_size) <= room) return std::string(text);
  const std::vector<std::string_view> pieces = characters(text);
  std::string head;
  std::string tail;
  for (std::size_t i = 0; i < pieces.size() / 2; ++i) {
    if (text_width(head, font_size) + text_width(tail, font_size) + 2.5 * font_size > room) break;
    head += pieces[i];
    tail.insert(0, pieces[pieces.size() - 1 - i]);
  }
  return head + "\xe2\x80\xa6" + tail;
}

/// A length to a tenth of a pixel.
inline std::string pixels(double value) {
  return with_digits(std::round(10 * std::clamp(value, -1e6, 1e6)) / 10 + 0.0, 8);
}

inline std::string attribute(std::string_view name, std::string_view value) {
  return " " + std::string(name) + "=\"" + std::string(value) + "\"";
}

inline std::string attribute(std::string_view name, double length) {
  return attribute(name, pixels(length));
}

inline std::string attribute(std::string_view name, plot::Colour colour) {
  std::string code = "#";
  for (unsigned shift = 24; shift > 0; shift -= 4) {
    code += std::string_view("0123456789abcdef")[(colour.rgb >> (shift - 4)) & 0xfU];
  }
  return attribute(name, code);
}

/// A point of the picture, in pixels from its top left corner.
struct Pixel {
  double x = 0;
  double y = 0;
};

/// One command of a path, such as "M3 4".
inline std::string path_step(char command, Pixel point) {
  return command + pixels(point.x) + " " + pixels(point.y);
}

inline std::string path_element(const std::string& steps, const std::string& attributes) {
  return steps.empty() ? "" : "<path" + attribute("d", steps) + attributes + "/>\n";
}

struct TextStyle {
  double size = 11;
  std::string_view anchor = "middle";
  bool upright = false;  ///< Reads from bottom to top.
};

/// `markup` is already escaped.
inline std::string text_element(Pixel place, const std::string& markup, const TextStyle& style) {
  const std::string turn = "rotate(-90 " + pixels(place.x) + " " + pixels(place.y) + ")";
  return "<text" + attribute("x", place.x) + attribute("y", place.y) +
         attribute("font-size", style.size) + attribute("text-anchor", style.anchor) +
         (style.upright ? attribute("transform", turn) : "") + ">" + markup + "</text>\n";
}

/// Plain text that fits in `room` pixels: first made smaller, then shorter.
inline std::string label_element(Pixel place, std::string_view text, double room, TextStyle style) {
  if (text.empty()) return "";
  style.size = std::clamp(0.99 * room / text_width(text, 1), 0.8 * style.size, style.size);
  return text_element(place, escaped(shortened(text, style.size, room)), style);
}

}  // namespace condflow::detail
