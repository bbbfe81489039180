#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <optional>
#include <string>
#include <string_view>

#include "condflow/detail/messages.hpp"

// Numbers to text and back, exactly.

namespace condflow::detail {

/// Removes the prefix, if the text has it.
inline bool take_prefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

inline std::string_view take_digits(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

inline int take_sign(std::string_view& text) {
  constexpr std::string_view unicode_minus = "\xE2\x88\x92";
  if (take_prefix(text, "-") || take_prefix(text, unicode_minus)) return -1;
  take_prefix(text, "+");
  return 1;
}

/// A decimal number or `inf`, correctly rounded and the same in every locale.
inline std::optional<double> decimal_number(std::string_view text) {
  const int sign = take_sign(text);
  if (text == "inf" || text == "Inf" || text == "infinity") return sign * infinity;
  const std::string_view whole = take_digits(text);
  const std::string_view fraction = take_prefix(text, ".") ? take_digits(text) : "";
  if (whole.empty() && fraction.empty()) return std::nullopt;
  Index exponent = 0;
  if (take_prefix(text, "e") || take_prefix(text, "E")) {
    constexpr Index far_out_of_range = 100'000'000;
    const int direction = take_sign(text);
    const std::string_view digits = take_digits(text);
    if (digits.empty()) return std::nullopt;
    for (const char c : digits) exponent = std::min(10 * exponent + (c - '0'), far_out_of_range);
    exponent *= direction;
  }
  if (!text.empty()) return std::nullopt;
  // The decimal mark is all that strtod takes from the locale, so it is given none.
  const std::string plain = sentence(whole, fraction, "e", exponent - std::ssize(fraction));
  return sign * std::strtod(plain.c_str(), nullptr);
}

/// The shortest digits that read back as the same number.
inline std::string exact_digits(double number) {
  std::array<char, 32> digits{};
  return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr};
}

}  // namespace condflow::detail
