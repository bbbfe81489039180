// The one translation unit that holds the fitting code of the bundled programs and tests.
#include "condflow/instantiate.hpp"
