// The learnt law of a block given its inputs, as a value. It knows no prior and no observed table.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "condflow/layers/mixture.hpp"
#include "condflow/likelihood/block_coding.hpp"
#include "condflow/likelihood/region.hpp"
#include "condflow/likelihood/row_steps.hpp"
#include "condflow/verdict.hpp"

namespace condflow::detail {

/// What simulations that a likelihood had not learnt from showed of it, for a table like its own.
struct Audit {
  /// The worst mean's squared error in posterior sd, from the simulations' noise, and beyond it.
  double noise = 0;
  double bias = 0;
  double values = 1;  ///< In that table. Both grow with a larger one.
  std::vector<std::string> worst{};
  std::vector<Warning> warnings{};
};

struct Likelihood {
  BlockCoding coding;
  RowLikelihood members;
  VectorXd typical;  ///< The medians of the parameters' inputs.
  Region region;     ///< Of the parameters at which it was learnt, in their chart.
  Index runs = 0;    ///< That it was learnt from.
  Audit audit{};
  std::vector<RowSteps> steps{};  ///< Behind each member, or none.

  [[nodiscard]] bool has_steps() const {
    return std::any_of(steps.begin(), steps.end(),
                       [](const RowSteps& own) { return !own.empty(); });
  }
  [[nodiscard]] const RowSteps& steps_of(Index member) const {
    static const RowSteps none;
    return steps.empty() ? none : at(steps, member);
  }
};

}  // namespace condflow::detail
