#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>

#include "condflow/detail/decimal.hpp"
#include "condflow/detail/messages.hpp"
#include "condflow/prior/indices.hpp"
#include "condflow/prior/names.hpp"

// The words and numbers of a prior file.

namespace condflow::detail {

/// A name or a glob, as it was written.
struct WrittenName {
  std::string text;
  bool glob = false;
  bool quoted = false;
};

/// A cursor in a prior file. Each member that reads passes over blanks and a comment first.
class PriorScanner {
 public:
  explicit PriorScanner(std::string_view text) : rest_(text) {}

  [[nodiscard]] Index line() const { return line_; }

  [[nodiscard]] bool at_end() {
    skip_blanks();
    return rest_.empty();
  }

  bool accept(std::string_view symbol) {
    skip_blanks();
    return take_prefix(rest_, symbol);
  }

  bool accept_line_end() {
    if (!accept("\r\n") && !accept("\n") && !accept("\r")) return false;
    ++line_;
    return true;
  }

  void skip_line_ends() {
    while (accept_line_end()) {
    }
  }

  [[noreturn]] void expected(std::string_view what) {
    skip_blanks();
    const std::string_view found = rest_.substr(0, rest_.find_first_of("\r\n"));
    throw Error(sentence("expected ", what, ", but found ",
                         found.empty() ? "the end of the line" : shown(found)));
  }

  /// `what` is for the message if there is none.
  WrittenName name(std::string_view what) {
    if (accept("\"")) return {.text = rest_of_quote(), .quoted = true};
    const std::string_view bare = take(bare_size(rest_));
    if (bare.empty()) expected(what);
    if (!brackets_closed(bare)) throw Error("a bracket is not closed in " + shown(bare));
    return {std::string(bare), bare.find_first_of("*?") != std::string_view::npos};
  }

  /// A number without a sign, if one comes next.
  std::optional<double> number() {
    skip_blanks();
    std::size_t size = operand_size(rest_);
    if (!starts_number(rest_.substr(0, size))) return std::nullopt;
    if (std::string_view exponent = rest_.substr(size);
        rest_[size - 1] == 'e' || rest_[size - 1] == 'E') {
      take_sign(exponent);
      size = rest_.size() - exponent.size() + operand_size(exponent);
    }
    const std::string_view word = take(size);
    const std::optional<double> value = decimal_number(word);
    if (!value) throw Error(shown(word) + " is not a number");
    return value;
  }

  /// A word in single quotes, if one comes next. Two quotes in a row stand for one.
  std::optional<std::string> word() {
    if (!accept("'")) return std::nullopt;
    for (std::string text;; text += '\'') {
      text += take(rest_.find_first_of("'\r\n"));
      require(take_prefix(rest_, "'"), "a quote is not closed");
      if (!take_prefix(rest_, "'")) return text;
    }
  }

  /// A name within an expression, where an operator ends it.
  WrittenName operand() {
    if (accept("\"")) return {.text = rest_of_quote(), .quoted = true};
    const std::string_view bare = take(operand_size(rest_));
    if (bare.empty()) expected("a number or a name");
    if (!brackets_closed(bare)) throw Error("a bracket is not closed in " + shown(bare));
    return {std::string(bare)};
  }

  /// The name as `name` would read it back: in quotes, if it needs them.
  static std::string written(const std::string& name) {
    const bool plain = bare_size(name) == name.size() && brackets_closed(name) &&
                       name.find_first_of("*?") == std::string::npos && !first_range(name);
    return plain ? name : in_quotes(name);
  }

  /// The same for `operand`.
  static std::string written_operand(const std::string& name) {
    return operand_size(name) == name.size() && !starts_number(name) ? written(name)
                                                                     : in_quotes(name);
  }

  static constexpr std::string_view unicode_minus = "\xE2\x88\x92";

 private:
  static std::string in_quotes(const std::string& name) {
    std::string result = "\"";
    for (const char c : name) {
      const std::size_t k = escaped.find(c);
      if (k != std::string_view::npos) result += '\\';
      result += k != std::string_view::npos ? escape_letters[k] : c;
    }
    return result + '"';
  }

  static constexpr std::string_view escaped = "\"\\\n\r";
  static constexpr std::string_view escape_letters = "\"\\nr";

  /// Text pasted from a document brings no-break, thin and zero-width spaces, and byte order marks.
  static std::size_t blank_size(std::string_view text) {
    static constexpr auto blanks = std::to_array<std::string_view>(
        {" ", "\t", "\xC2\xA0", "\xE2\x80\x89", "\xE2\x80\x8B", "\xE2\x80\xAF", "\xEF\xBB\xBF"});
    for (const std::string_view blank : blanks) {
      if (text.starts_with(blank[0]) && text.starts_with(blank)) return blank.size();
    }
    return 0;
  }

  static bool starts_comment(std::string_view text) {
    return text.starts_with('#') || text.starts_with("//");
  }

  static bool brackets_closed(std::string_view name) {
    return std::count(name.begin(), name.end(), '[') <= std::count(name.begin(), name.end(), ']');
  }

  static bool ends_word(std::string_view text) {
    return std::string_view(",;~<>=()\"").find(text[0]) != std::string_view::npos ||
           is_control(text[0]) || character_size(text) == 0 || blank_size(text) > 0 ||
           starts_comment(text);
  }

  /// The bytes in the unquoted name that starts the text. Within brackets, as in Sigma[1, 2],
  /// commas and spaces belong to it.
  static std::size_t bare_size(std::string_view text) {
    std::size_t size = 0;
    for (int depth = 0; size < text.size(); size += character_size(text.substr(size))) {
      const char c = text[size];
      if (ends_word(text.substr(size)) && !(depth > 0 && (c == ',' || c == ' '))) break;
      depth += c == '[' ? 1 : c == ']' ? -1 : 0;
    }
    return size;
  }

  /// As `bare_size`, but outside its brackets the name also ends at an operator or a `]`.
  static std::size_t operand_size(std::string_view text) {
    std::size_t size = 0;
    for (int depth = 0; size < text.size(); size += character_size(text.substr(size))) {
      const char c = text[size];
      if (ends_word(text.substr(size)) && !(depth > 0 && (c == ',' || c == ' '))) break;
      const bool is_operator = std::string_view("+-*/^]").find(c) != std::string_view::npos ||
                               text.substr(size).starts_with(unicode_minus) ||
                               text.substr(size).starts_with("!=");
      if (depth == 0 && (is_operator || (size == 0 && c == '['))) break;
      depth += c == '[' ? 1 : c == ']' ? -1 : 0;
    }
    return size;
  }

  static bool starts_number(std::string_view word) {
    return word.find_first_of("0123456789.") == 0 || decimal_number(word);
  }

  std::string_view take(std::size_t size) {
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  void skip_blanks() {
    while (blank_size(rest_) > 0) take(blank_size(rest_));
    if (starts_comment(rest_)) take(rest_.find_first_of("\r\n"));
  }

  std::string rest_of_quote() {
    std::string text;
    while (!take_prefix(rest_, "\"")) {
      require(!rest_.empty() && rest_[0] != '\n' && rest_[0] != '\r', "a quote is not closed");
      const std::size_t k = rest_.size() > 1 && rest_[0] == '\\' ? escape_letters.find(rest_[1])
                                                                 : std::string_view::npos;
      text += k != std::string_view::npos ? escaped[k] : rest_[0];
      take(k != std::string_view::npos ? 2 : 1);
    }
    return text;
  }

  std::string_view rest_;
  Index line_ = 1;
};

}  // namespace condflow::detail
