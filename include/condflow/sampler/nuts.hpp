#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "condflow/detail/streams.hpp"
#include "condflow/detail/team.hpp"
#include "condflow/sampler/chain.hpp"
#include "condflow/sampler/convergence.hpp"

// Several chains of the no-U-turn sampler, on threads and ranks. Each chain has its own stream and
// adapts alone, so the draws do not depend on where it runs.

namespace condflow::detail {

struct NutsDraws : Convergence {
  MatrixXd points{};  ///< Chain after chain.
  Index chains = 0;
  /// A `Transition` for each draw. After thinning, its two flags cover those that were left out.
  MatrixXd transitions{};
  Index divergences = 0;  ///< Draws whose path's energy rose by over 1000.
  Index cut_short = 0;    ///< Draws whose path reached `max_depth`.
  Index gradients = 0;    ///< With those of the warm-up.
};

/// Makes the density of the chain with this number. It is called from many threads.
using DensityOfChain = std::function<std::unique_ptr<SmoothDensity>(Index)>;

class NutsRun {
 public:
  /// `columns` is the size of what the densities report.
  NutsRun(const NutsSettings& settings, Index columns, const Team& team)
      : settings_(settings), team_(team) {
    constexpr int deepest = 30;  // a billion steps for one draw
    require(settings.draws > 0 && settings.chains > 0 && settings.warmup >= 0,
            "the sampler needs at least one draw and one chain, and no negative warm-up");
    require(settings.max_depth > 0 && settings.max_depth <= deepest,
            "the sampler's depth must lie between 1 and ", deepest);
    require(settings.acceptance > 0 && settings.acceptance < 1,
            "the sampler's acceptance must lie between 0 and 1");
    length_ = ceil_div(settings.draws, settings.chains);
    result_.chains = settings.chains;
    result_.points.setZero(length_ * settings.chains, columns);
    result_.transitions.setZero(result_.points.rows(), Transition::size);
    for (Index c = team.rank(); c < settings.chains; c += team.size()) own_.push_back({c});
  }

  NutsDraws run(const DensityOfChain& density_of) && {
    const int threads = team_.allows_threads() ? thread_count(settings_.threads) : 1;
    for (double last_r_hat = infinity;; thin()) {
      fill(density_of, threads);
      static_cast<Convergence&>(result_) = convergence_of(result_.points, result_.chains, threads);
      // Chains that merely need time halve the excess. Those in separate modes do not.
      constexpr double least_fall = 0.9;
      const double r_hat = result_.largest_r_hat();
      if (!(r_hat > settled_r_hat) || nearly_independent() ||
          stride_ >= Index{1} << settings_.doublings || r_hat - 1 > least_fall * (last_r_hat - 1))
        break;
      last_r_hat = r_hat;
    }
    result_.divergences = nearest_index(result_.transitions.col(Transition::diverged).sum());
    result_.cut_short = nearest_index(result_.transitions.col(Transition::cut_short).sum());
    result_.gradients = total(&Chain::gradients);
    return std::move(result_);
  }

 private:
  struct OwnChain {
    Index number;
    std::unique_ptr<Chain> chain{};
  };

  [[nodiscard]] Index iterations() const { return settings_.warmup + stride_ * length_; }

  /// The R-hat of such draws is noise, which thinning would not lower.
  [[nodiscard]] bool nearly_independent() const {
    return !(2 * result_.bulk_size.array() < real(result_.points.rows())).any();
  }

  /// Runs the chains to their ends, and gives every rank all their draws.
  void fill(const DensityOfChain& density_of, int threads) {
    for (double done = 0; done < 1;) {
      together(team_, [&] {
        parallel_for(std::ssize(own_), threads, [&](Index k) { work(at(own_, k), density_of); });
      });
      done = real(total(&Chain::iterations)) / real(settings_.chains * iterations());
      together(team_, [&] {
        require(!settings_.watcher || settings_.watcher(done), "the sampler was interrupted");
      });
    }
    team_.sum(cells(result_.points));
    team_.sum(cells(result_.transitions));
  }

  /// Keeps every second draw of this rank's chains, which leaves room for them to go on.
  void thin() {
    const MatrixXd points =
        std::exchange(result_.points, zeros(result_.points.rows(), result_.points.cols()));
    const MatrixXd transitions =
        std::exchange(result_.transitions, zeros(points.rows(), Transition::size));
    stride_ *= 2;
    for (const OwnChain& own : own_) {
      const Index first = own.number * length_;
      for (Index i = 0; i < length_; ++i)
        keep(first + i / 2, points.row(first + i), transitions.row(first + i));
    }
  }

  /// A later draw takes the place of an earlier one in its row.
  void keep(Index row, const VectorXd& point, VectorXd transition) {
    for (const Index flag : {Transition::diverged, Transition::cut_short})
      transition(flag) = std::max(transition(flag), result_.transitions(row, flag));
    result_.points.row(row) = point;
    result_.transitions.row(row) = transition;
  }

  /// Takes a chain on by equal work, not by equal draws, so that threads seldom wait.
  void work(OwnChain& own, const DensityOfChain& density_of) {
    constexpr Index gradients_between_looks = 300;  // a fraction of a second
    if (!own.chain) {
      own.chain = std::make_unique<Chain>(
          density_of(own.number), settings_,
          Rng(settings_.seed, streams::chains + static_cast<std::uint64_t>(own.number)));
    }
    Chain& chain = *own.chain;
    const Index enough = chain.gradients() + gradients_between_looks;
    while (chain.gradients() < enough && chain.iterations() < iterations()) {
      const Index draw = chain.iterations() - settings_.warmup;
      chain.advance();
      if (draw >= 0)
        keep(own.number * length_ + draw / stride_, chain.reported(), chain.transition());
    }
  }

  [[nodiscard]] Index total(Index (Chain::*count)() const) const {
    Index sum = 0;
    for (const OwnChain& own : own_) sum += (*own.chain.*count)();
    return nearest_index(team_sum(team_, real(sum)));
  }

  const NutsSettings& settings_;
  const Team& team_;
  Index length_ = 0;
  Index stride_ = 1;  // transitions for each draw that is kept
  std::vector<OwnChain> own_;
  NutsDraws result_;
};

/// Every rank gets all the draws.
inline NutsDraws draw_by_nuts(const DensityOfChain& density_of, Index columns,
                              const NutsSettings& settings, const Team& team) {
  return NutsRun(settings, columns, team).run(density_of);
}

}  // namespace condflow::detail
