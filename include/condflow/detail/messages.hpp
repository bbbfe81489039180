#pragma once

#include <concepts>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>

#include "condflow/detail/wording.hpp"
#include "condflow/error.hpp"

namespace condflow::detail {

/// A piece of a message: text that outlives it, or a number.
class Part {
 public:
  explicit Part(std::string_view text) : text_(text) {}
  explicit Part(std::integral auto count) : kind_(Kind::whole), whole_(static_cast<Index>(count)) {}
  explicit Part(double number) : kind_(Kind::real), real_(number) {}

  /// The same in every locale.
  void append_to(std::string& message) const {
    message += text_;
    if (kind_ == Kind::whole) message += std::to_string(whole_);
    if (kind_ == Kind::real) message += with_digits(real_, 12);
  }

 private:
  enum class Kind : std::uint8_t { text, whole, real };

  Kind kind_ = Kind::text;
  std::string_view text_ = "";
  Index whole_ = 0;
  double real_ = 0;
};

[[gnu::noinline]] inline std::string joined(std::initializer_list<Part> parts) {
  std::string message;
  for (const Part& part : parts) part.append_to(message);
  return message;
}

[[noreturn, gnu::noinline]] inline void fail(std::initializer_list<Part> parts) {
  throw Error(joined(parts));
}

/// The parts in a row.
template <class... Parts>
std::string sentence(const Parts&... parts) {
  return joined({Part(parts)...});
}

/// Throws an `Error` made of the parts, unless the condition holds.
template <class... Parts>
void require(bool condition, const Parts&... parts) {
  if (!condition) fail({Part(parts)...});
}

}  // namespace condflow::detail
