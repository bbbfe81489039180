#pragma once

#include <concepts>
#include <memory>

namespace condflow::detail {

/// A reference to a callable, for arguments. What takes one is compiled once, not for each lambda.
template <class... Arguments>
class Callback {
 public:
  template <std::invocable<Arguments...> Body>
  Callback(const Body& body)
      : body_(std::addressof(body)), call_([](const void* erased, Arguments... arguments) {
          (*static_cast<const Body*>(erased))(arguments...);
        }) {}

  void operator()(Arguments... arguments) const { call_(body_, arguments...); }

 private:
  const void* body_;
  void (*call_)(const void*, Arguments...);
};

}  // namespace condflow::detail
