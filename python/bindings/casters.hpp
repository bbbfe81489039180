#pragma once

// The conversions between Python's types and C++'s, which every part of the module must agree on.

#include <nanobind/eigen/dense.h>
#include <nanobind/nanobind.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/unique_ptr.h>
#include <nanobind/stl/vector.h>

#include <concepts>
#include <sstream>
#include <string>
#include <vector>

namespace condflow::python {

namespace nb = nanobind;

using Names = std::vector<std::string>;
using Unlocked = nb::call_guard<nb::gil_scoped_release>;

template <std::invocable<std::ostream&> Write>
nb::bytes bytes_from(const Write& write) {
  std::ostringstream out;
  write(out);
  const std::string text = std::move(out).str();
  return nb::bytes(text.data(), text.size());
}

inline std::istringstream stream_of(const nb::bytes& bytes) {
  return std::istringstream(std::string(bytes.c_str(), bytes.size()));
}

}  // namespace condflow::python
