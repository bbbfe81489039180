// The posterior of parameters that all rows share, for trials and for a series, by particles.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "condflow/coordinates/chart.hpp"
#include "condflow/prior/learnt.hpp"
#include "condflow/sampler/smc.hpp"
#include "condflow/study/region.hpp"
#include "condflow/study/zoom.hpp"
#include "condflow/two_way/trust.hpp"

namespace condflow::detail {

/// prior × (the product of the rows' likelihoods)^power, in the chart's coordinates. A likelihood
/// means nothing where it saw no rows, so beyond the region this falls off faster than the region
/// does.
class FencedPosterior : public Destination {
 public:
  /// Without a region, the simulations came from the prior.
  FencedPosterior(const Team& team, const Prior& prior, const Chart& chart,
                  const std::optional<Region>& region, const StudyLikelihood& likelihood,
                  double power)
      : team_(team),
        prior_(prior),
        chart_(chart),
        region_(region),
        power_(power),
        product_(likelihood.members, likelihood.observed, likelihood.typical) {}

  [[nodiscard]] std::vector<Bounds> bounds() const override { return chart_.bounds(); }

  [[nodiscard]] MatrixXd start(Index count, Rng& rng) const override {
    return region_ ? region_->draws(count, rng) : chart_.spread(prior_.sample(count, rng()), rng);
  }

  [[nodiscard]] Heights heights(const MatrixXd& z) const override {
    return {log_start(z), log_target(z)};
  }

  [[nodiscard]] VectorXd log_start(const MatrixXd& z) const {
    return region_ ? region_->log_density(z) : prior_.log_density(chart_.parameters_at(z));
  }

  [[nodiscard]] VectorXd log_target(const MatrixXd& z) const override {
    const MatrixXd x = chart_.parameters_at(z);
    VectorXd logs = prior_.log_density(x);
    constexpr double steepness = 2;
    if (region_) logs -= steepness * region_->depth(z);
    const std::vector<Index> possible =
        indices_where(z.rows(), [&](Index i) { return std::isfinite(logs(i)); });
    const VectorXd products = log_product(chart_.as_inputs(picked(x, possible)));
    for (Index i = 0; i < products.size(); ++i) logs(at(possible, i)) += power_ * products(i);
    for (double& log : cells(logs)) log = std::isfinite(log) ? log : -infinity;
    return logs;
  }

 private:
  /// Each rank takes its part of the points.
  [[nodiscard]] VectorXd log_product(const MatrixXd& inputs) const {
    const Index first = inputs.rows() * team_.rank() / team_.size();
    const Index count = inputs.rows() * (team_.rank() + 1) / team_.size() - first;
    VectorXd sums = constants(inputs.rows(), 0);
    sums.segment(first, count) = product_.total(inputs.middleRows(first, count));
    team_.sum(cells(sums));
    return sums;
  }

  const Team& team_;
  const Prior& prior_;
  const Chart& chart_;
  const std::optional<Region>& region_;
  double power_;
  MeanProduct product_;
};

class SharedZoom : public Zoom {
 public:
  SharedZoom(const Team& team, const Prior& prior, Index observed_rows)
      : team_(team),
        prior_(prior),
        layout_{prior.names(),
                std::vector<Index>(prior.names().size(), -1),
                {index_range(0, prior.size())},
                chart_of(prior)},
        rows_(observed_rows) {}

  [[nodiscard]] const DrawLayout& layout() const override { return layout_; }

  [[nodiscard]] MatrixXd prior_draws(Index count, std::uint64_t seed) const override {
    return prior_.sample(count, seed);
  }

  /// The simulator is never asked what the prior rules out.
  [[nodiscard]] MatrixXd propose(const std::vector<Index>& groups, Rng& rng) const override {
    constexpr int most_tries = 50;
    const Index count = std::ssize(groups);
    MatrixXd x(0, prior_.size());
    for (int tries = 0; region_ && tries < most_tries && x.rows() < count; ++tries) {
      const MatrixXd more =
          chart_.parameters_at(candidates(tries == 0 ? count : 2 * (count - x.rows()) + 64, rng));
      const VectorXd heights = prior_.log_density(more);
      x = stacked(x, picked(more, indices_where(more.rows(), [&](Index i) {
                              return std::isfinite(heights(i));
                            })));
    }
    return x.rows() >= count ? first_rows(x, count)
                             : stacked(x, prior_.sample(count - x.rows(), rng()));
  }

