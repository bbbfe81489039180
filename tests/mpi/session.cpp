// Keeps MPI running while the tests do.
#include <mpi.h>

#include "support/catch.hpp"

namespace {

struct MpiSession : Catch::TestEventListenerBase {
  using Catch::TestEventListenerBase::TestEventListenerBase;

  void testRunStarting(const Catch::TestRunInfo& /*run*/) override {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  }

  void testRunEnded(const Catch::TestRunStats& /*run*/) override { MPI_Finalize(); }
};

}  // namespace

CATCH_REGISTER_LISTENER(MpiSession)
