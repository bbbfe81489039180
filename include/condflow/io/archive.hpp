#pragma once

#include <array>
#include <bit>
#include <concepts>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "condflow/detail/messages.hpp"

// Values as little-endian bytes. `Writer` and `Reader` have the same members, so that one list of
// fields (model_fields.hpp) serves both.

namespace condflow::detail {

/// The CRC-32 of zlib and PNG.
inline std::uint32_t crc32(std::string_view bytes) {
  static constexpr auto table = [] {
    std::array<std::uint32_t, 256> remainders{};
    for (std::uint32_t byte = 0; byte < 256; ++byte) {
      std::uint32_t value = byte;
      for (int bit = 0; bit < 8; ++bit) value = (value >> 1U) ^ ((value & 1U) * 0xedb88320U);
      remainders[byte] = value;
    }
    return remainders;
  }();
  std::uint32_t crc = ~0U;
  for (const char byte : bytes)
    crc = table[(crc ^ static_cast<unsigned char>(byte)) & 0xffU] ^ (crc >> 8U);
  return ~crc;
}

template <class T>
concept Number = std::is_arithmetic_v<T> || std::is_enum_v<T>;

template <Number T>
using Bits = std::conditional_t<sizeof(T) == 8, std::uint64_t,
                                std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint8_t>>;

static_assert(sizeof(Index) == 8, "the model format needs a 64-bit Eigen::Index");

/// The format that is written. A `Reader` says which one it reads.
inline constexpr std::uint32_t model_version = 4;

class Writer {
 public:
  static constexpr std::uint32_t version = model_version;

  std::string bytes;

  template <class... Values>
  void operator()(const Values&... values) {
    (put(values), ...);
  }

 private:
  [[gnu::noinline]] void put_bits(std::uint64_t bits, std::size_t size) {
    for (std::size_t k = 0; k < size; ++k) bytes.push_back(static_cast<char>(bits >> (8 * k)));
  }

  template <Number T>
  void put(const T& value) {
    put_bits(std::bit_cast<Bits<T>>(value), sizeof(T));
  }

  void put(const std::string& text) {
    put(Index{std::ssize(text)});
    bytes += text;
  }

  template <class T, int Columns>
  void put(const Eigen::Matrix<T, Eigen::Dynamic, Columns>& matrix) {
    (*this)(matrix.rows(), matrix.cols());
    for (Index i = 0; i < matrix.size(); ++i) put(matrix(i));
  }

  template <class T>
  void put(const std::vector<T>& items) {
    put(Index{std::ssize(items)});
    for (const T& item : items) put(item);
  }

  template <class T>
  void put(const std::optional<T>& item) {
    put(item.has_value());
    if (item) put(*item);
  }

  template <class Record>
  void put(const Record& record) {
    fields(*this, record);
  }
};

/// No size is believed before the bytes for it are seen, so memory grows only with the file.
class Reader {
 public:
  const std::uint32_t version;

  explicit Reader(std::string_view bytes, std::uint32_t format = model_version)
      : version(format), rest_(bytes) {}

  template <class... Values>
  void operator()(Values&... values) {
    (get(values), ...);
  }

  [[nodiscard]] bool at_end() const { return rest_.empty(); }

 private:
  std::string_view take(Index count) {
    require(count >= 0 && count <= std::ssize(rest_), "a size runs past the end of the file");
    const std::string_view taken = rest_.substr(0, static_cast<std::size_t>(count));
    rest_.remove_prefix(taken.size());
    return taken;
  }

  Index size() {
    Index count = 0;
    get(count);
    require(count >= 0 && count <= Index{1} << 30U, "a size is out of range");
    return count;
  }

  [[gnu::noinline]] std::uint64_t take_bits(Index size) {
    const std::string_view source = take(size);
    std::uint64_t bits = 0;
    for (std::size_t k = 0; k < source.size(); ++k) {
      bits |= std::uint64_t{static_cast<unsigned char>(source[k])} << (8 * k);
    }
    return bits;
  }

  template <Number T>
  void get(T& value) {
    const std::uint64_t bits = take_bits(sizeof(T));
    if constexpr (std::same_as<T, bool>) require(bits <= 1, "a flag is neither 0 nor 1");
    value = std::bit_cast<T>(static_cast<Bits<T>>(bits));
  }

  void get(std::string& text) { text = take(size()); }

  template <class T, int Columns>
  void get(Eigen::Matrix<T, Eigen::Dynamic, Columns>& matrix) {
    const Index rows = size();
    const Index columns = size();
    require(Columns == Eigen::Dynamic || columns == Columns, "a vector has several columns");
    require(rows * columns <= std::ssize(rest_) / Index{sizeof(T)},
            "a matrix runs past the end of the file");
    matrix.resize(rows, columns);
    for (Index i = 0; i < matrix.size(); ++i) get(matrix(i));
  }

  template <class T>
  void get(std::vector<T>& items) {
    items.clear();
    for (Index left = size(); left > 0; --left) get(items.emplace_back());
  }

  template <class T>
  void get(std::optional<T>& item) {
    bool present = false;
    get(present);
    if (present) get(item.emplace());
  }

  template <class Record>
  void get(Record& record) {
    fields(*this, record);
  }

  std::string_view rest_;
};

}  // namespace condflow::detail
