#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/fit/flow_methods.hpp"

namespace condflow::detail {

/// One column as the likelihood sees it. A density would pile up without end on tied values, so
/// they are blurred by Gaussian noise that is too small to mix them with their neighbours.
struct ViewedColumn {
  Index column = 0;
  bool count = false;  ///< A square root then evens out the noise.
  double spacing = 0;  ///< Of a column on a lattice, whose every value is blurred.
  double atom = 0;     ///< Otherwise, the one value that is blurred,
  double blur = 0;     ///< by this much.

  [[nodiscard]] bool blurred() const { return spacing > 0 || blur > 0; }

  /// The value, moved by `noise` standard deviations of its blur.
  [[nodiscard]] double seen(double y, double noise) const {
    constexpr double blur_in_spacings = 0.35;
    if (!count) return y + noise * (blur_in_spacings * spacing + (y == atom ? blur : 0));
    const auto root = [](double k) { return std::sqrt(std::max(k + 0.375, 0.0)); };  // Anscombe's
    return root(y) + noise * blur_in_spacings * (root(y + spacing) - root(y));
  }
};

/// What the likelihood is a density of: some columns of the data, or of the direct flow's estimate
/// of the parameters, which sums up wide data.
struct DataView {
  bool of_estimate = false;
  std::vector<ViewedColumn> columns;

  [[nodiscard]] Index size() const { return std::ssize(columns); }

  [[nodiscard]] bool blurred() const {
    return std::any_of(columns.begin(), columns.end(),
                       [](const ViewedColumn& column) { return column.blurred(); });
  }

  /// Rows to learn from. `source` is the data, or the estimates.
  [[nodiscard]] MatrixXd with_noise(const MatrixXd& source, Rng& rng) const {
    return seen(source, [&](Index /*column*/) { return rng.normal(); });
  }

  /// Rows whose mean log-density stands for that of the observations, over all their blur. Each is
  /// moved one standard deviation both ways, which is exact for a Gaussian.
  [[nodiscard]] MatrixXd probes(const MatrixXd& source) const {
    const auto moved = [&](double side) {
      return seen(source, [side](Index k) { return k % 2 == 0 ? side : -side; });
    };
    return blurred() ? stacked(moved(1), moved(-1)) : moved(0);
  }

 private:
  template <std::invocable<Index> Noise>
  [[nodiscard]] MatrixXd seen(const MatrixXd& source, const Noise& noise) const {
    MatrixXd result(source.rows(), size());
    for (Index k = 0; k < size(); ++k) {
      const ViewedColumn& viewed = at(columns, k);
      for (Index i = 0; i < source.rows(); ++i) {
        result(i, k) = viewed.seen(source(i, viewed.column), noise(k));
      }
    }
    return result;
  }
};

}  // namespace condflow::detail
