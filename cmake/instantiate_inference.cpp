// The one translation unit that holds their priors, two-way models and `infer`.
#include "condflow/instantiate_inference.hpp"
