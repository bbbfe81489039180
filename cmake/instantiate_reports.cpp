// The one translation unit that holds the text, the JSON and the pages.
#include "condflow/report/implementation.hpp"
