#pragma once

// The tests use CHECK alone: a rank that left a test early would keep the others waiting.

#include <array>
#include <cstdint>
#include <string>

#include "condflow/mpi.hpp"

namespace ranks {

inline condflow::detail::MpiTeam world() { return condflow::detail::MpiTeam(MPI_COMM_WORLD); }

inline bool is_last() { return world().rank() == world().size() - 1; }

inline bool same_on_all(const std::string& bytes) {
  std::string first = bytes;
  world().broadcast(first, 0);
  return bytes == first;
}

enum class Split : std::uint8_t { even, uneven, first_empty, last_has_all };

inline constexpr std::array splits{Split::even, Split::uneven, Split::first_empty,
                                   Split::last_has_all};

/// This rank's part of the rows. One rank alone has them all.
template <class Matrix>
Matrix own_rows(const Matrix& all, Split split = Split::even) {
  const Eigen::Index size = world().size();
  const Eigen::Index n = all.rows();
  const auto start = [&](Eigen::Index rank) -> Eigen::Index {
    if (rank == size) return n;
    if (rank == 0 || split == Split::last_has_all) return 0;
    if (split == Split::first_empty) return n * (rank - 1) / (size - 1);
    return split == Split::even ? n * rank / size : 3 + (rank - 1) * n / 5;
  };
  return all.middleRows(start(world().rank()), start(world().rank() + 1) - start(world().rank()));
}

/// The posterior of the first parameter has two modes, which only the transport steps can shape.
inline std::array<double, 2> prior(condflow::Rng& rng) { return {rng.normal(), rng.normal()}; }

inline std::array<double, 2> simulator(const Eigen::VectorXd& x, condflow::Rng& rng) {
  return {rng.normal(x[0] * x[0], 0.3), rng.normal(x[1] * x[1] * x[1], 0.5)};
}

inline condflow::Simulations whole_table(Eigen::Index rows, std::uint64_t seed) {
  return condflow::simulate(prior, simulator, rows, seed);
}

}  // namespace ranks
