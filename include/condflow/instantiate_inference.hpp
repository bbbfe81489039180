#pragma once

// What condflow/instantiate.hpp does for flows, this does for priors, two-way models and `infer`.
// Include each of the two in exactly one translation unit.

#include "condflow/infer/implementation.hpp"
#include "condflow/prior/implementation.hpp"
#include "condflow/two_way/implementation.hpp"

template class condflow::TwoWayModel<float>;
template class condflow::TwoWayModel<double>;
