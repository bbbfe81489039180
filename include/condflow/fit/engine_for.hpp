// A released path. The header is now flow_methods_for.hpp.
#pragma once

#include "condflow/fit/flow_methods_for.hpp"
