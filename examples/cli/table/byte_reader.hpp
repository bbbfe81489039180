#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <istream>
#include <string>
#include <string_view>

#include "condflow/error.hpp"

namespace condflow::cli {

/// Buffers a stream, so that its start can be looked at even when it is a pipe.
class ByteReader {
 public:
  static constexpr std::size_t block = 1 << 16;

  ByteReader(std::istream& in, std::string source) : in_(&in), source_(std::move(source)) {}

  [[nodiscard]] const std::string& source() const { return source_; }

  /// The next `count` bytes, or fewer at the end. They are valid until the next call.
  std::string_view peek(std::size_t count) {
    if (buffer_.size() - next_ < count && in_->good()) {
      buffer_.erase(0, next_);
      next_ = 0;
      const std::size_t held = buffer_.size();
      buffer_.resize(std::max(count, block));
      in_->read(&buffer_[held], static_cast<std::streamsize>(buffer_.size() - held));
      if (in_->bad()) throw Error("cannot read " + source_ + ": input error");
      buffer_.resize(held + static_cast<std::size_t>(in_->gcount()));
    }
    return std::string_view(buffer_).substr(next_, count);
  }

  /// The same, and moves past them.
  std::string_view take(std::size_t count) {
    const std::string_view bytes = peek(count);
    next_ += bytes.size();
    return bytes;
  }

 private:
  std::istream* in_;
  std::string source_;
  std::string buffer_;
  std::size_t next_ = 0;
};

/// The unsigned integer that up to eight bytes hold.
inline std::uint64_t to_unsigned(std::string_view bytes, bool big_endian) {
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    value =
        (value << 8U) | static_cast<unsigned char>(bytes[big_endian ? i : bytes.size() - 1 - i]);
  }
  return value;
}

}  // namespace condflow::cli
