#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "console.hpp"
#include "query/aligned_text.hpp"

namespace condflow::cli {

/// Enough digits to show a spread of `deviation` about `mean`, however far that is from 0.
inline int digits_to_resolve(double mean, double deviation) {
  const double ratio = std::abs(mean) / deviation;
  return ratio > 1 ? static_cast<int>(std::min(std::log10(ratio) + 3.5, 15.0)) : 3;
}

/// A header, and then each parameter's mean, standard deviation, median and central 90% interval.
inline std::vector<Names> posterior_rows(const Eigen::MatrixXd& draws, const Names& names,
                                         const std::optional<Eigen::VectorXd>& mode) {
  std::vector<Names> rows{{"parameter", "mean", "sd", "5%", "median", "95%"}};
  if (mode) rows.front().emplace_back("mode");
  const auto last = static_cast<double>(draws.rows() - 1);
  for (Eigen::Index column = 0; column < draws.cols(); ++column) {
    Eigen::VectorXd values = draws.col(column);
    const double mean = values.mean();
    const double deviation =
        (values.array() - mean).matrix().stableNorm() / std::sqrt(std::max(last, 1.0));
    const int shown = digits_to_resolve(mean, deviation);
    Names& row = rows.emplace_back(Names{names[static_cast<std::size_t>(column)],
                                         rounded(mean, shown), rounded(deviation, 3)});
    for (const double level : {0.05, 0.5, 0.95}) {
      const auto quantile = values.begin() + std::lround(level * last);
      std::nth_element(values.begin(), quantile, values.end());
      row.push_back(rounded(*quantile, shown));
    }
    if (mode) row.push_back(rounded((*mode)(column), shown));
  }
  return rows;
}

}  // namespace condflow::cli
