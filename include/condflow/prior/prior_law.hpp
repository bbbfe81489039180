#pragma once

#include <cstdint>
#include <vector>

#include "condflow/detail/streams.hpp"
#include "condflow/detail/types.hpp"
#include "condflow/rng.hpp"

namespace condflow::detail {

/// The joint law behind a `Prior`. Its members are called from many threads at once.
struct PriorLaw {
  virtual ~PriorLaw() = default;

  [[nodiscard]] virtual VectorXd draw(Rng& rng) const = 0;

  /// Given at least one row, and only rows that lie in the prior's `Support`.
  [[nodiscard]] virtual VectorXd log_density(const MatrixXd& rows_inside_bounds) const = 0;

  /// The columns that are functions of the others. `log_density` does not read them.
  [[nodiscard]] virtual std::vector<Index> derived() const { return {}; }
  /// Fills those columns in.
  virtual void derive(MatrixXd& /*x*/) const {}

  /// At least one draw. Each has its own stream, so a larger count extends the same rows.
  [[nodiscard]] virtual MatrixXd sample(Index count, std::uint64_t seed) const {
    MatrixXd draws;
    for (Index i = 0; i < count; ++i) {
      Rng rng(seed, streams::prior_draws + static_cast<std::uint64_t>(i));
      const VectorXd x = draw(rng);
      if (i == 0) draws.resize(count, x.size());
      draws.row(i) = x;
    }
    return draws;
  }
};

}  // namespace condflow::detail
