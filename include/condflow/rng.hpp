#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

namespace condflow {

/// A small random engine (SplitMix64) that also drives the distributions of <random>.
/// Each (seed, stream) pair starts an independent sequence, the same on every platform.
class Rng {
 public:
  using result_type = std::uint64_t;

  explicit constexpr Rng(std::uint64_t seed, std::uint64_t stream = 0)
      : state_(mix(mix(seed + increment) ^ std::rotl(mix(stream - increment), 17))) {}

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return ~result_type{0}; }
  constexpr result_type operator()() { return mix(state_ += increment); }

  /// Uniform on the open interval (lower, upper).
  double uniform(double lower = 0, double upper = 1) {
    return lower + (upper - lower) * (static_cast<double>((*this)() >> 12U) + 0.5) * 0x1p-52;
  }

  double normal(double mean = 0, double sd = 1) {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return mean + sd * radius * std::cos(2 * std::numbers::pi * uniform());
  }

 private:
  static constexpr std::uint64_t increment = 0x9e3779b97f4a7c15U;

  static constexpr std::uint64_t mix(std::uint64_t z) {
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31U);
  }

  std::uint64_t state_;
};

}  // namespace condflow
