#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "condflow/fit/engine.hpp"
#include "condflow/fit/table/table.hpp"
#include "condflow/prior.hpp"
#include "condflow/prior/chart.hpp"
#include "condflow/prior/guess_support.hpp"

// A law that is known from its draws: a flow with no data.

namespace condflow::detail {

/// The flow of the rows z of a chart.
inline Model fit_law(const Engine& engine, const Team& team, const Chart& chart, const MatrixXd& z,
                     const Options& options) {
  constexpr Index enough_rows = 50'000;
  const MatrixXd rows = first_rows(z, Share(team, z.rows()).part_of(enough_rows));
  return engine.fit(team, rows, no_data(rows.rows()),
                    {.seed = options.seed,
                     .threads = options.threads,
                     .bounds = chart.bounds(),
                     .max_steps = options.max_steps,
                     .progress = options.progress},
                    {.soft_edges = false});
}

class LearntLaw : public PriorLaw {
 public:
  LearntLaw(const Engine& engine, Chart chart, Model flow)
      : engine_(engine), chart_(std::move(chart)), flow_(std::move(flow)) {}

  [[nodiscard]] const Model& flow() const { return flow_; }

  [[nodiscard]] VectorXd draw(Rng& rng) const override { return row_of(sample(1, rng()), 0); }

  /// The flow can leave a negative last share. Such draws are made again.
  [[nodiscard]] MatrixXd sample(Index count, std::uint64_t seed) const override {
    constexpr int most_attempts = 1000;
    const std::vector<Bounds>& bounds = chart_.support().bounds;
    MatrixXd kept(0, std::ssize(bounds));
    Rng seeds(seed);
    for (int attempt = 0; kept.rows() < count; ++attempt) {
      require(attempt < most_attempts, "the learnt prior has almost no mass within its bounds");
      const MatrixXd x = chart_.parameters_at(engine_.sample(flow_, no_data(), count, seeds()));
      kept = stacked(kept, picked(x, indices_where(count, [&](Index i) {
                                    return row_within(x, i, bounds);
                                  })));
    }
    return first_rows(kept, count);
  }

  [[nodiscard]] VectorXd log_density(const MatrixXd& x) const override {
    return chart_.over_cells(
        x, [&](const MatrixXd& z) { return engine_.log_density(flow_, z, no_data()); });
  }

 private:
  const Engine& engine_;
  Chart chart_;
  Model flow_;
};

inline Prior learnt_prior(const Engine& engine, std::vector<std::string> names,
                          const Support& support, Model flow) {
  return PriorAccess::make(std::move(names), support,
                           std::make_shared<LearntLaw>(engine, Chart(support), std::move(flow)));
}

/// The flow behind a learnt prior, or null.
inline const Model* flow_of(const Prior& prior) {
  const auto* const law = dynamic_cast<const LearntLaw*>(&PriorAccess::law(prior));
  return law != nullptr ? &law->flow() : nullptr;
}

/// The law of the team's rows, which must be finite and in a random order.
inline Prior learn_law(const Engine& engine, const Team& team, const MatrixXd& x,
                       const std::vector<std::string>& names, const Options& options) {
  const Support support = guess_support(team, x, names, options.bounds);
  const Chart chart(support);
  Rng rng(options.seed, static_cast<std::uint64_t>(team.rank()));
  return learnt_prior(engine, names, support,
                      fit_law(engine, team, chart, chart.spread(x, rng), options));
}

}  // namespace condflow::detail
