// Runs the chains on the cheapest stand-in for the likelihood that holds at their draws.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "condflow/posterior/groups/draw_groups.hpp"
#include "condflow/posterior/polynomial_groups.hpp"
#include "condflow/posterior/sketched_groups.hpp"

namespace condflow::detail {

struct ChainDraws {
  NutsDraws found;
  GroupLikelihood likelihood;  ///< That they are of. For brief chains it is always the exact one.
  double error = 0;            ///< That it may add to a mean, in its standard deviations.
};

class StandIns {
 public:
  /// All must outlive this, and the first two what it returns.
  StandIns(const StudyPosterior& posterior, const FencedGroups& exact, const Team& team, Rng& rng)
      : posterior_(posterior), exact_(exact), team_(team), rng_(rng) {}

  ChainDraws draw(const GroupSampling& sampling) && {
    constexpr Index many_draws = 400;
    if (sampling.start != nullptr) start_ = *sampling.start;
    const bool thorough = sampling.draws >= many_draws;
    if (!start_ && sampling.dispersed && posterior_.prior().cells() > searched_cells)
      return on_some_cells(sampling);
    if (start_ && thorough && SketchedGroups::suits(posterior_)) return on_sketches(sampling);
    if (start_ && PolynomialGroups::suits(posterior_) &&
        settle_on_polynomials(thorough ? pilot(sampling, 50, 50, 5) : sampling)) {
      if (!thorough) return {std::move(*start_), std::cref(exact_)};
      if (std::optional<ChainDraws> draws = on_polynomials(sampling)) return std::move(*draws);
    }
    return {run(std::cref(exact_), sampling), std::cref(exact_)};
  }

 private:
  /// The first search runs on the roughest likelihood, which more cells would not make truer.
  static constexpr Index searched_cells = 4000;

  NutsDraws run(const GroupLikelihood& likelihood, GroupSampling sampling) {
    sampling.start = start_ ? &*start_ : nullptr;
    sampling.seed = rng_();
    return draw_groups(*posterior_.prior().hierarchy(), likelihood, sampling, team_);
  }

  /// Brief chains that stay in their modes. They report no progress, but can be interrupted.
  [[nodiscard]] GroupSampling pilot(const GroupSampling& whole, Index length, Index warmup,
                                    int depth) const {
    return {{.draws = length * start_->chains,
             .chains = start_->chains,
             .warmup = warmup,
             .max_depth = depth,
             .watcher = [&whole](double) { return !whole.watcher || whole.watcher(0); }}};
  }

  ChainDraws on_some_cells(const GroupSampling& sampling) {
    std::vector<Index> cells = permutation(posterior_.prior().cells(), rng_);
    cells.resize(searched_cells);
    const FencedGroups some(posterior_, cells);
    const auto likelihood = [&](const MatrixXd& x, MatrixXd& gradient) {
      VectorXd logs = constants(x.rows(), 0);
      some.fill(x, logs, gradient);
      return logs;
    };
    return {run(likelihood, sampling), std::cref(exact_)};
  }

  /// Of long series. They are made again until they hold at the draws that they lead to.
  ChainDraws on_sketches(const GroupSampling& sampling) {
    constexpr int most_tries = 8;
    constexpr double most_error = 0.08;
    MatrixXd seen = start_->points;
    for (int tries = 1;; ++tries) {
      SketchedGroups sketches(posterior_, seen, rng_);
      start_ = run(std::cref(sketches), pilot(sampling, 128, 80, 7));
      seen = stacked(seen, start_->points);
      if (tries == 1 || (tries < most_tries && !(sketches.error_at(start_->points) < most_error)))
        continue;
      NutsDraws found = run(std::cref(sketches), sampling);
      const double error = sketches.error_at(spaced_rows(found.points, block_rows));
      return {std::move(found), std::move(sketches), error};
    }
  }

  /// Of a mean, in its standard deviations. A likelihood that has seen r runs for each block is
  /// 1 / √r off at the very best, and half of that adds little.
  [[nodiscard]] double tolerance() const {
    constexpr double least = 0.1;
    const Likelihood& likelihood = posterior_.likelihood();
    const Index blocks =
        likelihood.coding.series ? posterior_.prior().cells() : posterior_.observed().y.rows();
    return std::max(least, std::sqrt(real(blocks) / real(likelihood.runs)) / 2);
  }

  /// Moves the start by brief chains, until the polynomials hold roughly there, if they come to.
  bool settle_on_polynomials(const GroupSampling& brief) {
    constexpr int most_tries = 3;
    constexpr double roughly = 5;
    constexpr Index tested_draws = 64;
    const NutsDraws first = *start_;
    for (int tries = 0; tries < most_tries; ++tries) {
      const PolynomialGroups polynomials(posterior_, start_->points, roughly * tolerance(), rng_);
      if (!polynomials.fit_most_cells()) break;
      start_ = run(std::cref(polynomials), brief);
      if (polynomials.error_at(spaced_rows(start_->points, tested_draws), exact_) <
          roughly * tolerance())
        return true;
    }
    start_ = first;
    return false;
  }

  std::optional<ChainDraws> on_polynomials(const GroupSampling& sampling) {
    constexpr Index enough_draws = 500;  // to place the polynomials
    MatrixXd seen = start_->points;
    for (const double share : {1.0, 0.25}) {
      PolynomialGroups polynomials(posterior_, seen, share * tolerance(), rng_);
      if (!polynomials.fit_most_cells()) break;
      NutsDraws found = run(std::cref(polynomials), sampling);
      const double error = polynomials.error_at(spaced_rows(found.points, block_rows), exact_);
      if (error < tolerance()) return ChainDraws{std::move(found), std::move(polynomials), error};
      seen = spaced_rows(found.points, enough_draws);
    }
    return std::nullopt;
  }

  const StudyPosterior& posterior_;
  const FencedGroups& exact_;
  const Team& team_;
  Rng& rng_;
  std::optional<NutsDraws> start_;
};

}  // namespace condflow::detail
