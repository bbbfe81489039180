// The mixture layer: each column's law, given the inputs and the columns before it.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/product.hpp"
#include "condflow/layers/gated_network.hpp"
#include "condflow/layers/mixture_head.hpp"
#include "condflow/layers/warp.hpp"
#include "condflow/options.hpp"

namespace condflow::detail {

/// In a column of the layer this marks a value that was not looked at. NaN and +∞ are outcomes.
inline constexpr double gap_mark = -infinity;

/// What a network sees of its inputs, in standard deviations. It has learnt little further out.
inline constexpr double feature_reach = 12;

/// Turns inputs into features: warps of them, uncorrelated. An input may have several warps.
struct MixtureInputs {
  ColumnWarps warps;
  MatrixXd whitening;  ///< A row for each warp, then one of offsets.

  [[nodiscard]] Index size() const { return whitening.cols(); }

  [[nodiscard]] MatrixXd features(const MatrixXd& inputs) const {
    constexpr double far_out = 1e6;  // keeps sums finite
    return product(side_by_side(warps.forward(inputs, far_out), constants(inputs.rows(), 1)),
                   whitening);
  }

  /// The derivatives by the inputs, from those by the features.
  [[nodiscard]] MatrixXd pulled_back(const MatrixXd& inputs, const MatrixXd& by_features) const {
    const MatrixXd by_warps = product_with_transpose(by_features, whitening);
    MatrixXd by_inputs = zeros(inputs.rows(), inputs.cols());
    for (Index j = 0; j < warps.size(); ++j) {
      const Warp& warp = at(warps.warps, j);
      const Index k = at(warps.columns, j);
      for (Index i = 0; i < inputs.rows(); ++i) {
        const double width =
            warp.width + (warp.logarithmic ? std::abs(inputs(i, k) - warp.centre) : 0);
        by_inputs(i, k) += by_warps(i, j) / (width * warp.sd);
      }
    }
    return by_inputs;
  }
};

/// The numbers by which a row's outcome is known to a `MixtureHead`.
struct Seen {
  enum Column : std::uint8_t { kind, low, high, lower, upper, size };
};

/// One column. Its atoms are values with a probability of their own. The rest is a mixture in
///
///     t = (warp(y) − regression on the features) / unit
///
/// which is taken in double, so that the network need only be exact beside the noise.
struct MixtureColumn {
  Index column = 0;
  std::vector<double> atoms{};
  Index components = 0;  ///< 0: there are only atoms.
  double spacing = 0;    ///< Of the rest, if that lies on a lattice.
  double origin = 0;     ///< One of that lattice's values.
  /// The rest has no density beyond these. On a lattice they are values, and take the mass beyond.
  Bounds edges{};
  bool gaps = false;  ///< Whether later columns are told of its gaps.
  Warp warp{};
  VectorXd regression{};  ///< A slope for each feature before it, then the intercept.
  double unit = 1;
  Index states = 0;  ///< For a series: the network's last inputs, which it hands to the next step.
  Index slots = 1;   ///< As in `SeriesState`. With several, the last input is a row's slot.
  GatedNetwork<> network{};

  [[nodiscard]] MixtureLayout layout() const { return {std::ssize(atoms), components, states}; }
  [[nodiscard]] Index given() const { return regression.size() - 1; }
  /// Whether some value has a probability, and so a cell of N(0, 1).
  [[nodiscard]] bool has_cells() const { return spacing > 0 || !atoms.empty(); }
  [[nodiscard]] bool cut() const {
    return spacing == 0 && (std::isfinite(edges.lower) || std::isfinite(edges.upper));
  }

  template <std::floating_point T>
  [[nodiscard]] MixtureHead<T> head() const {
    return {layout(), spacing > 0, cut()};
  }

  /// As `Outcome::kind`. A value that the column cannot take counts as a gap.
  [[nodiscard]] Index kind_of(double y) const {
    for (Index a = 0; a < std::ssize(atoms); ++a) {
      if (y == at(atoms, a) || (std::isnan(y) && std::isnan(at(atoms, a)))) return a;
    }
    return components > 0 && std::isfinite(y) ? std::ssize(atoms) : -1;
  }

  [[nodiscard]] bool in_rest(double y) const { return kind_of(y) == std::ssize(atoms); }

  /// Whether it has no probability at all.
  [[nodiscard]] bool impossible(double y) const {
    return y != gap_mark &&
           (kind_of(y) < 0 || (in_rest(y) && (y < edges.lower || y > edges.upper)));
  }

