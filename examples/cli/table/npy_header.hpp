#pragma once

#include <charconv>
#include <concepts>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/error.hpp"
#include "table/unicode.hpp"

namespace condflow::cli {

inline constexpr std::string_view npy_magic = "\x93NUMPY";

/// One field of a structured array, or the whole element of a plain one.
struct NpyField {
  std::string name;
  std::string type;                ///< Such as "<f8".
  std::vector<std::size_t> shape;  ///< Empty for a scalar.
};

struct NpyHeader {
  std::vector<NpyField> fields;
  bool structured = false;
  bool fortran_order = false;
  std::vector<std::size_t> shape;
};

/// Parses the Python dictionary at the start of a .npy file, such as
/// {'descr': [('a', '<f8'), ('b', '<f4', (3,))], 'fortran_order': False, 'shape': (10,), }.
class NpyHeaderParser {
 public:
  NpyHeaderParser(std::string_view text, std::string source)
      : rest_(text), source_(std::move(source)) {}

  NpyHeader parse() {
    NpyHeader header;
    bool has_shape = false;
    sequence("{", "}", [&] {
      const std::string key = string();
      expect(":");
      if (key == "descr") {
        read_fields(header);
      } else if (key == "shape") {
        header.shape = shape();
        has_shape = true;
      } else if (key == "fortran_order") {
        header.fortran_order = accept("True");
        if (!header.fortran_order) expect("False");
      } else {
        fail();
      }
    });
    if (header.fields.empty() || !has_shape) fail();
    return header;
  }

 private:
  void read_fields(NpyHeader& header) {
    if (!header.fields.empty()) fail();
    header.structured = next_is("[");
    if (!header.structured) {
      header.fields.push_back({"", string(), {}});
      return;
    }
    sequence("[", "]", [&] {
      NpyField& field = header.fields.emplace_back();
      expect("(");
      field.name = field_name();
      expect(",");
      read_type(field);
    });
  }

  /// A field with a title has (title, name) in place of its name.
  std::string field_name() {
    if (!accept("(")) return tidy(string());
    string();
    expect(",");
    std::string name = tidy(string());
    expect(")");
    return name;
  }

  /// The rest of a field: its type, perhaps a shape, and the closing bracket. The type of an array
  /// of arrays is itself (type, shape).
  void read_type(NpyField& field) {
    std::size_t open = 1;
    while (accept("(")) ++open;
    if (next_is("[")) {
      throw Error(source_ + ": the field " + in_quotes(field.name) +
                  " has fields of its own; save a flat array");
    }
    field.type = string();
    for (; open > 0; --open) {
      if (accept(",") && next_is("(")) {
        const std::vector<std::size_t> outer = shape();
        field.shape.insert(field.shape.begin(), outer.begin(), outer.end());
      }
      expect(")");
    }
  }

  std::vector<std::size_t> shape() {
    std::vector<std::size_t> sizes;
    sequence("(", ")", [&] {
      const auto [end, error] =
          std::from_chars(rest_.data(), rest_.data() + rest_.size(), sizes.emplace_back());
      if (error != std::errc{}) fail();
      rest_.remove_prefix(static_cast<std::size_t>(end - rest_.data()));
      accept("L");  // Python 2's long integers.
    });
    return sizes;
  }

  /// A Python string, as UTF-8. Before version 3 the header is in Latin-1.
  std::string string() {
    if (!next_is("'") && !next_is("\"")) fail();
    std::size_t end = 1;
    while (end < rest_.size() && rest_[end] != rest_.front()) end += rest_[end] == '\\' ? 2U : 1U;
    if (end >= rest_.size()) fail();
    const std::u32string codes = decode(rest_.substr(1, end - 1));
    rest_.remove_prefix(end + 1);
    std::string text;
    for (std::u32string_view left = codes; !left.empty();) append_utf8(text, take_code(left));
    return text;
  }

  /// The next character, or what its escape stands for.
  char32_t take_code(std::u32string_view& left) const {
    const auto take = [&] {
      if (left.empty()) fail();
      const char32_t code = left.front();
      left.remove_prefix(1);
      return code;
    };
    if (const char32_t code = take(); code != U'\\') return code;
    const char32_t kind = take();
    if (kind == U't' || kind == U'n' || kind == U'r') return U' ';  // as `tidy` would make them
    const int length = kind == U'x' ? 2 : kind == U'u' ? 4 : kind == U'U' ? 8 : 0;
    char32_t code = length == 0 ? kind : 0;
    for (int k = 0; k < length; ++k) {
      const std::size_t digit = std::u32string_view(U"0123456789abcdef").find(lower_case(take()));
      if (digit == std::u32string_view::npos) fail();
      code = 16 * code + static_cast<char32_t>(digit);
    }
    return code > 0x10FFFF || (code >= 0xD800 && code < 0xE000) ? U'\uFFFD' : code;
  }

  /// Items with commas between them, and perhaps one after the last.
  template <std::invocable ReadItem>
  void sequence(std::string_view open, std::string_view close, const ReadItem& read_item) {
    expect(open);
    while (!accept(close)) {
      read_item();
      if (!next_is(close)) expect(",");
    }
  }

  bool next_is(std::string_view token) {
    while (rest_.starts_with(' ')) rest_.remove_prefix(1);
    return rest_.starts_with(token);
  }

  bool accept(std::string_view token) {
    if (!next_is(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  void expect(std::string_view token) {
    if (!accept(token)) fail();
  }

  [[noreturn]] void fail() const { throw Error(source_ + " has a damaged .npy header"); }

  std::string_view rest_;
  std::string source_;
};

}  // namespace condflow::cli
