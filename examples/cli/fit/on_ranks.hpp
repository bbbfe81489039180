#pragma once

#include "condflow/detail/team.hpp"
#include "condflow/infer.hpp"

#ifdef CONDFLOW_WITH_MPI
#include "condflow/mpi.hpp"
#endif

// The library's calls for one process, or their twins in condflow::mpi under a launcher.

namespace condflow::cli {

template <class Model, class... Arguments>
Model fit_on_ranks([[maybe_unused]] const detail::Team& team, const Arguments&... arguments) {
#ifdef CONDFLOW_WITH_MPI
  if (team.size() > 1) return mpi::fit<Model>(MPI_COMM_WORLD, arguments...);
#endif
  return Model::fit(arguments...);
}

inline void update_on_ranks([[maybe_unused]] const detail::Team& team,
                            ConditionalFlow<double>& flow, const Simulations& rows,
                            const Options& options) {
#ifdef CONDFLOW_WITH_MPI
  if (team.size() > 1) return mpi::update(MPI_COMM_WORLD, flow, rows.x, rows.y, options);
#endif
  flow.update(rows.x, rows.y, options);
}

template <class... Arguments>
auto infer_on_ranks([[maybe_unused]] const detail::Team& team, const Arguments&... arguments) {
#ifdef CONDFLOW_WITH_MPI
  if (team.size() > 1) return mpi::infer(MPI_COMM_WORLD, arguments...);
#endif
  return infer(arguments...);
}

}  // namespace condflow::cli
