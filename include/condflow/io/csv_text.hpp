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
inline void append_exact(std::string& text, double value) {
  constexpr double largest_whole = 1e15;  // doubles hold every whole number below it
  std::array<char, 32> digits{};
  char* const end = digits.data() + digits.size();
  const bool whole = value != 0 && std::abs(value) < largest_whole && value == std::floor(value);
  text.append(digits.data(),
              whole ? std::to_chars(digits.data(), end, static_cast<std::int64_t>(value)).ptr
                    : std::to_chars(digits.data(), end, value).ptr);
}

inline std::string exact_text(double value) {
  std::string text;
  append_exact(text, value);
  return text;
}

inline std::string in_double_quotes(const std::string& text) {
  std::string cell = "\"";
  for (const char character : text) cell.append(character == '"' ? 2 : 1, character);
  return cell + '"';
}

/// A name as a CSV cell. An apostrophe keeps a spreadsheet from running it as a formula.
inline std::string csv_name(const std::string& name) {
  std::string text = (is_formula(name) ? "'" : "") + name;
  if (text.find_first_of("\",;|#` \t\r\n") == std::string::npos) return text;
  return in_double_quotes(text);
}

/// A word as a program is to read it: unchanged, and in quotes only where CSV needs them.
inline std::string csv_word(const std::string& word) {
  return word.find_first_of("\",\r\n") == std::string::npos ? word : in_double_quotes(word);
}

inline std::string csv_header(const std::vector<std::string>& names) {
  std::string line;
  for (const std::string& name : names) line += (line.empty() ? "" : ",") + csv_name(name);
  return line + '\n';
}

}  // namespace condflow::detail
