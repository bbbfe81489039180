// The likelihood of one row as a mixture layer alone. It is sharp enough to be multiplied over
// many trials, takes conditions, and gives words, counts and blanks their probabilities.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/model/row_product.hpp"
#include "condflow/model_info.hpp"

namespace condflow::detail {

/// The data columns that are no conditions.
inline std::vector<Index> measured_columns(const ModelInfo& info) {
  return indices_where(std::ssize(info.data_names), [&](Index k) {
    return std::count(info.conditions.begin(), info.conditions.end(), k) == 0;
  });
}

/// The conditions of each row of data, as a likelihood sees them.
inline MatrixXd condition_inputs(const ModelInfo& info, const MatrixXd& y) {
  std::vector<std::vector<std::string>> words;
  for (const Index k : info.conditions)
    words.push_back(info.data_labels.empty() ? std::vector<std::string>()
                                             : at(info.data_labels, k));
  return with_switches(picked_columns(y, info.conditions), words);
}

struct RowModel {
  RowLikelihood members;  ///< None turns it off.
  VectorXd typical;       ///< Of the parameters' inputs.

  [[nodiscard]] bool empty() const { return members.empty(); }

  /// A blank is an outcome if the simulations had blanks there, and else a gap.
  [[nodiscard]] ObservedRows observed(const ModelInfo& info, const MatrixXd& trials) const {
    const std::vector<Index> measured = measured_columns(info);
    ObservedRows rows{condition_inputs(info, trials), picked_columns(trials, measured)};
    for (Index i = 0; i < trials.rows(); ++i) {
      for (const Index k : info.conditions) {
        require(!std::isnan(trials(i, k)), "row ", i + 1, " has no value for the condition '",
                at(info.data_names, k), "'");
      }
      std::string unknown;  // a gap that the later columns have not learnt to do without
      for (const MixtureColumn& column : members.front().columns) {
        double& value = rows.y(i, column.column);
        const std::string& name = at(info.data_names, at(measured, column.column));
        if (std::isnan(value) && column.kind_of(value) < 0) value = gap_mark;
        require(
            value == gap_mark || unknown.empty(), "row ", i + 1, " has no value for '", unknown,
            "', which no simulation lacked: leave the row out, or use infer, which takes any gaps");
        require(column.kind_of(value) >= 0 || value == gap_mark, "row ", i + 1,
                ": no simulation had the value ", value, " for '", name, "'");
        if (value == gap_mark && !column.gaps) unknown = name;
      }
    }
    return rows;
  }
};

}  // namespace condflow::detail
