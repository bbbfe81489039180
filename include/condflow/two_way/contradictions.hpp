#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "condflow/detail/matrices.hpp"
#include "condflow/detail/messages.hpp"
#include "condflow/detail/product.hpp"
#include "condflow/detail/wording.hpp"
#include "condflow/prior/learnt.hpp"

// Tests whether a table's parameters were drawn from a prior.

namespace condflow::detail {

/// The largest gap between two distribution functions (Kolmogorov–Smirnov).
inline double largest_gap(const SortedValues& a, const SortedValues& b) {
  double gap = 0;
  for (Index i = 0; i < a.size(); ++i) {
    const auto miss = [&](Index (SortedValues::*count)(double) const) {
      return std::abs(real((a.*count)(a[i])) / real(a.size()) -
                      real((b.*count)(a[i])) / real(b.size()));
    };
    gap = std::max({gap, miss(&SortedValues::count_below), miss(&SortedValues::count_up_to)});
  }
  return gap;
}

/// How the rows differ from draws of the prior: in one parameter, in a pair's rank correlation, or
/// in their log-densities. Empty if they do not. Rows from the prior fail once in 1000 tables.
inline std::string contradiction(const Prior& prior, const MatrixXd& rows, std::uint64_t seed) {
  constexpr Index draw_count = 20'000;
  constexpr double false_alarms = 1e-3;
  const MatrixXd draws = prior.sample(draw_count, seed);
  const Index d = rows.cols();
  const double noise = std::sqrt(1 / real(rows.rows()) + 1 / real(draw_count));
  // Gaps between distribution functions that prove nothing.
  constexpr double learnt_law_error = 0.02;
  constexpr double rounding_error = 0.002;
  const double forgiven = flow_of(prior) != nullptr ? learnt_law_error : rounding_error;
  const double level = false_alarms / real(d * (d + 1) / 2 + 1);
  const double widest_gap = forgiven + noise * std::sqrt(-0.5 * std::log(level / 2));

  VectorXd gaps(d);
  parallel_for(d, thread_count(), [&](Index k) {
    gaps(k) = largest_gap(SortedValues(column_of(rows, k)), SortedValues(column_of(draws, k)));
  });
  for (Index k = 0; k < d; ++k) {
    if (gaps(k) <= widest_gap) continue;
    const auto quartiles = [k](const MatrixXd& x) {
      const SortedValues values(column_of(x, k));
      return sentence(with_digits(values.quantile(0.25), 3), ", ",
                      with_digits(values.quantile(0.5), 3), " and ",
                      with_digits(values.quantile(0.75), 3));
    };
    return sentence("'", at(prior.names(), k), "' has the quartiles ", quartiles(rows),
                    " in the rows, but ", quartiles(draws), " in the prior");
  }
  const auto correlations = [](const MatrixXd& x) {
    return MatrixXd(gram_matrix(centred_ranks(x)) * 3 / real(x.rows()));
  };
  const MatrixXd excess = correlations(rows) - correlations(draws);
  for (Index k = 1; k < d; ++k) {
    for (Index l = 0; l < k; ++l) {
      if (std::abs(excess(k, l)) <= 2 * forgiven + noise * tail_quantile(level / 2)) continue;
      return sentence("'", at(prior.names(), l), "' and '", at(prior.names(), k),
                      "' are not correlated in the rows as they are in the prior");
    }
  }
  const auto heights = [&](const MatrixXd& x) {  // rounded, so that a flat prior's all tie
    VectorXd logs = prior.log_density(x);
    constexpr double steps_per_nat = 1e3;
    for (double& log : cells(logs)) log = std::round(log * steps_per_nat);
    return SortedValues(logs);
  };
  if (largest_gap(heights(rows), heights(draws)) <= widest_gap + forgiven) return "";
  return "each parameter looks right, but together they do not";
}

}  // namespace condflow::detail
