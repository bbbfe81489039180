#pragma once

#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// Numbers and names as the cells of a CSV file.

namespace condflow::detail {

/// Whether a spreadsheet would run the text, now or after its apostrophes are taken off.
inline bool is_formula(std::string_view name) {
  const std::size_t first = name.find_first_not_of('\'');
  return first != std::string_view::npos && name.find_first_of("=+-@", first) == first;
}

/// The shortest text that reads back as the same number, whatever the locale. Whole numbers are
/// written out, so that 100000 can serve as a label.
inline std::string exact_text(double value) {
  std::array<char, 32> text{};
  char* const end = text.data() + text.size();
  const bool whole = value != 0 && std::abs(value) < 1e15 && value == std::floor(value);
  return {text.data(), whole ? std::to_chars(text.data(), end, static_cast<std::int64_t>(value)).ptr
                             : std::to_chars(text.data(), end, value).ptr};
}

/// A name as a CSV cell. An apostrophe keeps a spreadsheet from running it as a formula.
inline std::string csv_name(const std::string& name) {
  std::string text = (is_formula(name) ? "'" : "") + name;
  if (text.find_first_of("\",;|#` \t\r\n") == std::string::npos) return text;
  std::string cell = "\"";
  for (const char character : text) cell.append(character == '"' ? 2 : 1, character);
  return cell + '"';
}

inline std::string csv_header(const std::vector<std::string>& names) {
  std::string line;
  for (const std::string& name : names) line += (line.empty() ? "" : ",") + csv_name(name);
  return line + '\n';
}

}  // namespace condflow::detail
