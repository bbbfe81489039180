#pragma once

#include "condflow/report/text.hpp"
#include "table/names.hpp"

namespace condflow::cli {

using detail::reports::aligned_text;

}  // namespace condflow::cli
