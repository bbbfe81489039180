#pragma once

// Marks a definition that is not a template and is slow to compile. It is inline, unless the
// program defines CONDFLOW_EXTERN_TEMPLATES: then only instantiate_inference.hpp or
// report/implementation.hpp compiles it.
#ifdef CONDFLOW_EXTERN_TEMPLATES
#define CONDFLOW_INLINE
#else
#define CONDFLOW_INLINE inline
#endif