  [[nodiscard]] std::vector<Index> within(const MatrixXd& x, Rng& rng) const override {
    return region_ ? region_->within(chart_.spread(x, rng)) : index_range(0, x.rows());
  }

  /// Follows the posterior that a few rows' worth of the table give. Simulations that far apart
  /// show how a row's law depends on the parameters, and are near enough for it to be simple.
  ZoomStep follow(const StudyLikelihood& likelihood, const MatrixXd& /*x*/, const MixtureRows& rows,
                  Rng& rng) override {
    constexpr double rows_for_each_parameter = 6;
    constexpr double least_power = 0.02;
    constexpr double most_power = 0.5;
    constexpr double most_fenced = 0.3;
    constexpr double simulated_for_each_row = 40;  // a likelihood of fewer cannot bear so many rows
    const double wanted =
        std::max(rows_for_each_parameter * real(chart_.size()), least_power * real(rows_));
    const double power = std::min(
        std::min(wanted, real(rows.y.rows) / simulated_for_each_row) / real(rows_), most_power);
    const FencedPosterior target(team_, prior_, chart_, region_, likelihood, power);
    MatrixXd z =
        SequentialSampler(target, few_particles, rng(), {}, brief).draw(few_particles).points;
    const MatrixXd x = chart_.parameters_at(z);
    // Points that lean on the fence are narrow for that reason alone, and have further to go.
    const double fenced = fenced_share(z);
    if (fenced > most_fenced) z = region_->blurred(z, fenced, rng);
    const Region next(chart_.bounds(), z, rng);
    const double change = next.change_from(target.log_start(z), z);
    region_ = next;
    core_.reset();
    return {change, x};
  }

  void concentrate(const StudyLikelihood& likelihood, Rng& rng) override {
    constexpr double power = 0.6;  // a little wider than the posterior
    const FencedPosterior target(team_, prior_, chart_, region_, likelihood, power);
    core_.emplace(
        chart_.bounds(),
        SequentialSampler(target, few_particles, rng(), {}, brief).draw(few_particles).points, rng);
  }

  /// Moves the proposals around the best of some parameters. A few best ones alone would shrink the
  /// region faster than they move it, so it keeps some of its width, and reaches ahead.
  void surround(const MatrixXd& best, const MatrixXd& all, Rng& rng) {
    constexpr double kept_width = 0.25;
    const Region last(chart_.bounds(), chart_.spread(all, rng), rng);
    const MatrixXd z =
        last.blurred(last.with_next_step(chart_.spread(best, rng), rng), kept_width, rng);
    region_.emplace(chart_.bounds(), picked(z, permutation(z.rows(), rng)), rng);
  }

  [[nodiscard]] StudyDraws draw(const StudyLikelihood& likelihood, Index count, Rng& rng,
                                const std::function<void()>& watch) const override {
    constexpr Index particles = 1000;
    const FencedPosterior target(team_, prior_, chart_, region_, likelihood, 1);
    const Sampled sampled = SequentialSampler(target, particles, rng(), [&](double /*beta*/) {
                              together(team_, watch);
                            }).draw(count);
    StudyDraws draws{.points = chart_.parameters_at(sampled.points),
                     .effective_size = sampled.effective_size,
                     .fenced_share = fenced_share(sampled.points)};
    if (std::optional<Warning> warning = mixing_warning(sampled))
      draws.warnings.push_back(std::move(*warning));
    return draws;
  }

 private:
  // Proposals need not be exact.
  static constexpr Index few_particles = 384;
  static constexpr Patience brief{0.5, 0.25, 8, 10};

  [[nodiscard]] MatrixXd candidates(Index count, Rng& rng) const {
    if (!core_) return region_->draws(count, rng);
    const Index near = nearest_index(core_share * real(count));
    return picked(stacked(core_->draws(near, rng), region_->draws(count - near, rng)),
                  permutation(count, rng));
  }

  [[nodiscard]] double fenced_share(const MatrixXd& z) const {
    return region_ ? 1 - real(std::ssize(region_->within(z))) / real(z.rows()) : 0;
  }

  const Team& team_;
  const Prior& prior_;
  DrawLayout layout_;
  const Chart& chart_ = layout_.chart;
  Index rows_;
  std::optional<Region> region_;
  std::optional<Region> core_;
};

}  // namespace condflow::detail
