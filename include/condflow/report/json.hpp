#pragma once

#include <cmath>
#include <concepts>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/detail/decimal.hpp"
#include "condflow/detail/unicode.hpp"

namespace condflow::detail::reports {

/// A value, held as its JSON. It is null by default, and for a number that is not finite.
class Json {
 public:
  using Members = std::vector<std::pair<std::string, Json>>;

  Json() = default;
  Json(std::same_as<bool> auto truth) : text_(truth ? "true" : "false") {}

  template <std::integral Count>
  requires(!std::same_as<Count, bool>) Json(Count count) : text_(std::to_string(count)) {}

  /// It keeps a decimal point, so that readers take it for a real number.
  Json(double number) {
    if (!std::isfinite(number)) return;
    text_ = exact_digits(number);
    if (text_.find_first_of(".e") == std::string::npos) text_ += ".0";
  }

  Json(std::string_view words) : text_("\"") {
    constexpr std::string_view hex = "0123456789abcdef";
    for (const char32_t code : decode(words)) {
      if (code < U' ') {
        text_ += {'\\', 'u', '0', '0', hex[code / hex.size()], hex[code % hex.size()]};
        continue;
      }
      if (code == U'"' || code == U'\\') text_ += '\\';
      append_utf8(text_, code);
    }
    text_ += '"';
  }
  Json(const std::string& words) : Json(std::string_view(words)) {}
  Json(const char* words) : Json(std::string_view(words)) {}

  template <class Item>
  Json(const std::vector<Item>& items) : Json(list(items)) {}

  static Json list(const auto& items) {
    std::string inside;
    for (const auto& item : items) inside += (inside.empty() ? "" : ",") + Json(item).text_;
    return written("[" + inside + "]");
  }

  static Json object(const Members& members) {
    std::string inside;
    for (const auto& [name, value] : members) {
      inside += (inside.empty() ? "" : ",") + Json(name).text_ + ":" + value.text_;
    }
    return written("{" + inside + "}");
  }

  [[nodiscard]] std::string line() const { return text_ + "\n"; }

 private:
  static Json written(std::string text) {
    Json json;
    json.text_ = std::move(text);
    return json;
  }

  std::string text_ = "null";
};

}  // namespace condflow::detail::reports
