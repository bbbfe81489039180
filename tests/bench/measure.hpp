#pragma once

// What the timed programs share.

#include <algorithm>
#include <chrono>
#include <concepts>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/options.hpp"
#include "matrix_file.hpp"

namespace bench {

template <std::invocable Work>
double median_seconds(const Work& work, std::size_t repeats) {
  std::vector<double> times(repeats);
  for (double& time : times) {
    const auto start = std::chrono::steady_clock::now();
    work();
    time = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }
  std::sort(times.begin(), times.end());
  return times[repeats / 2];
}

/// The most resident memory so far, on Linux. getrusage would count the parent's too.
inline double peak_megabytes() {
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;) {
    if (double kibibytes = 0; word == "VmHWM:" && status >> kibibytes) return kibibytes * 1024e-6;
  }
  throw std::runtime_error("this system does not report peak memory");
}

/// Prints a line of JSON for harness.py.
inline void report(std::string_view name, double value) {
  std::cout << "{\"" << name << "\": " << std::to_string(value) << '}' << std::endl;
}

/// The default options, with the problem's bounds.
inline condflow::Options problem_options(const std::filesystem::path& folder,
                                         Eigen::Index parameters) {
  const Eigen::MatrixXd ends = MatrixFile(folder / "bounds.bin").read();
  return {.bounds = std::vector(static_cast<std::size_t>(parameters),
                                condflow::Bounds{ends(0), ends(1)})};
}

}  // namespace bench
