#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/distances.hpp"
#include "condflow/detail/parallel.hpp"
#include "condflow/fit/table/split.hpp"
#include "condflow/two_way/two_way_parts.hpp"

// Held-out rows choose the blend. Each row's true parameters are set among rivals, and a weight
// scores the log of the chance that its posterior gives to picking the truth. The exact posterior
// scores best however few the rivals are, and one set of them serves every weight.

namespace condflow::detail {

/// Rows that no flow has learnt from, on this rank.
struct HeldOut {
  MatrixXd z;
  MatrixXd y;
  /// Draws of z from the rows' own law, to serve as rivals. Without them, q draws the rivals: that
  /// tells more where a posterior is a tiny part of the rows' law, but has to trust π̃.
  MatrixXd rivals{};
};

/// One held-out row among its rivals. The truth comes first.
struct Contest {
  MatrixXd x;
  VectorXd base;        ///< log π̃ / (the rivals' law)
  VectorXd ratio;       ///< log q / π̃
  VectorXd likelihood;  ///< log L S

  [[nodiscard]] Weights posterior(double weight) const {
    VectorXd logs = base + (1 - weight) * ratio;
    if (weight > 0) logs += weight * likelihood;
    for (double& log : cells(logs)) log = std::isfinite(log) ? log : -infinity;
    return Weights(logs);
  }
};

/// Of a cross-fitted flow, only the last member has not seen the last rows.
inline void keep_last_member(Model& flow) {
  std::vector<Member>& members = flow.front.location_scale.members;
  if (flow.info.rows < small_table) members.erase(members.begin(), members.end() - 1);
}

/// In many dimensions no draw of the rows' law comes near the truth, which then wins under any
/// weight, right or wrong. That begins where q / π̃ at the truth nears the number of rivals.
inline bool rivals_are_too_far(const TwoWayParts& parts, const HeldOut& rows, Index rivals) {
  constexpr Index many_dimensions = 12;
  constexpr double wanted_near = 8;  // rivals, as likely as the truth
  constexpr Index probes = 32;
  if (rows.z.cols() < many_dimensions || rows.z.rows() == 0) return false;
  const MatrixXd z = first_rows(rows.z, probes);
  VectorXd gains = -parts.log_rows_law(z, parts.chart.parameters_at(z));
  for (Index i = 0; i < z.rows(); ++i)
    gains(i) += parts.methods->log_density(parts.direct, z.row(i), rows.y.row(i))(0);
  const SortedValues sorted(gains);
  return sorted.size() > 0 && sorted.quantile(0.5) > std::log(real(rivals) / wanted_near);
}

inline std::vector<Contest> hold_contests(TwoWayParts parts, const HeldOut& rows, Index rivals,
                                          const Options& options) {
  keep_last_member(parts.direct);
  if (parts.likelihood) keep_last_member(*parts.likelihood);
  const bool from_q = rows.rivals.rows() == 0 || rivals_are_too_far(parts, rows, rivals);
  std::vector<Contest> contests(static_cast<std::size_t>(rows.z.rows()));
  parallel_for(rows.z.rows(), thread_count(options.threads), [&](Index i) {
    const MatrixXd y = rows.y.row(i);
    const std::uint64_t seed = Rng(options.seed, static_cast<std::uint64_t>(i))();

    const MatrixXd z =
        stacked(rows.z.row(i), from_q ? parts.methods->sample(parts.direct, y, rivals, seed)
                                      : first_rows(rows.rivals, rivals));
    Contest& contest = at(contests, i);
    contest.x = parts.chart.parameters_at(z);
    const VectorXd q = parts.methods->log_density(parts.direct, z, y);
    const VectorXd law = parts.log_rows_law(z, contest.x);
    contest.base = from_q ? VectorXd(law - q) : constants(z.rows(), 0);
    contest.ratio = q - law;
    if (parts.likelihood) contest.likelihood = parts.log_likelihood(parts.probes(y), 1, contest.x);
  });
  return contests;
}

struct WeightChoice {
  double weight = 0;
  /// The largest that is not clearly worse. Over many trials the errors of q / π̃ add up, and it has
  /// more of them than L.
  double trials_weight = 0;
  double gain = 0;  ///< Over the direct flow, in nats a row.
};

inline WeightChoice choose_weight(const Team& team, const std::vector<Contest>& contests) {
  constexpr Index steps = 8;
  constexpr double wildest = 8;    // nats, won or lost: one row must not decide for all
  constexpr double tiny = 1e-300;  // against log 0
  MatrixXd gains(std::ssize(contests), steps + 1);
  for (Index i = 0; i < gains.rows(); ++i) {
    const auto score = [&](Index k) {
      return std::log(at(contests, i).posterior(real(k) / steps).values(0) + tiny);
    };
    const double direct = score(0);
    for (Index k = 0; k <= steps; ++k)
      gains(i, k) = std::clamp(score(k) - direct, -wildest, wildest);
  }
  gains = team_stack(team, gains);
  if (gains.rows() == 0) return {};
  Index best = 0;
  for (Index k = 1; k <= steps; ++k) best = gains.col(k).sum() > gains.col(best).sum() ? k : best;
  const auto largest_within = [&](double errors, double slack) {
    Index k = best;
    for (; k < steps; ++k) {
      const VectorXd losses = gains.col(best) - gains.col(k + 1);
      const double noise = std::sqrt(variance_of(cells(losses)) / real(losses.size()));
      if (losses.mean() > errors * noise + slack) break;
    }
    return k;
  };
  // Few rows judge poorly, and the likelihood is more often the better. So it wins what is within a
  // standard error of the best. Where there are rows enough to tell, it must also match the direct
  // flow.
  constexpr Index telling_rows = 100;
  Index chosen = largest_within(1, 0);
  while (gains.rows() >= telling_rows && gains.col(chosen).sum() < 0) --chosen;
  constexpr double negligible = 0.01;  // nats a row
  return {real(chosen) / steps, real(largest_within(2, negligible)) / steps,
          gains.col(chosen).mean()};
}

/// How often each parameter's central 90% interval held the truth.
struct Coverage {
  static constexpr double level = 0.9;

  VectorXd shares;
  Index rows = 0;
  double noise_of_mean = 0;  ///< The standard error of the shares' mean.
  /// A truth that outweighs all its rivals passes whatever the posterior is, and does not count.
  double telling_rows = 0;
};

/// Under an exact posterior the truth's weighted rank among its rivals is uniform.
inline Coverage coverage_in(const Team& team, const std::vector<Contest>& contests, double weight,
                            Index parameters, Rng rng) {
  MatrixXd held = zeros(std::ssize(contests), parameters);
  double telling = 0;
  for (Index i = 0; i < held.rows(); ++i) {
    const Contest& contest = at(contests, i);
    const VectorXd chances = contest.posterior(weight).values;
    telling += 1 - chances(0);
    for (Index k = 0; k < parameters; ++k) {
      const double tie = rng.uniform();
      double rank = 0;
      for (Index j = 0; j < chances.size(); ++j) {
        const double gap = contest.x(j, k) - contest.x(0, k);
        rank += chances(j) * (gap < 0 ? 1 : gap == 0 ? tie : 0);
      }
      held(i, k) = std::abs(rank - 0.5) < Coverage::level / 2 ? 1 : 0;
    }
  }
  held = team_stack(team, held);
  if (held.rows() == 0) return {constants(parameters, 0)};
  const VectorXd by_row = held.rowwise().mean();
  return {held.colwise().mean(), held.rows(),
          std::sqrt(variance_of(cells(by_row)) / real(held.rows())), team_sum(team, telling)};
}

}  // namespace condflow::detail
