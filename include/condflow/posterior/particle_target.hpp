// A posterior without factors, at many points at once, as the particles take it.
#pragma once

#include <vector>

#include "condflow/detail/team.hpp"
#include "condflow/posterior/study_posterior.hpp"
#include "condflow/sampler/destination.hpp"

namespace condflow::detail {

/// In the chart's coordinates, with the likelihood raised to a power. It starts from the region,
/// unless a new prior rules out nearly all of that: then it starts from the prior.
class ParticleTarget : public Destination {
 public:
  /// The posterior and the team must outlive this.
  ParticleTarget(const StudyPosterior& posterior, const Team& team, double power = 1)
      : prior_(posterior.prior()),
        region_(posterior.likelihood().region),
        team_(team),
        power_(power),
        product_(posterior.product(posterior.likelihood().members, 0)),
        from_prior_(rules_out_region()) {}

  [[nodiscard]] std::vector<Bounds> bounds() const override {
    return prior_.chart().bounds_within(prior_.support());
  }

  [[nodiscard]] MatrixXd start(Index count, Rng& rng) const override {
    return from_prior_ ? prior_.chart().spread(prior_.sample(count, rng()), rng)
                       : region_.draws(count, rng);
  }

  [[nodiscard]] Heights heights(const MatrixXd& z) const override {
    return {from_prior_ ? log_prior(z) : region_.log_density(z), log_target(z)};
  }

  [[nodiscard]] VectorXd log_target(const MatrixXd& z) const override {
    const MatrixXd x = prior_.chart().parameters_at(z);
    VectorXd logs = prior_.stated().log_density(x) - region_.fence(z);
    const std::vector<Index> possible =
        indices_where(z.rows(), [&](Index i) { return power_ > 0 && std::isfinite(logs(i)); });
    const VectorXd products = log_product(prior_.chart().as_inputs(picked(x, possible)));
    for (Index i = 0; i < products.size(); ++i) logs(at(possible, i)) += power_ * products(i);
    for (double& log : cells(logs)) log = std::isfinite(log) ? log : -infinity;
    return logs;
  }

 private:
  [[nodiscard]] VectorXd log_prior(const MatrixXd& z) const {
    return prior_.stated().log_density(prior_.chart().parameters_at(z));
  }

  [[nodiscard]] bool rules_out_region() const {
    constexpr Index one_in = 10;
    const VectorXd logs = log_prior(spaced_rows(region_.points(), block_rows));
    return one_in * (logs.array() > -infinity).count() < logs.size();
  }

  /// Each rank takes its part of the points.
  [[nodiscard]] VectorXd log_product(const MatrixXd& inputs) const {
    const Index first = inputs.rows() * team_.rank() / team_.size();
    const Index count = inputs.rows() * (team_.rank() + 1) / team_.size() - first;
    VectorXd sums = constants(inputs.rows(), 0);
    sums.segment(first, count) = product_.total(inputs.middleRows(first, count));
    team_.sum(cells(sums));
    return sums;
  }

  const StudyPrior& prior_;
  const Region& region_;
  const Team& team_;
  double power_;
  MeanProduct product_;
  bool from_prior_;
};

}  // namespace condflow::detail