  /// Later columns see the value of the rest, and a switch for each atom and for a gap.
  [[nodiscard]] Index feature_count() const {
    return std::ssize(atoms) + (components > 0 ? 1 : -1) + (gaps ? 1 : 0);
  }

  void write_features(const MatrixXd& y, Slice<double> out) const {
    const Index first_atom = components > 0 ? 0 : 1;
    for (Index i = 0; i < y.rows(); ++i) {
      const Index kind = kind_of(y(i, column));
      Index j = 0;
      if (components > 0) out(i, j++) = kind == std::ssize(atoms) ? warped(y(i, column)) : 0;
      for (Index a = first_atom; a < std::ssize(atoms); ++a) out(i, j++) = kind == a ? 1 : 0;
      if (gaps) out(i, j) = kind < 0 ? 1 : 0;
    }
  }

  [[nodiscard]] double warped(double y) const {
    return std::clamp(warp.forward(y), -far_end, far_end);
  }

  /// The value of the rest that is warped to v, or whose cell holds v.
  [[nodiscard]] double value_at(double v) const {
    double y = warp.inverse(v);
    if (spacing > 0) y = origin + spacing * std::round((y - origin) / spacing);
    return std::clamp(y, edges.lower, edges.upper);
  }

  /// The regression's value for each row of the layer's features.
  [[nodiscard]] VectorXd prediction(const MatrixXd& features) const {
    VectorXd sums = constants(features.rows(), regression(given()));
    for (Index j = 0; j < given(); ++j)
      add_scaled(cells(sums), regression(j), column_of(features, j));
    return sums;
  }

  /// A row of `Seen` for each row of y.
  [[nodiscard]] MatrixXd targets(const MatrixXd& y, const VectorXd& predicted) const {
    MatrixXd out(y.rows(), Index{Seen::size});
    const double lowest_warped = warp.forward(edges.lower);
    const double highest_warped = warp.forward(edges.upper);
    for (Index i = 0; i < y.rows(); ++i) {
      const auto t = [&](double v) {
        return std::clamp((v - predicted(i)) / unit, -far_end, far_end);
      };
      const Index kind = kind_of(y(i, column));
      out(i, Seen::kind) = real(kind);
      out(i, Seen::lower) = t(lowest_warped);
      out(i, Seen::upper) = t(highest_warped);
      out(i, Seen::low) = out(i, Seen::high) = 0;
      if (kind != std::ssize(atoms)) continue;
      const double value = std::clamp(y(i, column), edges.lower, edges.upper);
      out(i, Seen::low) = out(i, Seen::high) = t(warp.forward(value - 0.5 * spacing));
      if (spacing == 0) continue;
      if (value == edges.lower) out(i, Seen::low) = -far_end;
      out(i, Seen::high) = value == edges.upper ? far_end : t(warp.forward(value + 0.5 * spacing));
    }
    return out;
  }

  /// log(dt/dy) for a value that has a density, and else 0.
  [[nodiscard]] double log_slope(double y) const {
    return spacing == 0 && in_rest(y) ? warp.log_slope(warped(y)) - std::log(unit) : 0;
  }
};

struct MixtureLayer {
  MixtureInputs inputs;
  std::vector<MixtureColumn> columns;  ///< In the order of their laws. None turns the layer off.

  [[nodiscard]] bool empty() const { return columns.empty(); }

  /// Of the inputs, then of each column but the last.
  [[nodiscard]] Index feature_count() const {
    Index count = inputs.size();
    for (std::size_t k = 0; k + 1 < columns.size(); ++k) count += columns[k].feature_count();
    return count;
  }

  [[nodiscard]] MatrixXd features(const MatrixXd& given, const MatrixXd& y) const {
    MatrixXd all(y.rows(), feature_count());
    copy_cells(inputs.features(given), columns_of(all, 0, inputs.size()));
    Index first = inputs.size();
    for (std::size_t k = 0; k + 1 < columns.size(); ++k) {
      columns[k].write_features(y, columns_of(all, first, columns[k].feature_count()));
      first += columns[k].feature_count();
    }
    return all;
  }
};

/// The law of one row of data given the parameters: the mean of its members' log-densities. They
/// learn apart, so their differences tell how well it is known.
using RowLikelihood = std::vector<MixtureLayer>;

template <std::floating_point T>
Tile<T> within_reach(const Tile<T>& feature) {
  return feature.min(T(feature_reach)).max(T(-feature_reach));
}

}  // namespace condflow::detail
