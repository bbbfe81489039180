// The learnt law of a block given its inputs, as a value. It knows no prior and no observed table.
#pragma once

#include "condflow/layers/mixture.hpp"
#include "condflow/likelihood/block_coding.hpp"
#include "condflow/likelihood/region.hpp"

namespace condflow::detail {

struct Likelihood {
  BlockCoding coding;
  RowLikelihood members;
  VectorXd typical;   ///< The medians of the parameters' inputs.
  Region region;      ///< Of the parameters at which it was learnt, in their chart.
  Index runs = 0;     ///< That it was learnt from,
  double values = 0;  ///< and the values in those.
  /// If any: a likelihood of another shape that fitted the runs as well, from this share of them.
  RowLikelihood rival{};
  double rivals_share = 1;
};

}  // namespace condflow::detail
