#pragma once

#include <algorithm>
#include <boost/locale/encoding_utf.hpp>
#include <cstddef>
#include <string>
#include <string_view>

#include "condflow/error.hpp"
#include "table/byte_reader.hpp"
#include "table/unicode.hpp"

namespace condflow::cli {

/// Cuts a file into lines at LF, CRLF or CR. UTF-16 comes out as UTF-8, and other bytes as they
/// are.
class LineReader {
 public:
  LineReader(ByteReader& bytes, std::size_t longest) : bytes_(&bytes), longest_(longest) {
    const std::string_view start = bytes.peek(4);
    // Without a byte-order mark, UTF-16 shows in the zero bytes of its ASCII characters.
    const auto zeros_at = [start](std::size_t i) {
      return start.size() == 4 && start[i] == 0 && start[i + 2] == 0 && start[1 - i] != 0 &&
             start[3 - i] != 0;
    };
    big_endian_ = start.starts_with("\xFE\xFF") || zeros_at(0);
    utf16_ = big_endian_ || start.starts_with("\xFF\xFE") || zeros_at(1);
  }

  /// The number of the last line that was read, from 1.
  [[nodiscard]] std::size_t number() const { return number_; }

  [[noreturn]] void fail(std::size_t line, const std::string& cause) const {
    throw Error(bytes_->source() + ", line " + std::to_string(line) + ": " + cause);
  }

  /// Puts the next line, without its end, in `line`. Returns false at the end of the file.
  bool read(std::string& line) {
    line.clear();
    if (after_return_ && fill() && rest_.front() == '\n') rest_.remove_prefix(1);
    if (!fill()) return false;
    ++number_;
    for (bool ended = false; !ended && fill();) ended = append_to(line);
    // Files that were joined have a byte-order mark at the start of each part.
    if (line.starts_with("\xEF\xBB\xBF")) line.erase(0, 3);
    return true;
  }

 private:
  /// Moves text up to the next line end into `line`. Returns whether there was an end.
  bool append_to(std::string& line) {
    const auto is_end = [](char byte) { return byte == '\n' || byte == '\r' || byte == '\0'; };
    const auto length =
        static_cast<std::size_t>(std::find_if(rest_.begin(), rest_.end(), is_end) - rest_.begin());
    line += rest_.substr(0, length);
    rest_.remove_prefix(length);
    if (line.size() > longest_) {
      fail(number_, "the line is longer than the limit of " + std::to_string(longest_) + " bytes");
    }
    if (rest_.empty()) return false;
    if (rest_.front() == '\0') {
      fail(number_, "found a zero byte, so this is not a text table; save it as CSV or .npy");
    }
    after_return_ = rest_.front() == '\r';
    rest_.remove_prefix(1);
    return true;
  }

  /// Returns whether any text is left.
  bool fill() {
    if (rest_.empty()) rest_ = utf16_ ? decode_utf16_block() : bytes_->take(ByteReader::block);
    return !rest_.empty();
  }

  /// A block does not end within a pair of surrogates.
  std::string_view decode_utf16_block() {
    namespace locale = boost::locale;
    std::u16string units;
    while (!bytes_->peek(1).empty() &&
           (units.size() < ByteReader::block ||
            locale::utf::utf_traits<char16_t>::trail_length(units.back()) > 0)) {
      const std::string_view unit = bytes_->take(2);
      if (unit.size() < 2 || units.size() > ByteReader::block) fail_utf16();
      units += static_cast<char16_t>(to_unsigned(unit, big_endian_));
    }
    try {
      decoded_ = locale::conv::utf_to_utf<char>(units, locale::conv::stop);
    } catch (const locale::conv::conversion_error&) {
      fail_utf16();
    }
    return decoded_;
  }

  [[noreturn]] void fail_utf16() const {
    throw Error(bytes_->source() + " begins as UTF-16 text, but is damaged or cut short");
  }

  ByteReader* bytes_;
  std::size_t longest_;
  bool utf16_ = false;
  bool big_endian_ = false;
  bool after_return_ = false;
  std::size_t number_ = 0;
  std::string decoded_;
  std::string_view rest_;  ///< What is unread of the current block.
};

}  // namespace condflow::cli
