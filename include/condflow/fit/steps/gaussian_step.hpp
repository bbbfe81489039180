#pragma once

#include <algorithm>
#include <optional>

#include "condflow/fit/front/residuals.hpp"
#include "condflow/fit/steps/views.hpp"
#include "condflow/transport/bandwidth.hpp"
#include "condflow/transport/curvature.hpp"
#include "condflow/transport/prune.hpp"

namespace condflow::detail {

/// Makes Newton steps from ρ, the training rows (s, u), toward μ, the same s with u ~ N(0, I).
template <FeatureType Feature>
class GaussianStepper {
 public:
  GaussianStepper(const FitContext& context, const Residuals<float>& rows, Index round)
      : context_(context),
        rows_(rows),
        share_(context.team, rows.training),
        rng_(context.shared_rng(Stream::centres, round)) {
    Rng own = context.own_rng(Stream::gaussians, round);
    gaussians_ = normal_matrix<float>(rows.training + spare_draws, 1, own);
  }

  /// A step on this view, if it promises new rows a higher log-density.
  std::optional<Step> try_view(const View& view) {
    Step step = view.step();
    const Cloud<float> rho(step, rows_of(rows_.z, 0, rows_.training));
    place_features(view, rho, step);
    Cloud<float> mu = rho;
    // The draws are shifted apart, so that the columns are independent.
    for (Index k = 0; k < step.moved(); ++k) {
      const Index shifts = spare_draws / step.moved();
      at(mu.columns, k) = gaussians_.data() + k * shifts + random_index(shifts, rng_);
    }
    // The curvature is costly, and needs fewer rows than the slope.
    constexpr Index least_curvature_rows = 3000;
    constexpr Index curvature_thinning = 16;
    const NewtonSystem system = newton_system<Feature>(
        step, rho, mu, Target::gaussian, context_.team, context_.threads,
        share_.part_of(least_curvature_rows + share_.total / curvature_thinning));
    const double n = real(share_.total);
    // The penalties are light, as pruning and short steps do the rest.
    constexpr double smoothing = 0.003;
    constexpr double usual_ridge = 0.001;
    const NewtonSolution solution =
        newton_solve(system, {smoothing, usual_ridge * std::pow(usual_rows / n, 0.5)});
    keep_best_features(system, solution, pruned_share, step);

    // At rate η the training rows gain η slope − η² curvature / 2. Of that slope, about one for
    // each degree of freedom, over n, is fitted noise that new rows will not repeat. Only a part of
    // that is taken off, because the held-out rows will tell when to stop.
    constexpr double caution = 0.6;
    const auto [seen_slope, curvature] = log_density_gain(step, rho);
    const double slope = seen_slope - caution * solution.degrees_of_freedom / n;
    // A step must gain what so many degrees of freedom would.
    constexpr double least_freedom = 1.5;
    constexpr double negligible_gain = 1e-4;  // nats, which do not pay for a step's time
    const double least_gain = std::max(least_freedom * caution / n, negligible_gain);
    const auto gain = [&, c = curvature](double rate) { return rate * (slope - 0.5 * rate * c); };
    constexpr double short_stride = 0.4;
    constexpr double long_stride = 0.6;
    constexpr double stride_growth = 0.18;
    // As in boosting, many short steps average out more noise than a few long ones.
    const double stride = std::clamp(short_stride * std::pow(n / usual_rows, stride_growth),
                                     short_stride, long_stride);
    double rate = std::min(stride * slope / curvature, 2.0);
    if (!(slope > 0 && gain(rate) > least_gain)) return std::nullopt;
    rate = std::min(rate, largest_safe_rate<Feature, float>(step, rng_(), context_.threads));
    if (!(gain(rate) > least_gain)) return std::nullopt;
    scale(cells(step.beta), rate);
    return step;
  }

 private:
  /// The size at which the penalties and strides were tuned.
  static constexpr double usual_rows = 1e4;
  static constexpr Index spare_draws = 4096;
  /// The weakest features mostly fit noise: held-out rows lose nothing by this much.
  static constexpr double pruned_share = 0.3;

  /// Centres on random rows, each as wide as it takes to cover the view's share of them.
  void place_features(const View& view, const Cloud<float>& rho, Step& step) {
    constexpr double overlap = 4;  // features over each row, in one dimension
    constexpr Index fewest = 12;
    constexpr Index most = 48;         // the solve's cost grows with the square
    constexpr Index neighbours = 192;  // rows that measure the widths
    const Index p = std::clamp<Index>(
        nearest_index(overlap * std::sqrt(real(step.dimension())) / view.share), fewest, most);
    const MatrixXd points =
        team_draw(context_.team, share_, neighbours, step.dimension(), rng_, [&](Index i, Index k) {
          return step.scales(k) * static_cast<double>(at(rho.columns, k)[i]);
        });
    step.centres = matrix_of(rows_of(points, 0, p));
    step.bandwidths.resize(p);
    parallel_for(p, context_.threads,
                 [&](Index j) { step.bandwidths(j) = neighbour_bandwidth(points, j, view.share); });
  }

  /// The means of u·∇φ − Δφ and of |∇φ|² + ‖∇²φ‖² over ρ.
  [[nodiscard]] std::pair<double, double> log_density_gain(const Step& step,
                                                           const Cloud<float>& rho) const {
    const auto add_block = [&](Index first, Index count, MatrixXd& sums) {
      Derivatives<float> phi(step.moved());
      visit_tiles<Feature>(step, rho, first, count, [&](auto& basis, Index /*row*/, Index rows) {
        basis.gradient_and_hessian(phi);
        Tile<float> slope;
        Tile<float> curvature;
        for (Index k = 0; k < step.moved(); ++k) {
          slope += basis.view[k] * phi.gradient[k] - phi.hessian(k, k);
          curvature += phi.gradient[k].square();
          for (Index l = 0; l <= k; ++l) {
            curvature += (k == l ? 1.0F : 2.0F) * phi.hessian(k, l).square();
          }
        }
        sums(0) += static_cast<double>((slope * live_lanes<float>(rows)).sum());
        sums(1) += static_cast<double>((curvature * live_lanes<float>(rows)).sum());
      });
    };
    const MatrixXd sums =
        team_sum(context_.team, sum_blocks(rho.rows, context_.threads, zeros(2, 1), add_block));
    return {sums(0) / real(share_.total), sums(1) / real(share_.total)};
  }

  const FitContext& context_;
  const Residuals<float>& rows_;
  Share share_;
  Rng rng_;
  MatrixXf gaussians_;
};

}  // namespace condflow::detail
