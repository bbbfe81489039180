#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "condflow/detail/matrices.hpp"

namespace condflow::detail {

/// Which particle each one was copied from, at each resampling. Relatives that the moves have not
/// parted, as in a mode that they cannot leave, lie to one side of the mean together.
class Genealogy {
 public:
  void add(std::vector<Index> parents) { generations_.push_back(std::move(parents)); }

  /// The variance of a column's mean over that of independent points, for the worst column. It sums
  /// the offsets within each family (Chan and Lai 2013), and takes off the noise of that estimate.
  [[nodiscard]] double inflation(const MatrixXd& points) const {
    const std::vector<Index> family = founders(points.rows());
    const double crowding = crowding_of(family);
    double worst = 1;
    for (Index k = 0; k < points.cols(); ++k) {
      const VectorXd offsets = points.col(k).array() - points.col(k).mean();
      const double ratio = family_sums(family, offsets).squaredNorm() / offsets.squaredNorm();
      if (std::isfinite(ratio)) worst = std::max(worst, ratio / (1 + std::sqrt(2 * crowding)));
    }
    return worst;
  }

 private:
  static VectorXd family_sums(const std::vector<Index>& family, const VectorXd& values) {
    VectorXd sums = constants(*std::max_element(family.begin(), family.end()) + 1, 0);
    for (Index i = 0; i < values.size(); ++i) sums(at(family, i)) += values(i);
    return sums;
  }

  /// The chance that two particles are of one family.
  static double crowding_of(const std::vector<Index>& family) {
    const Index count = std::ssize(family);
    return family_sums(family, constants(count, 1 / real(count))).squaredNorm();
  }

  /// Each particle's ancestor, as far back as there are families enough to tell a variance.
  [[nodiscard]] std::vector<Index> founders(Index particles) const {
    constexpr double fewest_families = 16;
    std::vector<Index> family = index_range(0, particles);
    for (auto parents = generations_.rbegin(); parents != generations_.rend(); ++parents) {
      std::vector<Index> earlier = family;
      for (Index& ancestor : earlier) ancestor = at(*parents, ancestor);
      if (crowding_of(earlier) * fewest_families > 1) break;
      family = std::move(earlier);
    }
    return family;
  }

  std::vector<std::vector<Index>> generations_;
};

}  // namespace condflow::detail
