#pragma once

#include <bit>
#include <charconv>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <string_view>

#include "table/byte_reader.hpp"

namespace condflow::cli {

/// IEEE 754 half precision: a sign, 5 bits of exponent and 10 of fraction.
inline double half_to_double(std::uint64_t bits) {
  const auto exponent = static_cast<int>((bits >> 10U) & 31U);
  const auto fraction = static_cast<double>(bits & 1023U);
  double size =
      exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(fraction + 1024, exponent - 25);
  if (exponent == 31) {
    size = fraction == 0 ? std::numeric_limits<double>::infinity()
                         : std::numeric_limits<double>::quiet_NaN();
  }
  return (bits >> 15U) != 0 ? -size : size;
}

/// A NumPy type such as "<f8": a byte order, a kind and a size.
class NpyType {
 public:
  explicit NpyType(std::string_view text) {
    if (text.size() < 3) return;
    big_endian_ = text[0] == '>';
    kind_ = text[1];
    std::uint32_t count = 0;
    std::from_chars(text.data() + 2, text.data() + text.size(), count);
    bytes_ = std::size_t{count} * (kind_ == 'U' ? 4 : 1);
  }

  /// 0 for what has no fixed size, such as Python objects.
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

  [[nodiscard]] bool is_number() const {
    if (!std::has_single_bit(bytes_) || bytes_ > 8) return false;
    return kind_ == 'i' || kind_ == 'u' || kind_ == 'b' || (kind_ == 'f' && bytes_ > 1);
  }

  /// The number at the start of `data`.
  [[nodiscard]] double value(std::string_view data) const {
    const std::uint64_t bits = to_unsigned(data.substr(0, bytes_), big_endian_);
    if (kind_ == 'i') {
      const std::uint64_t sign = std::uint64_t{1} << (8 * bytes_ - 1);
      return static_cast<double>(static_cast<std::int64_t>((bits ^ sign) - sign));
    }
    if (kind_ != 'f') return static_cast<double>(bits);
    if (bytes_ == 8) return std::bit_cast<double>(bits);
    if (bytes_ == 4)
      return static_cast<double>(std::bit_cast<float>(static_cast<std::uint32_t>(bits)));
    return half_to_double(bits);
  }

 private:
  bool big_endian_ = false;
  char kind_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace condflow::cli
