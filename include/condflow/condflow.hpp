#pragma once

// Conditional sampling and simulation-based inference. The optional parts have their own headers:
// condflow/diagnostics.hpp, condflow/plot.hpp and condflow/mpi.hpp.

#include "condflow/conditional_flow.hpp"
#include "condflow/error.hpp"
#include "condflow/features/erf.hpp"
#include "condflow/features/gaussian.hpp"
#include "condflow/features/inverse_multiquadric.hpp"
#include "condflow/features/polynomial.hpp"
#include "condflow/rng.hpp"
#include "condflow/simulate.hpp"
