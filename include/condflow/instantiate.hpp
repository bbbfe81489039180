#pragma once

// For a large program: define CONDFLOW_EXTERN_TEMPLATES for all its translation units, and include
// this header in exactly one. The fitting code is then compiled only there.

#include "condflow/fit/flow_methods_for.hpp"
#include "condflow/implementation.hpp"

template class condflow::ConditionalFlow<float>;
template class condflow::ConditionalFlow<double>;
template const condflow::detail::FlowMethods&
condflow::detail::flow_methods<condflow::GaussianFeature>();
