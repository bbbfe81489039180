// How a likelihood reads a block: all that it must remember of the columns that it was learnt for.
#pragma once

#include <string>
#include <vector>

#include "condflow/likelihood/tie.hpp"
#include "condflow/options.hpp"
#include "condflow/study/design.hpp"

namespace condflow::detail {

struct DataColumn {
  std::string name;
  std::vector<std::string> words{};
  bool blank_is_outcome = false;  ///< Otherwise a blank is a gap.
  double blank_share = 1;         ///< Of such blanks, among the values that the prior gave.
  bool gaps = false;              ///< Whether the likelihood was taught any.
  double middle = 0;              ///< Stands in for the past before a series begins.
  Bounds reach{};                 ///< A series is followed until it leaves this.
  Tie tie{};                      ///< Only in trials.
};

struct Lag {
  Index column = 0;
  Index steps = 1;

  bool operator==(const Lag&) const = default;
};

struct BlockCoding {
  std::vector<DataColumn> data;
  /// Those at which it was simulated: a row for each trial, or for each step of each series.
  NamedColumns conditions;
  bool series = false;
  Index steps = 1;  ///< Of the longest series.
  /// Values from further back than the last few steps, that were found to matter.
  std::vector<Lag> lags{};
};

/// A series is followed for as far again beyond each end of its observed range.
inline BlockCoding coding_for(const Design& design) {
  BlockCoding coding{{}, design.conditions, design.series, design.steps()};
  for (Index k = 0; k < design.data.size(); ++k) {
    DataColumn& column =
        coding.data.emplace_back(DataColumn{at(design.data.names, k), at(design.data.words, k)});
    const SortedValues seen(column_of(design.data.values, k));
    column.gaps = seen.size() < design.rows();
    if (seen.size() == 0) continue;
    const double low = seen.lowest();
    const double high = seen.highest();
    const double range = high > low ? high - low : 1 + std::abs(high);
    column.middle = seen.quantile(0.5);
    column.reach = {low - range, high + range};
  }
  return coding;
}

/// Numbers as they are, and words as a switch for each but the first.
inline MatrixXd with_switches(const MatrixXd& values,
                              const std::vector<std::vector<std::string>>& words) {
  MatrixXd inputs(values.rows(), 0);
  for (Index k = 0; k < values.cols(); ++k) {
    const Index count = std::ssize(at(words, k));
    MatrixXd own(inputs.rows(), count > 0 ? count - 1 : 1);
    for (Index j = 0; j < own.cols(); ++j) {
      for (Index i = 0; i < own.rows(); ++i)
        own(i, j) = count == 0 ? values(i, k) : values(i, k) == real(j + 2) ? 1 : 0;
    }
    inputs = side_by_side(inputs, own);
  }
  return inputs;
}

/// Observed rows as a likelihood takes them.
struct ObservedRows {
  MatrixXd inputs;  ///< Those that follow the parameters'.
  MatrixXd y;
  /// Each row's place in its series, or none for trials. The rows of a series are together.
  std::vector<Index> steps{};

  [[nodiscard]] ObservedRows subset(const std::vector<Index>& rows) const {
    ObservedRows part{picked(inputs, rows), picked(y, rows)};
    for (const Index row : rows) {
      if (!steps.empty()) part.steps.push_back(at(steps, row));
    }
    return part;
  }
};

}  // namespace condflow::detail
