#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "condflow/coordinates/chart.hpp"
#include "condflow/fit/flow_methods.hpp"
#include "condflow/prior.hpp"
#include "condflow/prior/guess_bounds.hpp"

// A law that is known from its draws: a flow with no data.

namespace condflow::detail {

/// More rows would add time, and less accuracy than the other flows of a model have.
inline constexpr Index most_law_rows = 50'000;

class LearntLaw : public PriorLaw {
 public:
  LearntLaw(const FlowMethods& methods, Model flow) : methods_(methods), flow_(std::move(flow)) {}

  [[nodiscard]] const Model& flow() const { return flow_; }

  [[nodiscard]] VectorXd draw(Rng& rng) const override { return row_of(sample(1, rng()), 0); }

  [[nodiscard]] MatrixXd sample(Index count, std::uint64_t seed) const override {
    return methods_.sample(flow_, no_data(), count, seed);
  }

  [[nodiscard]] VectorXd log_density(const MatrixXd& x) const override {
    return methods_.log_density(flow_, x, no_data());
  }

 private:
  const FlowMethods& methods_;
  Model flow_;
};

inline Prior learnt_prior(const FlowMethods& methods, Model flow) {
  const ModelInfo info = flow.info;
  return PriorAccess::make(info.parameter_names, {.bounds = info.bounds},
                           std::make_shared<LearntLaw>(methods, std::move(flow)));
}

/// The flow behind a learnt prior, or null.
inline const Model* flow_of(const Prior& prior) {
  const auto* const law = dynamic_cast<const LearntLaw*>(&PriorAccess::law(prior));
  return law != nullptr ? &law->flow() : nullptr;
}

inline Chart chart_of(const Prior& prior) {
  const Model* const flow = flow_of(prior);
  const auto derive = [prior](MatrixXd& x) { PriorAccess::law(prior).derive(x); };
  return Chart(prior.support(), flow != nullptr ? flow->parameter_coding : ParameterCoding(),
               {PriorAccess::law(prior).derived(), derive});
}

/// The law of the team's rows, which must be finite and in a random order.
inline Prior learn_law(const FlowMethods& methods, const Team& team, const MatrixXd& x,
                       const std::vector<std::string>& names, const Options& options) {
  constexpr Index most_tries =
      600;  // of steps: a law with no data is cheap, and its errors enter every posterior
  Model flow = methods.fit_law(team, first_rows(x, Share(team, x.rows()).part_of(most_law_rows)),
                               {.seed = options.seed,
                                .threads = options.threads,
                                .bounds = guess_bounds(team, x, names, options.bounds),
                                .parameter_names = names,
                                .max_steps = options.max_steps.value_or(most_tries),
                                .progress = options.progress,
                                .kinds = options.kinds,
                                .labels = options.labels});
  return learnt_prior(methods, std::move(flow));
}

}  // namespace condflow::detail
