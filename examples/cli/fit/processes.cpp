#include "fit/processes.hpp"

#include <cstdlib>
#include <exception>
#include <iostream>
#include <new>
#include <string>

#include "console.hpp"

#ifdef CONDFLOW_WITH_MPI
#include "condflow/mpi.hpp"
#endif

namespace condflow::cli {
namespace {

int report_failure(const std::exception& error) {
  const bool memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
  std::cerr << std::string("error: ") + (memory ? "there is not enough memory" : error.what()) +
                   "\n";
  return dynamic_cast<const UsageError*>(&error) != nullptr ? exit_wrong_usage : exit_bad_input;
}

/// Starting MPI without a launcher is slow, and on some clusters it fails.
bool started_by_launcher() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"}) {
    if (std::getenv(name) != nullptr) return true;
  }
  return false;
}

#ifdef CONDFLOW_WITH_MPI
int run_launched(const TeamWork& work) {
  int threading = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &threading);
  const detail::MpiTeam team(MPI_COMM_WORLD);
  if (team.rank() != 0) {
    std::cout.setstate(std::ios::failbit);
    std::cerr.setstate(std::ios::failbit);
  }
  int status = exit_done;
  try {
    status = work(team);
  } catch (const Error& error) {  // Thrown on every rank.
    status = report_failure(error);
  } catch (const std::exception& error) {  // Thrown on this one, while the others wait for it.
    std::cerr.clear();
    MPI_Abort(MPI_COMM_WORLD, report_failure(error));
  }
  // The launcher kills all ranks when one fails, so none may leave before rank 0 has printed.
  MPI_Barrier(MPI_COMM_WORLD);
  MPI_Finalize();
  return status;
}
#else
int run_launched(const TeamWork& work) {
  warn("This condflow was built without -DCONDFLOW_MPI=ON, so each process fits by itself.");
  return run_alone(work);
}
#endif

}  // namespace

int run_alone(const TeamWork& work) {
  try {
    return work(detail::Team());
  } catch (const std::exception& error) {
    return report_failure(error);
  }
}

int run_on_all_ranks(const TeamWork& work) {
  return started_by_launcher() ? run_launched(work) : run_alone(work);
}

}  // namespace condflow::cli
