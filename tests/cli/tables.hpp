#pragma once

#include <cmath>
#include <sstream>
#include <string>
#include <vector>
#include "support/catch.hpp"

#include "table/names.hpp"
#include "table/table.hpp"

namespace condflow::cli::testing {

using Catch::Contains;
using Columns = std::vector<std::vector<double>>;

inline Table read_bytes(const std::string& bytes, const ReadOptions& options = {}) {
  std::istringstream in(bytes);
  return read_table(in, "t.csv", options);
}

/// A .npy file of version 1.0.
inline std::string npy_file(const std::string& type, const std::string& shape,
                            const std::string& data, const std::string& fortran_order = "False") {
  const std::string header =
      "{'descr': " + type + ", 'fortran_order': " + fortran_order + ", 'shape': " + shape + ", }\n";
  return std::string("\x93NUMPY\x01\0", 8) + static_cast<char>(header.size() % 256) +
         static_cast<char>(header.size() / 256) + header + data;
}

}  // namespace condflow::cli::testing
