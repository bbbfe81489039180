// Proposals for parameters that all rows share, for trials and for a series.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "condflow/infer/zoom/zoom.hpp"

namespace condflow::detail {

class SharedZoom : public Zoom {
 public:
  using Zoom::Zoom;

  /// The simulator is never asked what the prior rules out.
  [[nodiscard]] MatrixXd propose(const std::vector<Index>& cells, Part part,
                                 Rng& rng) const override {
    const Region& from = part == Part::core && core_ ? *core_ : region();
    constexpr int most_tries = 50;
    const Prior& prior = prior_.stated();
    const Index count = std::ssize(cells);
    MatrixXd x(0, prior.size());
    for (int tries = 0; moved_ && tries < most_tries && x.rows() < count; ++tries) {
      const MatrixXd more =
          chart_.parameters_at(from.draws(tries == 0 ? count : 2 * (count - x.rows()) + 64, rng));
      const VectorXd heights = prior.log_density(more);
      x = stacked(x, picked(more, indices_where(more.rows(), [&](Index i) {
                              return std::isfinite(heights(i));
                            })));
    }
    return x.rows() >= count ? first_rows(x, count)
                             : stacked(x, prior.sample(count - x.rows(), rng()));
  }

  /// Follows the posterior that a few rows' worth of the table give. Simulations that far apart
  /// show how a row's law depends on the parameters, and are near enough for it to be simple.
  ZoomStep follow(const StudyPosterior& posterior, const MatrixXd& /*x*/, const MixtureRows& rows,
                  Rng& rng) override {
    constexpr double rows_for_each_parameter = 6;
    constexpr double least_power = 0.02;
    constexpr double most_power = 0.5;
    constexpr double most_fenced = 0.3;
    constexpr double simulated_for_each_row = 40;  // a likelihood of fewer cannot bear so many rows
    const double observed = real(posterior.observed().y.rows());
    const double wanted =
        std::max(rows_for_each_parameter * real(chart_.size()), least_power * observed);
    const double power = std::min(
        std::min(wanted, real(rows.y.rows) / simulated_for_each_row) / observed, most_power);
    const MatrixXd x = tempered_draws(posterior, power, rng);
    MatrixXd z = chart_.spread(x, rng);
    // Points that lean on the fence are narrow for that reason alone, and have further to go.
    const double fenced = posterior.fenced_share(x);
    if (fenced > most_fenced) z = region().blurred(z, fenced, rng);
    moved_ = true;
    core_.reset();
    return {move_to(z), x};
  }

  void concentrate(const StudyPosterior& posterior, Rng& rng) override {
    constexpr double power = 0.6;  // a little wider than the posterior
    core_ = outline(chart_.spread(tempered_draws(posterior, power, rng), rng));
  }

  /// Moves the proposals around the best of some parameters. A few best ones alone would shrink the
  /// region faster than they move it, so it keeps some of its width, and reaches ahead.
  void surround(const MatrixXd& best, const MatrixXd& all, Rng& rng) {
    constexpr double kept_width = 0.25;
    const Region last = outline(chart_.spread(all, rng));
    const MatrixXd z =
        last.blurred(last.with_next_step(chart_.spread(best, rng), rng), kept_width, rng);
    move_to(picked(z, permutation(z.rows(), rng)));
    moved_ = true;
  }

 private:
  [[nodiscard]] MatrixXd tempered_draws(const StudyPosterior& posterior, double power,
                                        Rng& rng) const {
    DrawPlan plan = DrawPlan::brief();
    plan.power = power;
    return draw_posterior(posterior, plan, team_, rng).found.points;
  }

  bool moved_ = false;  // until then, the prior itself proposes
  std::optional<Region> core_;
};

}  // namespace condflow::detail
