#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstdint>
#include <cstring>
#include <limits>
#include <numbers>
#include <type_traits>
#include <utility>
#include <vector>

#include "condflow/detail/polynomial.hpp"
#include "condflow/detail/types.hpp"

/// Inlines all of a kernel at any optimisation level, to keep its tiles in registers. Only for gcc,
/// and not under the sanitizers, where it would take minutes.
#if defined(__GNUC__) && !defined(__clang__) && defined(__OPTIMIZE__) && \
    !defined(__SANITIZE_ADDRESS__)
#define CONDFLOW_KERNEL [[gnu::flatten]]
#else
#define CONDFLOW_KERNEL
#endif

namespace condflow::detail {

/// Eigen's portable SIMD registers, which are also what its users write vectorised functors with.
namespace simd = Eigen::internal;

template <std::floating_point T>
inline constexpr Index packet_size = simd::packet_traits<T>::size;

/// A whole tile is aligned for the widest register of any instruction set.
constexpr std::size_t tile_alignment(std::size_t bytes, std::size_t packet_bytes) {
  constexpr std::size_t widest_register = 64;
  return bytes == 2 * widest_register ? widest_register : packet_bytes;
}

/// The kernels work on this many rows at once: enough registers to hide the latency of arithmetic.
template <std::floating_point T>
inline constexpr Index lanes = 128 / sizeof(T);

/// 2ˣ for |x| ≤ ½ to the precision of T, highest power first: 1 + x q(x), where q meets the exact
/// quotient at Chebyshev's nodes.
template <std::floating_point T>
inline constexpr std::array power_of_two_series{7.070977870963957e-09,
                                                1.0205905413768813e-07,
                                                1.3215451633199157e-06,
                                                1.5252672924850722e-05,
                                                0.00015403530424776564,
                                                0.0013333558200794592,
                                                0.009618129107618665,
                                                0.05550410866465167,
                                                0.24022650695910075,
                                                0.6931471805599462,
                                                1.0};

template <>
inline constexpr std::array power_of_two_series<float>{0.001338130254505152, 0.009666368515395013,
                                                       0.05550381013781967,  0.2402234903802024,
                                                       0.6931471805599483,   1.0};

/// One number for each of those rows, or for as many as fit in the listed packets. Unlike an Eigen
/// array it evaluates each operation at once, so a new formula costs no new types.
template <std::floating_point T,
          class Packets = decltype(std::make_index_sequence<lanes<T> / packet_size<T>>()),
          Index Width = packet_size<T>>
class Tile;

/// The compiled library and a program may have different instruction sets. So `Width` tells their
/// symbols apart, and what holds a whole tile has one layout in both.
template <std::floating_point T, std::size_t... P, Index Width>
class alignas(tile_alignment(sizeof...(P) * Width * sizeof(T),
                             Width * sizeof(T))) Tile<T, std::index_sequence<P...>, Width> {
  using Packet = typename simd::packet_traits<T>::type;

 public:
  using Scalar = T;
  static constexpr Index size = sizeof...(P) * packet_size<T>;
  using Array = Eigen::Array<T, size, 1>;

  Tile(T value = 0)  // a number stands for all lanes
      : packets_{(void(P), simd::pset1<Packet>(value))...} {}

  static Tile load(const T* source) {
    return Tile({}, simd::ploadu<Packet>(source + P * packet_size<T>)...);
  }

  /// Reads `count` numbers. The last one pads the rest.
  static Tile load(const T* source, Index count) {
    Buffer buffer;
    return load(count == size ? source : pad(source, count, buffer));
  }

  void store(T* target) const { (simd::pstoreu(target + P * packet_size<T>, packets_[P]), ...); }

  void store(T* target, Index count) const {
    Buffer buffer;
    store(count == size ? target : buffer.data());
    if (count < size)
      std::memcpy(target, buffer.data(), static_cast<std::size_t>(count) * sizeof(T));
  }

  T operator[](Index i) const {
    T value;
    std::memcpy(&value, reinterpret_cast<const char*>(this) + i * Index{sizeof(T)}, sizeof(T));
    return value;
  }

  void set(Index i, T value) {
    std::memcpy(reinterpret_cast<char*>(this) + i * Index{sizeof(T)}, &value, sizeof(T));
  }

  [[nodiscard]] Array array() const {
    Array values;
    store(values.data());
    return values;
  }

  friend Tile operator+(const Tile& a, const Tile& b) {
    return Tile({}, simd::padd(a.packets_[P], b.packets_[P])...);
  }
  friend Tile operator-(const Tile& a, const Tile& b) {
    return Tile({}, simd::psub(a.packets_[P], b.packets_[P])...);
  }
  friend Tile operator*(const Tile& a, const Tile& b) {
    return Tile({}, simd::pmul(a.packets_[P], b.packets_[P])...);
  }
  friend Tile operator/(const Tile& a, const Tile& b) {
    return Tile({}, simd::pdiv(a.packets_[P], b.packets_[P])...);
  }
  Tile operator-() const { return Tile({}, simd::pnegate(packets_[P])...); }
  void operator+=(const Tile& b) { ((packets_[P] = simd::padd(packets_[P], b.packets_[P])), ...); }
  void operator-=(const Tile& b) { ((packets_[P] = simd::psub(packets_[P], b.packets_[P])), ...); }
  void operator*=(const Tile& b) { ((packets_[P] = simd::pmul(packets_[P], b.packets_[P])), ...); }

  /// += a b, fused where the processor can.
  void add_product(const Tile& a, const Tile& b) {
    ((packets_[P] = simd::pmadd(a.packets_[P], b.packets_[P], packets_[P])), ...);
  }

  [[nodiscard]] Tile min(const Tile& b) const {
    return Tile({}, simd::pmin(packets_[P], b.packets_[P])...);
  }
  [[nodiscard]] Tile max(const Tile& b) const {
    return Tile({}, simd::pmax(packets_[P], b.packets_[P])...);
  }
  [[nodiscard]] Tile abs() const { return Tile({}, simd::pabs(packets_[P])...); }
  [[nodiscard]] Tile square() const { return *this * *this; }
  [[nodiscard]] Tile sqrt() const { return Tile({}, simd::psqrt(packets_[P])...); }
  [[nodiscard]] Tile inverse() const { return 1 / *this; }
  [[nodiscard, gnu::noinline]] Tile log() const { return load(Array(array().log()).data()); }

  /// For exponents within ±80 in float, ±700 in double. Eigen's exp, which serves every argument,
  /// needs twice the instructions, and this is where a step spends its time.
  [[nodiscard]] Tile exp() const { return (*this * std::numbers::log2e_v<T>).exp2(); }

  [[nodiscard]] Tile exp2() const {
    const Tile whole({}, simd::print(packets_[P])...);
    return horner(power_of_two_series<T>, *this - whole) *
           Tile({}, power_of_two(whole.packets_[P])...);
  }

  [[nodiscard]] T sum() const {
    Packet total = packets_[0];
    ((total = P > 0 ? simd::padd(total, packets_[P]) : total), ...);
    return simd::predux(total);
  }

  [[nodiscard]] T largest() const {
    Packet most = packets_[0];
    ((most = simd::pmax(most, packets_[P])), ...);
    return simd::predux_max(most);
  }

 private:
  struct FromPackets {};
  Tile(FromPackets /*tag*/, auto... packets) : packets_{packets...} {}

  /// 2ⁿ for whole n. The sum puts the biased exponent in the lowest bits, and the shift in place.
  static Packet power_of_two(Packet n) {
#ifdef __GNUC__
    using Word = std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint64_t>;
    using Words [[gnu::vector_size(sizeof(Packet))]] = Word;
    constexpr int fraction_bits = std::numeric_limits<T>::digits - 1;
    constexpr T offset = (Word{1} << fraction_bits) + std::numeric_limits<T>::max_exponent - 1;
    const Packet biased = simd::padd(n, simd::pset1<Packet>(offset));
    return __builtin_bit_cast(Packet, __builtin_bit_cast(Words, biased) << fraction_bits);
#else
    return simd::pldexp(simd::pset1<Packet>(1), n);
#endif
  }

  /// Partial tiles pass through one. A tile whose own address were taken would leave the registers.
  using Buffer = std::array<T, size>;

  [[gnu::noinline]] static const T* pad(const T* source, Index count, Buffer& buffer) {
    for (Index i = 0; i < size; ++i) at(buffer, i) = source[std::min(i, count - 1)];
    return buffer.data();
  }

  Packet packets_[sizeof...(P)];  // a std::array would drop the type's attributes
};

/// A tile for each of some columns.
template <std::floating_point T>
class Tiles {
 public:
  [[gnu::noinline]] explicit Tiles(Index count) : tiles_(static_cast<std::size_t>(count)) {}

  [[nodiscard]] Index size() const { return std::ssize(tiles_); }
  Tile<T>& operator[](Index k) { return at(tiles_, k); }
  const Tile<T>& operator[](Index k) const { return at(tiles_, k); }
  void set_zero() { std::fill(tiles_.begin(), tiles_.end(), Tile<T>()); }

 private:
  std::vector<Tile<T>> tiles_;
};

/// Calls body(first, count) on consecutive tiles of rows.
template <std::floating_point T, std::invocable<Index, Index> Body>
void for_tiles(Index first, Index count, const Body& body) {
  for (Index row = first; row < first + count; row += lanes<T>) {
    body(row, std::min(lanes<T>, first + count - row));
  }
}

/// 1 in the first `count` lanes, 0 in the padding.
template <std::floating_point T>
Tile<T> live_lanes(Index count) {
  Tile<T> live = 1;
  for (Index i = count; i < lanes<T>; ++i) live.set(i, 0);
  return live;
}

}  // namespace condflow::detail
