#pragma once

#include "condflow/detail/unicode.hpp"

namespace condflow::cli {

using detail::append_utf8;
using detail::decode;
using detail::decode_utf8;
using detail::in_quotes;
using detail::lower_case;
using detail::tidy;

}  // namespace condflow::cli
