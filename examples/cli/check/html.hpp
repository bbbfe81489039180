#pragma once

#include "condflow/report/html.hpp"

namespace condflow::cli {
namespace html = detail::reports::html;
}  // namespace condflow::cli
