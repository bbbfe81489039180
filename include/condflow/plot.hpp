#pragma once

// Figures as SVG. The rest of the library does not need this header.

#include "condflow/plot/calibration.hpp"
#include "condflow/plot/corner.hpp"
#include "condflow/plot/figure.hpp"
#include "condflow/plot/inference.hpp"
#include "condflow/plot/learning_curve.hpp"
