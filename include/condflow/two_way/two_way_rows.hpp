#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/detail/streams.hpp"
#include "condflow/fit/setup/check_request.hpp"
#include "condflow/fit/table/prepare.hpp"
#include "condflow/model/observations.hpp"
#include "condflow/prior.hpp"
#include "condflow/two_way/two_way_parts.hpp"

// From the user's matrices to the rows of a two-way fit.

namespace condflow::detail {

/// This rank's rows, in a random order. Failed runs stay, because they are evidence.
struct TwoWayRows {
  MatrixXd x;
  MatrixXd y;
  std::vector<Index> succeeded;  ///< The rows whose data are usable.
  std::string warning;           ///< About rows that were left out.
  MatrixXd z;                    ///< x in the prior's chart.
  MatrixXd coded;                ///< The data of the rows that succeeded, as the flows see them.
};

inline void require_agreement(const Prior& prior, const Options& options, Index parameters) {
  require(prior.size() == parameters, "x has ", parameters, " columns, but the prior has ",
          prior.size(), " parameters");
  for (Index k = 0; k < parameters; ++k) {
    const std::string& name = at(prior.names(), k);
    if (!options.parameter_names.empty()) {
      require(at(options.parameter_names, k) == name, "parameter ", k + 1, " is named '",
              at(options.parameter_names, k), "', but the prior calls it '", name, "'");
    }
    if (options.bounds.empty()) continue;
    const Bounds given = at(options.bounds, k);
    const Bounds own = at(prior.support().bounds, k);
    require(given.lower <= own.lower && own.upper <= given.upper, "the bounds [", given.lower, ", ",
            given.upper, "] of '", name, "' disagree with the prior, which spans [", own.lower,
            ", ", own.upper, "]");
  }
}

/// Takes back what rounding to float, or to six digits, has moved past a bound.
inline MatrixXd nudged_inside(MatrixXd x, const std::vector<Bounds>& bounds) {
  constexpr double rounding = 5e-6;
  for (Index k = 0; k < x.cols(); ++k) {
    for (double& value : column_of(x, k)) {
      const double inside = std::clamp(value, at(bounds, k).lower, at(bounds, k).upper);
      if (std::abs(value - inside) <= rounding * std::abs(inside)) value = inside;
    }
  }
  return x;
}

/// Why the prior rules a row out.
inline std::string why_ruled_out(const Prior& prior, const MatrixXd& x, Index i) {
  for (Index k = 0; k < x.cols(); ++k) {
    const auto [lower, upper] = at(prior.support().bounds, k);
    const bool whole = at(prior.support().kinds, k) == Support::Kind::whole;
    const std::string value = sentence("'", at(prior.names(), k), "' is ", x(i, k));
    if (x(i, k) < lower || x(i, k) > upper) {
      return sentence(value, ", outside [", lower, ", ", upper, "]");
    }
    if (whole && x(i, k) != std::floor(x(i, k))) return value + ", which is not a whole number";
  }
  return "a constraint, or a sum of shares, does not hold";
}

/// Leaves out the rows without parameters, and those that the prior rules out, with a warning.
inline TwoWayRows usable_two_way_rows(const Team& team, const std::optional<Prior>& prior,
                                      MatrixXd x, const MatrixXd& y, const Options& options) {
  const Share given(team, x.rows());
  TwoWayRows rows;
  std::vector<Index> kept = indices_where(x.rows(), [&](Index i) { return finite_row(x, i); });
  if (prior) {
    x = nudged_inside(std::move(x), prior->support().bounds);
    VectorXd heights;
    together(team, [&] { heights = prior->log_density(x); });
    std::string first;
    const auto outside = std::erase_if(kept, [&](Index i) {
      if (heights(i) > -infinity) return false;
      if (first.empty()) {
        first = sentence("in row ", given.first + i + 1, ", ", why_ruled_out(*prior, x, i));
      }
      return true;
    });
    const Index count = nearest_index(team_sum(team, static_cast<double>(outside)));
    const std::string found = sentence("the prior rules out ", count, " of the ", given.total,
                                       " rows: ", team_first_message(team, first));
    require(2 * count <= given.total, found);
    if (count > 0) rows.warning = found + "; those rows were left out";
  }
  Rng rng(options.seed, streams::two_way_rows + static_cast<std::uint64_t>(team.rank()));
  shuffle(kept, rng);
  rows.x = picked(x, kept);
  rows.y = picked(y, kept);
  ModelInfo rules;
  rules.allow_missing = options.allow_missing;
  rows.succeeded =
      indices_where(rows.y.rows(), [&](Index i) { return has_usable_data(rows.y, i, rules); });
  require_enough_rows(Share(team, std::ssize(rows.succeeded)).total, given.total, x.cols());
  return rows;
}

/// The rows that succeeded, as the flows see them: with noise and gaps like an observation's, then
/// summarised and encoded. A row whose summary is not finite has failed.
inline MatrixXd coded_successes(const Team& team, const Options& options, TwoWayParts& parts,
                                TwoWayRows& rows, Rng& rng) {
  MatrixXd y = picked(rows.y, rows.succeeded);
  together(team, [&] {
    for (Index i = 0; i < y.rows(); ++i) parts.data_coding.measure(y, i, rng);
    y = loosely_summarised(std::move(y), options.summary);
  });
  const Index width = nearest_index(team_max(team, real(y.cols())));
  parts.user_summary_size = options.summary ? width : 0;
  y = y.rows() > 0 ? parts.data_coding.encode(std::move(y))
                   : MatrixXd(0, parts.data_coding.size(width));
  std::vector<Index> finite = indices_where(y.rows(), [&](Index i) { return finite_row(y, i); });
  y = picked(y, finite);
  for (Index& row : finite) row = at(rows.succeeded, row);
  rows.succeeded = std::move(finite);
  return y;
}

}  // namespace condflow::detail
