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
      field.name = tidy(string());
      expect(",");
      if (next_is("[")) {
        throw Error(source_ + ": the field " + in_quotes(field.name) +
                    " has fields of its own; save a flat array");
      }
      field.type = string();
      if (accept(",") && next_is("(")) field.shape = shape();
      expect(")");
    });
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

  std::string string() {
    if (!next_is("'") && !next_is("\"")) fail();
    std::string text;
    for (std::size_t at = 1; at < rest_.size(); ++at) {
      if (rest_[at] == rest_.front()) {
        rest_.remove_prefix(at + 1);
        return text;
      }
      if (rest_[at] == '\\' && at + 1 < rest_.size()) ++at;
      text += rest_[at];
    }
    fail();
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
