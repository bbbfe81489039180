#pragma once

// Checks of whether a posterior can be trusted.

#include "condflow/diagnostics/diagnose.hpp"
#include "condflow/diagnostics/observation.hpp"
#include "condflow/diagnostics/trials.hpp"
