// A released path. The header is now in two_way/.
#pragma once

#include "condflow/two_way/draws.hpp"
