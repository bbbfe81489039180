// An outbreak in a boarding school, simulated event by event and seen only in the sick bay.
#pragma once

#include <Eigen/Core>
#include <cmath>

#include "condflow/prior.hpp"
#include "condflow/rng.hpp"
#include "condflow/study.hpp"

namespace epidemic {

inline constexpr int pupils = 500;
inline constexpr int first_cases = 5;
inline constexpr Eigen::Index days = 30;
inline constexpr Eigen::Index days_seen = 14;  ///< When the forecast is made.

inline condflow::Prior prior() {
  return condflow::Prior::parse(R"(
    r0 ~ lognormal(1, 0.3)          # whom one case infects, while all others are susceptible
    days_ill ~ lognormal(1.4, 0.3)  # on average
    seen ~ beta(4, 4)               # the chance that a case visits the sick bay on a given day
  )");
}

inline int binomial(int trials, double chance, condflow::Rng& rng) {
  int successes = 0;
  for (int k = 0; k < trials; ++k) successes += rng.uniform() < chance ? 1 : 0;
  return successes;
}

/// Each day's visits and the number who are ill, by Gillespie's method. The likelihood of the
/// visits would be a sum over every order of the infections and recoveries.
inline Eigen::MatrixXd course(const Eigen::VectorXd& x, condflow::Rng& rng) {
  const double r0 = x[0];
  const double days_ill = x[1];
  const double seen = x[2];
  int susceptible = pupils - first_cases;
  int ill = first_cases;
  Eigen::MatrixXd counts(days, 2);
  for (auto day : counts.rowwise()) {
    // Waits have no memory, so each day's clock can start afresh.
    for (double time = 0; ill > 0;) {
      const double infections = r0 * susceptible / pupils;  // for each recovery
      time -= std::log(rng.uniform()) * days_ill / (ill * (infections + 1));
      if (time > 1) break;
      const bool infection = rng.uniform(0, infections + 1) < infections;
      susceptible -= infection ? 1 : 0;
      ill += infection ? 1 : -1;
    }
    day << binomial(ill, seen, rng), ill;
  }
  return counts;
}

/// What the sick bay knows of an outbreak, and wants to know: how many are ill, and what is to
/// come.
inline condflow::Study record_of(const Eigen::MatrixXd& outbreak) {
  return {.table = outbreak.topLeftCorner(days_seen, 1),
          .columns = {"visits"},
          .series = true,
          .hidden = {"ill"},
          .ahead = days - days_seen};
}

}  // namespace epidemic
