#pragma once

#include <functional>

#include "condflow/detail/team.hpp"

namespace condflow::cli {

/// A command. It returns its exit status, the same on every rank.
using TeamWork = std::function<int(const detail::Team&)>;

/// Runs `work` in this process alone, and turns an exception into a message and a status.
int run_alone(const TeamWork& work);

/// The same on all the ranks that an MPI launcher started, if one did. Only rank 0 prints.
int run_on_all_ranks(const TeamWork& work);

}  // namespace condflow::cli
