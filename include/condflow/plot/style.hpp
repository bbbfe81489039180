#pragma once

#include <cstdint>
#include <string>

namespace condflow::plot {

/// A colour as 0xRRGGBB.
struct Colour {
  std::uint32_t rgb = 0;
};

// Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
inline constexpr Colour blue{0x0072b2};
inline constexpr Colour orange{0xe69f00};
inline constexpr Colour green{0x009e73};
inline constexpr Colour red{0xd55e00};
inline constexpr Colour purple{0xcc79a7};
inline constexpr Colour grey{0x8c8c8c};
inline constexpr Colour black{0x1a1a1a};

enum class Marker : std::uint8_t { circle, triangle };

/// How something is drawn.
struct Style {
  Colour colour = blue;
  /// Its entry in the figure's legend. Empty: none. Equal labels share an entry.
  std::string label{};
  /// A line's width or a marker's diameter, in pixels. 0: the usual one.
  double size = 0;
  double opacity = 1;
  bool dashed = false;
  Marker marker = Marker::circle;
};

}  // namespace condflow::plot
