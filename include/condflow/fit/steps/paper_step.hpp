#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>
#include <vector>

#include "condflow/fit/steps/focus.hpp"
#include "condflow/transport/bandwidth.hpp"
#include "condflow/transport/curvature.hpp"
#include "condflow/transport/newton.hpp"

namespace condflow::detail {

/// What the paper's steps need besides the rows.
struct PaperProblem {
  VectorXd weights;               ///< λ for each column of z.
  MatrixXd reference;             ///< Draws of the reference, behind the marginal front.
  std::optional<VectorXd> focus;  ///< The summary of y*.
  Index max_steps = 0;
};

/// `count` points of the product law: the summaries of the given rows in turn, each with a random
/// draw of the reference. They are moved through the steps that the flow already has.
template <std::floating_point T, FeatureType Feature>
Eigen::MatrixX<T> product_points(const FitContext& context, const Eigen::MatrixX<T>& rows,
                                 Index count, const MatrixXd& reference,
                                 std::span<const Step> steps, Rng rng) {
  Eigen::MatrixX<T> z(rows.rows() == 0 ? 0 : count, rows.cols());
  std::vector<Index> order = index_range(0, reference.rows());
  for (Index i = 0; i < z.rows(); ++i) {
    if (i % reference.rows() == 0) shuffle(order, rng);
    copy_cells(rows_of(rows, i % rows.rows(), 1), rows_of(z, i, 1));
    copy_cells(rows_of(reference, at(order, i % reference.rows()), 1),
               columns_of(rows_of(z, i, 1), z.cols() - reference.cols(), reference.cols()));
  }
  for_blocks(z.rows(), context.threads, [&](Index first, Index size) {
    run_steps<T, Feature>(steps, true, rows_of(z, first, size), nullptr);
  });
  return z;
}

/// Algorithm 1 of Alfonso et al. (2023), one pass of its loop at a time.
template <std::floating_point T, FeatureType Feature>
class PaperStepper {
 public:
  /// The first `training` rows stand for μ. `mass` is n_p.
  PaperStepper(const FitContext& context, const PaperProblem& problem, const Residuals<T>& rows,
               Index training, double mass, std::span<const Step> earlier)
      : context_(context),
        problem_(problem),
        paper_(context.options.paper),
        mass_(mass),
        first_x_(rows.summary_size()),
        blank_(step_for_cost(problem.weights)),
        rng_(context.shared_rng(Stream::centres)),
        mu_(matrix_of<T>(rows_of(rows.z, 0, training))),
        mu_share_(context.team, training),
        rho_(product_points<T, Feature>(
            context, mu_,
            training * std::max<Index>(1, ceil_div(paper_.reference_points, mu_share_.total)),
            problem.reference, earlier, context.own_rng(Stream::reference))),
        rho_share_(context.team, rho_.rows()),
        mu_density_(density_of(mu_, mu_share_)),
        rho_density_(density_of(rho_, rho_share_)) {
    if (!problem.focus) return;
    constexpr double near_share = 0.05;  // of μ's points, which count as near the focus
    constexpr double fewest_near = 10;
    const double fraction = std::max(near_share, fewest_near / real(mu_share_.total));
    near_ = rows_near<T>(context.team, mu_, *problem.focus, fraction);
    near_share_ = Share(context.team, std::ssize(near_));
  }

  /// Makes step t and moves ρ by it. Returns the step with y held still, as sampling replays it.
  Step next(Index t) {
    constexpr Index refresh_interval = 200;
    if (t > 0 && t % refresh_interval == 0) rho_density_ = density_of(rho_, rho_share_);
    Step step = blank_;
    place_features(t, step);
    const NewtonSystem system =
        newton_system<Feature>(step, Cloud<T>(step, rho_), Cloud<T>(step, mu_), Target::sampled,
                               context_.team, context_.threads);
    // Heavier than the default fit's, as both clouds are samples.
    constexpr double smoothing = 0.03;
    constexpr double ridge = 0.001;
    constexpr double longest_stride = 0.7;  // a whole Newton step would overshoot
    step.beta = vector_of(newton_solve(system, {smoothing, ridge}).beta);
    scale(cells(step.beta),
          std::min(longest_stride, largest_safe_rate<Feature, T>(step, rng_(), context_.threads)));

    VectorXd moves = constants(ceil_div(rho_.rows(), block_rows) + 1, 0);
    for_blocks(rho_.rows(), context_.threads, [&](Index first, Index count) {
      moves(first / block_rows) =
          static_cast<double>(apply_step<Feature, T>(step, rows_of(rho_, first, count)));
    });
    longest_move_ = std::sqrt(team_max(context_.team, highest(cells(moves))));
    return holding_y(std::move(step), first_x_);
  }

  [[nodiscard]] double longest_move() const { return longest_move_; }

 private:
  /// Random rows of a cloud, in the order of the step's columns. With `near`, only rows whose y is
  /// near y*: the cloud repeats the y of μ, and `copy` says which repeat to take.
  MatrixXd draw(const Eigen::MatrixX<T>& cloud, const Share& share, Index count, bool near = false,
                Index copy = 0) {
    return team_draw(context_.team, near ? near_share_ : share, count, cloud.cols(), rng_,
                     [&](Index i, Index k) {
                       const Index row =
                           near ? at(near_, i) + copy % (cloud.rows() / mu_.rows()) * mu_.rows()
                                : i;
                       return cloud(row, at(blank_.columns, k));
                     });
  }

  KernelDensity density_of(const Eigen::MatrixX<T>& cloud, const Share& share) {
    constexpr Index points = 1000;  // it only sets bandwidths, so a rough one will do
    return KernelDensity(draw(cloud, share, points));
  }

  /// Half the centres come from ρ and half from μ. With a focus, half of each lie near y*.
  void place_features(Index t, Step& step) {
    const Index p = paper_.features;
    const Index from_rho = (p + t % 2) / 2;
    step.centres.resize(p, step.dimension());
    const auto place = [&](Index first, const MatrixXd& centres) {
      copy_cells(centres, rows_of(step.centres, first, centres.rows()));
    };
    place(0, draw(rho_, rho_share_, from_rho));
    place(from_rho, draw(mu_, mu_share_, p - from_rho));
    if (problem_.focus) {
      const Index near_mu = (p - from_rho) / 2;
      place(0, draw(rho_, rho_share_, (from_rho + 1) / 2, /*near=*/true, t));
      place(p - near_mu, draw(mu_, mu_share_, near_mu, /*near=*/true));
    }
    const double m = bandwidth_schedule(real(t) / real(problem_.max_steps), paper_.schedule_height,
                                        paper_.schedule_midpoint);
    step.bandwidths.resize(p);
    parallel_for(p, context_.threads, [&](Index j) {
      step.bandwidths(j) =
          m * density_bandwidth(row_of(step.centres, j), rho_density_, mu_density_, mass_);
    });
  }

  const FitContext& context_;
  const PaperProblem& problem_;
  const PaperOptions& paper_;
  double mass_;
  Index first_x_;
  Step blank_;
  Rng rng_;
  Eigen::MatrixX<T> mu_;
  Share mu_share_;
  Eigen::MatrixX<T> rho_;
  Share rho_share_;
  KernelDensity mu_density_;
  KernelDensity rho_density_;
  std::vector<Index> near_;
  Share near_share_;
  double longest_move_ = infinity;
};

}  // namespace condflow::detail
