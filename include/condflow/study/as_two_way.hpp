// The likelihood that a study of trials has learnt, as a two-way model that can be saved and asked
// again. Its direct flow only gives the sampler a start.
#pragma once

#include <memory>
#include <vector>

#include "condflow/study/table.hpp"
#include "condflow/study/zoom.hpp"
#include "condflow/two_way/fit_two_way.hpp"

namespace condflow::detail {

/// `x`, `y` and the observed `rows` are of its simulations, in a random order. The model's data
/// columns are the measured ones, then the conditions.
inline std::shared_ptr<const TwoWayParts> as_two_way(const FlowMethods& methods, const Prior& prior,
                                                     const StudyTable& table,
                                                     const StudyLikelihood& likelihood,
                                                     const MatrixXd& x, const MatrixXd& y,
                                                     const std::vector<Index>& rows,
                                                     std::uint64_t seed) {
  constexpr Index most_rows = 2000;
  const Index count = std::min(most_rows, x.rows());
  MatrixXd data = side_by_side(
      first_rows(y, count), picked(table.conditions.values, {rows.begin(), rows.begin() + count}));
  for (double& value : cells(data)) value = std::isfinite(value) ? value : 0;

  Options options{.seed = seed,
                  .data_names = table.data.names,
                  .layers = {.kernel = false, .network = false},
                  .max_steps = 0};
  options.data_names.insert(options.data_names.end(), table.conditions.names.begin(),
                            table.conditions.names.end());
  options.conditions = table.conditions.names;
  options.data_labels = table.data.words;
  options.data_labels.insert(options.data_labels.end(), table.conditions.words.begin(),
                             table.conditions.words.end());
  TwoWayPlan plan{.thorough = false, .proposed = true, .coding = DataCoding{}};
  plan.row_model = RowModel{likelihood.members, likelihood.typical};
  const Team alone;
  TwoWayParts parts =
      TwoWayFit(methods, alone, prior, first_rows(x, count), data, options, std::move(plan))
          .parts();
  parts.info.rows = parts.report.rows = x.rows();
  return std::make_shared<const TwoWayParts>(std::move(parts));
}

}  // namespace condflow::detail
