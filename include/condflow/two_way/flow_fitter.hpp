#pragma once

#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/detail/streams.hpp"
#include "condflow/fit/flow_methods.hpp"
#include "condflow/fit/setup/context.hpp"
#include "condflow/fit/table/table.hpp"

namespace condflow::detail {

/// Fits the flows of one two-way model. They share its seed, its layers and its line to the user.
class FlowFitter {
 public:
  const FlowMethods& methods;
  const Team& team;
  const Options options;  ///< The user's.
  Rng rng;                ///< This rank's own.

  FlowFitter(const FlowMethods& flows, const Team& processes, Options settings)
      : methods(flows),
        team(processes),
        options(std::move(settings)),
        rng(options.seed, streams::two_way_fits + static_cast<std::uint64_t>(team.rank())),
        limit_(options.threads) {}

  /// Once the user has asked to stop, every later flow ends as soon as it can.
  [[nodiscard]] Options options_for(std::string_view part, std::vector<Bounds> bounds = {},
                                    std::optional<Index> tries = {}) {
    const auto watch = [this, part](Progress progress) {
      progress.part = part;
      stopped_ = stopped_ || (options.progress && !options.progress(progress));
      return !stopped_;
    };
    return {.seed = options.seed,
            .threads = options.threads,
            .bounds = std::move(bounds),
            .layers = options.layers,
            .max_steps = options.max_steps ? options.max_steps : tries,
            .held_out_fraction = options.held_out_fraction,
            .progress = watch};
  }

  /// The rows keep their order, so that all flows hold out the same ones.
  [[nodiscard]] Model fit(const MatrixXd& x, const MatrixXd& y, const Options& own,
                          const Recipe& recipe, std::vector<Warp> data_warps = {}) const {
    return methods.fit(team, x, y, own,
                       {.data_warps = std::move(data_warps), .shuffled = true, .recipe = recipe});
  }

  /// Up to `most` of the team's rows, the same on every rank.
  [[nodiscard]] MatrixXd shared(const MatrixXd& rows, Index most) const {
    return team_stack(team, first_rows(rows, Share(team, rows.rows()).part_of(most)));
  }

  [[nodiscard]] bool stopped() const { return team_sum(team, stopped_ ? 1.0 : 0.0) > 0; }

 private:
  ThreadLimit limit_;
  bool stopped_ = false;
};

}  // namespace condflow::detail
